"""How each kind of headset sees the same head: its electrodes, reference, sign and high-pass."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from edge.base.channels import canonical
from edge.base.errors import InputError
from edge.base.stream import Floats
from edge.sources.simulated.driver import Driver

CYTON_CHANNELS = ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2")
EMOTIV_CHANNELS = ("AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4")
MUSE_CHANNELS = ("TP9", "AF7", "AF8", "TP10")


@dataclass(frozen=True)
class Response:
    """By default, an amplifier that changes nothing and says nothing of itself."""

    channels: tuple[str, ...] = CYTON_CHANNELS
    rate_hz: float = 250.0
    high_pass_hz: float | None = None
    sign: float = 1.0
    reference: str | None = None
    """The electrode that is taken from all others. None is one far from every generator."""
    eyes: Mapping[str, float] = field(default_factory=dict)
    """The lids' weight at the electrodes where recordings show another than the flat head gives."""

    def mixing(self, driver: Driver, channels: Sequence[str]) -> Floats:
        """(generators, channels), as ``Driver.mixing`` but through this headset's reference."""
        mixing = driver.mixing(channels)
        if self.reference:
            mixing -= driver.mixing([self.reference])
        for column, name in enumerate(channels):
            mixing[-1, column] = self.eyes.get(canonical(name), mixing[-1, column])
        return mixing


_AT_THE_BROW = {"FP1": 1.25, "FP2": 1.25}  # a closure is then 240 to 410 µV, and real ones are 200 to 500
HEADSETS = {
    "cyton": Response(high_pass_hz=0.0, eyes=_AT_THE_BROW),
    "cyton-inverted": Response(high_pass_hz=0.0, sign=-1.0, eyes=_AT_THE_BROW),
    "emotiv": Response(EMOTIV_CHANNELS, 128.0, 0.16),
    # 2 Hz is a time constant of 0.08 s. It leaves a blink at about -160 µV by the ears, and +35 on the brow.
    "muse": Response(
        MUSE_CHANNELS, 256.0, 2.0, reference="Fpz", eyes={"TP9": -1.45, "TP10": -1.45, "AF7": 0.3, "AF8": 0.3}
    ),
}


def response_of(headset: str | None) -> Response:
    if headset is not None and headset not in HEADSETS:
        raise InputError(f"cannot simulate the headset '{headset}'; use one of {', '.join(HEADSETS)}")
    return Response() if headset is None else HEADSETS[headset]


class HighPass:
    """A first-order high-pass that carries on from one block to the next."""

    def __init__(self, corner_hz: float, rate_hz: float) -> None:
        # A second at a time, so that the powers of the decay stay well within a float's range.
        self._decay = math.exp(-2 * math.pi * corner_hz / rate_hz) ** np.arange(1, rate_hz + 1)[:, None]
        self._last: tuple[Floats, Floats] | None = None

    def __call__(self, block: Floats) -> Floats:
        last_in, last_out = self._last or (block[:1], np.zeros(block.shape[1]))
        out = np.diff(block, axis=0, prepend=last_in) * (1 + self._decay[0]) / 2  # for a gain of 1 at the top
        for at in range(0, len(out), len(self._decay)):
            piece = out[at : at + len(self._decay)]
            decay = self._decay[: len(piece)]
            piece[:] = decay * (last_out + np.cumsum(piece / decay, axis=0))
            last_out = piece[-1].copy()
        self._last = block[-1:].copy(), last_out
        return out
