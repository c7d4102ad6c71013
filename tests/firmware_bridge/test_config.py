import pytest

from firmware_bridge.config import BridgeConfig, CanConfig, ConfigError, GpioConfig, SerialConfig, SpeedConfig


@pytest.mark.parametrize(
    ("build", "remedy"),
    [
        (lambda: CanConfig(id=0x800), "extended = true"),
        (lambda: CanConfig(bitrate=500), "500000"),
        (lambda: SerialConfig(baud=300), "9600"),
        (lambda: GpioConfig(buzzer=18, button="18"), "buzzer and button"),
        (lambda: GpioConfig(buzzer=-1), "remove the key"),
        (lambda: SpeedConfig(start_bit=56, length=16), "do not fit"),
        (lambda: SpeedConfig(start_bit=48, length=16, byte_order="big"), "do not fit"),
        (lambda: SpeedConfig(scale=0), "never move"),
        (lambda: SpeedConfig(standstill_kmh=60), "0 to 10"),
        (lambda: BridgeConfig(speed=SpeedConfig(id=1)), "set its channel"),
        (lambda: BridgeConfig(CanConfig("can0", id=1), speed=SpeedConfig(id=1)), "another"),
    ],
)
def test_a_bad_setting_names_its_remedy(build, remedy):
    with pytest.raises(ConfigError, match=remedy):
        build()


def test_a_dbc_files_number_for_a_29_bit_id_is_taken():
    assert SpeedConfig(id=2566844926) == SpeedConfig(id=0x18FEF1FE, extended=True)
    assert CanConfig(id=0x80000123, extended=True) == CanConfig(id=0x123, extended=True)
    for wrong in (0xC0000000, 0x180000001, -1):
        with pytest.raises(ConfigError):
            SpeedConfig(id=wrong, extended=True)


def test_line_zero_is_a_line():
    assert GpioConfig(buzzer=0, button="PQ.05").pins == {"buzzer": 0, "button": "PQ.05"}
