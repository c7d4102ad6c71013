"""BrainFlow's real driver for a Ganglion on this machine's radio, against a few hand-made packets."""

import math

import pytest

from edge.sources.headsets.live import open_board
from edge.sources.simulated.bluez import Peripheral
from tests.support.live import collect, gaps, joined, n_samples, needs_brainflow
from tests.support.muse import needs_dbus, on_the_air

DATA, CONTROL = (f"2d30c08{n}-f39f-4ce6-923f-3484ea480596" for n in (2, 3))
REVISION = "00002a28-0000-1000-8000-00805f9b34fb"
UV_PER_COUNT = 1.2e6 / (8_388_607 * 1.5 * 51)


class OldGanglion(Peripheral):
    """Firmware 2 sends one whole sample, and then differences: here all zero, with packet 111 lost."""

    address, name, service = "C0:00:00:00:00:01", "Ganglion-0001", "0000fe84-0000-1000-8000-00805f9b34fb"
    characteristics = (DATA, CONTROL, REVISION)
    in_range = True
    unsent = ()

    def read(self, uuid):
        return b"2.0.1"

    def write(self, uuid, data):
        if data == b"b":
            differences = [bytes([n]) for n in range(101, 131) if n != 111]
            self.unsent = [b"\0" + (50_000).to_bytes(3, "big") * 4, *differences]

    def notifications(self):
        packets, self.unsent = self.unsent, ()
        return ((DATA, packet.ljust(20, b"\0")) for packet in packets)

    def due_s(self):
        return math.inf

    def disconnected(self):
        pass


@needs_dbus
@needs_brainflow
def test_an_old_ganglion_is_decoded_by_its_own_firmware_and_its_loss_is_seen():
    ganglion = OldGanglion()
    with on_the_air(ganglion):
        with open_board("ganglion-native", channel_names=["Fp1", "Fp2"]) as source:
            chunks = collect(source, lambda chunks: n_samples(chunks) >= 50)
        assert not ganglion.connected
    assert joined(chunks) == pytest.approx(50_000 * UV_PER_COUNT, rel=1e-5)
    assert gaps(chunks) == [2]
