"""A labelled set of windows: what every method is fitted on and scored on."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.base.stream import Floats, Ints
from edge.dsp.spec import SignalSpec

_SLACK_S = 1e-6  # times are sums of hops, with their rounding
_PER_WINDOW = ("starts", "y", "subject", "recording", "t_s", "calibration")


@dataclass(frozen=True)
class Windows:
    """Windows are views into one array, so overlap and subsets cost no memory.

    Each person's windows are in time order.
    """

    signal: SignalSpec
    channels: tuple[str, ...]
    samples: Floats
    """Shape (rows, channels): filtered µV at the model's rate."""
    length: int
    """Rows in a window."""
    starts: Ints
    y: NDArray[Any]
    """Positions in ``classes``, or floats where ``classes`` is empty. -1 or NaN where the label is hidden."""
    classes: tuple[str, ...]
    """From the most awake to the most drowsy; empty for a continuous label."""
    subject: NDArray[np.str_]
    recording: Ints
    """Numbers the file that each window came from."""
    t_s: Floats
    """When each window ends, in its file."""
    calibration: NDArray[np.bool_]
    """The windows from which each person's baseline is learnt; all False when there is no calibration."""
    band_centres_hz: tuple[float, ...] | None = None
    """Set for a features-only dataset, where a window's rows are log powers in these bands, not samples."""
    simulated: bool = False
    n_gated: int = 0
    """How many labelled windows of the whole dataset were left out for poor signal."""

    def __len__(self) -> int:
        return len(self.starts)

    def __iter__(self) -> Iterator[Floats]:
        """Each window, shape (length, channels)."""
        samples = np.require(
            self.samples, requirements=("W", "E")
        )  # kernels compile anew for read-only arrays
        return (samples[start : start + self.length] for start in self.starts)

    def __getitem__(self, chosen: NDArray[Any] | slice) -> "Windows":
        """A subset, by mask, positions or slice."""
        return replace(self, **{name: getattr(self, name)[chosen] for name in _PER_WINDOW})

    @property
    def people(self) -> list[str]:
        return list(dict.fromkeys(self.subject.tolist()))

    @property
    def n_outputs(self) -> int:
        return len(self.classes) or 1

    def stack(self) -> Floats:
        """A copy of shape (windows, length, channels)."""
        return self.samples[self.starts[:, None] + np.arange(self.length)]

    def unlabelled(self) -> "Windows":
        return replace(self, y=np.full_like(self.y, -1 if self.classes else np.nan))

    def with_calibration(self, calibration_s: float) -> "Windows":
        """Mark the first ``calibration_s`` of each person's first recording, from its first good window.

        Windows that straddle the end of it are dropped, so that no calibration sample is ever scored.
        """
        marked = np.zeros(len(self), bool)
        kept = np.ones(len(self), bool)
        starts_s = self.t_s - self.signal.window_s
        for person in self.people if calibration_s > 0 else ():
            theirs = self.subject == person
            first = int(np.argmax(theirs))
            theirs &= (self.recording == self.recording[first]) & (self.t_s >= self.t_s[first])
            end_s = starts_s[first] + calibration_s
            marked |= theirs & (self.t_s <= end_s + _SLACK_S)
            kept &= marked | ~theirs | (starts_s >= end_s - _SLACK_S)
        return replace(self, calibration=marked)[kept]
