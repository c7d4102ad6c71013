"""The rows and columns of the results table, and the scale at which each row is run."""

from typing import NamedTuple


class Column(NamedTuple):
    title: str
    folder: str
    classes: str
    channels: str | None = None


class Entry(NamedTuple):
    method: str
    """As ``--method`` takes it."""
    paper: str = ""
    """The accuracy that its paper reports, on that paper's own private data."""
    options: str = ""
    """Options that only reduce the cost."""
    hop_s: float | None = None
    """Replaces the method's hop, except in a shuffled split, which keeps the overlap that flatters it."""
    folds: int | None = None
    """People are left out in this many groups, and a 10-fold split has this many folds."""


PROTOCOLS = ("paper", "loso", "calibrated")
CALIBRATION_S = 30.0
COLUMNS = (
    Column("Fp1/Fp2", "arithmetic", "rest,arithmetic", "Fp1,Fp2"),
    Column("19 ch.", "arithmetic", "rest,arithmetic"),
    Column("fatigue", "fatigue", "awake,drowsy"),
)
ENTRIES = (
    Entry("spectral"),
    Entry("riemann"),
    Entry("lightfd", "0.92; unseen 0.70"),
)
