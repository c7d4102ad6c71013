"""The card, from ``wakeline image`` to frames on CAN, in qemu. Simulated EEG: it proves plumbing."""

import json
import math
import subprocess
from itertools import pairwise

import cantools
import pytest

from edge.deploy import tools
from edge.sources.simulated.cyton import EmulatedCyton
from edge.sources.simulated.simulator import SimulatedSource
from firmware_bridge.protocol import crc8
from tests.helpers import ROOT, cli, command
from tests.support.guest import Guest

pytestmark = pytest.mark.image

DBC = cantools.database.load_file(ROOT / "firmware_bridge/wakeline.dbc")
STATE = "/var/lib/wakeline"
CONFIG = """
[headset]
board = "cyton"
serial_port = "/dev/wakeline-cyton"
[storage]
profile = "driver.json"
[outputs.can]
channel = "vcan0"
[outputs.speed]
id = 0x120
[outputs.gpio]
chip = "gpiochip0"
buzzer = 0
led_ok = 1
led_fault = 2
button = 4
"""
# qemu's FTDI chip has another id and name than the dongle's, so it gets a copy of the shipped rules.
PLUG_IN = """
mkdir -p /run/udev/rules.d
sed "s/6015/6001/; s/FT231X USB UART/QEMU USB SERIAL/" /etc/udev/rules.d/70-w* >/run/udev/rules.d/71.rules
udevadm control --reload; udevadm trigger --settle -s usb-serial -s tty -y 'ttyUSB*'
ip link add vcan0 type vcan
"""
VEHICLE = """cat >/run/vehicle.py <<'END'
import os, socket, struct
bus = socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW)
bus.bind(("vcan0",))
while True:
    can_id, data = struct.unpack("=I4x8s", bus.recv(16))
    print(can_id, data.hex(), flush=True)
    if os.path.exists("/run/parked"):
        bus.send(struct.pack("=IB3x8x", 0x120, 2))
END
: >/run/frames; (python3 -IS /run/vehicle.py >>/run/frames &)"""


@pytest.fixture
def card(tmp_path):
    tools.need("qemu-system-aarch64")
    drives, model, config = tmp_path / "drives", tmp_path / "model", tmp_path / "wakeline.toml"
    cli("wakeline", "simulate", "--out", drives, "--drivers", 4, "--duration", 180, "--classes", 2)
    fit = ["--method", "spectral", "--channels", "Fp1,Fp2", "--target", "aarch64", "--calibration-s", 10]
    cli("wakeline-train", "fit", drives / "dataset.csv", *fit, "--no-holdout", "--out", model)
    config.write_text(CONFIG)
    card = tmp_path / "card.img"
    subprocess.run(
        command("wakeline", "image", "--model", model, "--config", config, "--out", card), check=True
    )
    yield card
    card.unlink()


def frames(guest):
    """What the vehicle has heard lately, read with the DBC."""
    decoded = []
    for line in guest.sh("tail -n 150 /run/frames").splitlines():
        can_id, _, digits = line.partition(" ")
        if len(data := bytes.fromhex(digits)) == 8:
            decoded.append(DBC.decode_message(int(can_id), data))
            assert decoded[-1]["Crc"] == crc8(data[:7])
    return decoded


def hear(guest, **wanted):
    guest.sh(": >/run/frames")
    return guest.until(
        f"a frame with {wanted}",
        lambda: [frame for frame in frames(guest) if wanted.items() <= frame.items()],
    )


def start(guest):
    """The headset and the bus appear only once the service is up."""
    guest.wait_until_ready()
    guest.sh(PLUG_IN)
    guest.until("vcan0 brought up", lambda: "UP" in guest.sh("ip -brief link show vcan0"))
    guest.sh(VEHICLE)


def check_the_system(guest):
    mounts = {row.split()[1]: row.split()[2:4] for row in guest.sh("cat /proc/mounts").splitlines()}
    assert mounts["/"][1].startswith("ro,")
    assert mounts["/boot/firmware"][1].startswith("ro,")
    assert [mounts[path][0] for path in (STATE, "/var/cache/wakeline", "/var/log/journal")] == ["ext4"] * 3
    assert guest.sh("systemctl --failed --no-legend") == ""
    assert guest.sh("ss -Hlntu") == ""
    assert guest.sh("cut -d: -f2 /etc/shadow | sort -u") == "!*"
    assert guest.sh(f"stat -c %U /proc/{guest.service('MainPID')}") == "wakeline"
    assert guest.sh("cat /sys/bus/usb-serial/devices/ttyUSB0/latency_timer") == "1"
    assert "compiled C for aarch64" in guest.journal()
    guest.assert_nothing_compiled()


def check_a_drive(guest):
    assert hear(guest, State="drowsy", Fault=0, Fallback=0, Simulated=1)[0]["Warning"] >= 1
    hear(guest, State="awake", Warning=0, Quality=100)
    counters = [frame["AliveCounter"] for frame in frames(guest)]
    assert {(later - earlier) % 256 for earlier, later in pairwise(counters)} == {1}
    guest.sh("touch /run/parked")
    hear(guest, Paused=1, Warning=0)
    guest.sh("rm /run/parked")
    hear(guest, Paused=0)


def check_a_lost_headset(guest, headset):
    headset.stall()
    hear(guest, State="no_signal", Fault=0)
    lit = r"grep -E 'gpio-[0-9]+ .*wakeline' /sys/kernel/debug/gpio | sed -n 3p | grep -q 'out hi'"
    guest.until("the fault LED", lambda: guest.succeeds(lit))
    headset.stall(0)
    guest.until("the fault LED off", lambda: not guest.succeeds(lit))


def check_a_real_can_driver(guest):
    guest.sh("printf '[outputs.can]\\nchannel = \"can0\"\\nbitrate = 250000\\n' >/run/can.toml")
    for before in ("true", "ip link set can0 down; ip link set can0 up type can restart-ms 0"):
        guest.sh(f"{before}; /opt/wakeline/bin/python -m edge.deploy.can_link /run/can.toml")
        (link,) = json.loads(guest.sh("ip -details -json link show can0"))
        settings = link["linkinfo"]["info_data"]
        assert "UP" in link["flags"]
        assert (settings["bittiming"]["bitrate"], settings["restart_ms"]) == (250_000, 500)


def check_the_watchdog(guest):
    frozen = guest.service("MainPID")
    guest.sh(f"kill -STOP {frozen}")
    guest.until("a restart", lambda: guest.service("MainPID") not in (frozen, "0"))
    assert "Watchdog timeout" in guest.journal()
    hear(guest, State="awake", Fault=0)


def test_the_card_warns_and_survives_a_freeze_and_a_power_cut(card, tmp_path):
    drive = SimulatedSource(1, 9, math.inf, plan=[("awake", 40), ("drowsy", 20)], dropouts_per_hour=0)
    with EmulatedCyton(drive) as headset:
        with Guest(card, tmp_path, headset.port) as guest:
            start(guest)
            check_the_system(guest)
            check_a_drive(guest)
            check_a_lost_headset(guest, headset)
            check_the_watchdog(guest)
            trip = guest.sh(f"ls {STATE}/trips/* | head -n 1")
            earlier_trip = guest.sh(f"cat {trip}")
            assert '"drowsy"' in earlier_trip
            profile = json.loads(guest.sh(f"cat {STATE}/driver.json"))
            first_boot = guest.sh("tr -d - </proc/sys/kernel/random/boot_id")
            writer = "cd /state; while :; do dd if=/dev/zero of=a bs=64k count=64 conv=fsync; mv a b; done"
            guest.sh(f"(sh -c '{writer}' 2>/dev/null &)")
            guest.until("writes under way", lambda: guest.succeeds("test -e /state/a -a -e /state/b"))

        with Guest(card, tmp_path, headset.port) as guest:
            start(guest)
            check_the_system(guest)
            assert "recovering journal" in guest.sh("journalctl -b -o cat -t systemd-fsck")
            assert guest.sh(f"cat {trip}") == earlier_trip
            assert json.loads(guest.sh(f"cat {STATE}/driver.json")) == profile
            assert "Watchdog timeout" in guest.sh(f"journalctl -b {first_boot} -u wakeline -o cat")
            hear(guest, State="drowsy", Fault=0, Fallback=0)
            guest.sh("systemctl stop wakeline")
            assert guest.service("Result") == "success"
            assert frames(guest)[-1]["Fault"] == 1
            check_a_real_can_driver(guest)
