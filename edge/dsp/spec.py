"""How a model wants its signal."""

from dataclasses import dataclass

from edge.base.errors import InputError
from edge.base.stream import MAX_RATE_HZ, MIN_RATE_HZ

MIN_HOP_S = 0.05
MAX_HOP_S = 1.0  # the outputs promise a decision every second
MIN_WINDOW_S = 0.1
MAX_WINDOW_S = 60.0


@dataclass(frozen=True)
class SignalSpec:
    """Windows of ``window_s`` at ``rate_hz``, filtered to ``band_hz``, one every ``hop_s``."""

    rate_hz: float
    band_hz: tuple[float, float]
    window_s: float
    hop_s: float

    def __post_init__(self) -> None:
        for name, value, low, high in (
            ("rate", self.rate_hz, MIN_RATE_HZ, MAX_RATE_HZ),
            ("window", self.window_s, MIN_WINDOW_S, MAX_WINDOW_S),
            ("hop", self.hop_s, MIN_HOP_S, MAX_HOP_S),
        ):
            if not low <= value <= high:
                raise InputError(f"a model {name} of {value:g} is not supported; use {low:g} to {high:g}")
        if not 0 < self.band_hz[0] < min(self.band_hz[1], MIN_RATE_HZ / 2):
            raise InputError(f"the band {self.band_hz} Hz must rise from a low edge between 0 and 24 Hz")

    @property
    def window_samples(self) -> int:
        return round(self.window_s * self.rate_hz)
