import pytest

from firmware_bridge.sound import cards

PI_4 = """\
 0 [vc4hdmi0       ]: vc4-hdmi - vc4-hdmi-0
                      vc4-hdmi-0
 1 [Headphones     ]: bcm2835_headpho - bcm2835 Headphones
                      bcm2835 Headphones
 2 [UACDemoV10     ]: USB-Audio - UACDemoV1.0
                      UACDemoV1.0 at usb-0000:01:00.0-1.3, full speed
"""
USB, JACK, HDMI = "plughw:CARD=UACDemoV10", "plughw:CARD=Headphones", "sysdefault:CARD=vc4hdmi0"


@pytest.fixture(autouse=True)
def pi(tmp_path, monkeypatch):
    monkeypatch.setattr(cards, "CARDS", tmp_path / "cards")
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path))
    cards.CARDS.write_text(PI_4)


def test_auto_prefers_usb_then_the_jack():
    assert cards.candidates("auto")[:4] == [USB, JACK, "default", HDMI]


@pytest.mark.parametrize(("word", "device"), [("USB", USB), ("jack", JACK), ("hdmi", HDMI), ("hw:1", "hw:1")])
def test_a_word_names_a_kind_and_anything_else_is_alsas_name(word, device):
    assert cards.candidates(word)[0] == device


def test_a_desktop_keeps_its_own_choice(tmp_path):
    (tmp_path / "pipewire-0").touch()
    assert cards.candidates("auto")[:2] == ["default", USB]


def test_with_no_card_alsas_default_is_still_tried():
    cards.CARDS.unlink()
    assert (cards.candidates("auto"), cards.candidates("usb")) == (["default"], [])
