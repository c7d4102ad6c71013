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

# Reduced scales were set by cost and by the training loss, never by a test score.
_LA_MSDA = "iterations=150 batch=32 learning_rate=0.005 sources=8"
_RESNET = "width=8 iterations=150 learning_rate=0.003"
ENTRIES = (
    Entry("spectral"),
    Entry("riemann"),
    Entry("lightfd", "0.92; unseen 0.70"),
    Entry("lightfd:filters=stacked"),
    Entry("svm", "0.75; unseen 0.55", "max_windows=4000", hop_s=1.0),
    Entry("lmnn", "0.58; unseen 0.53", hop_s=1.0),
    Entry("cnn", "0.78", "filters=8 batch=32 iterations=400", folds=3),
    Entry("gru", "0.73", "width=32 batch=32 iterations=300 learning_rate=0.005", folds=3),
    Entry("meda", hop_s=1.0),
    Entry("mtlf", hop_s=1.0),
    Entry("mvar", "0.82", hop_s=1.0),
    Entry("mvar:multiclass=ovo", "0.81", hop_s=1.0),
    Entry("mvar:reduce=pca", "0.72", hop_s=1.0),
    Entry("mvar:reduce=none", "0.79", hop_s=1.0),
    Entry("mvar:classifier=rbf", "0.80", hop_s=1.0),
    Entry("mvar:classifier=rbf:reduce=none", "0.76", hop_s=1.0),
    Entry("fda", hop_s=1.0),
    Entry("fda:classifier=forest", hop_s=1.0),
    Entry("fda:classifier=knn", hop_s=1.0),
    Entry("fda:classifier=svm", hop_s=1.0),
    Entry("fda-printed", "0.995", hop_s=1.0),
    Entry("eegnet", "", "iterations=400 batch=32 learning_rate=0.01"),
    Entry("la-msda", "unseen 0.93", _LA_MSDA),
    Entry("la-msda:ablation=e+l", "unseen 0.91", _LA_MSDA),
    Entry("la-msda:ablation=e", "unseen 0.89", _LA_MSDA),
    Entry("psd-svm", "unseen 0.62", "max_windows=3000"),
    Entry("dann", "", _RESNET, folds=3),
    Entry("dsan", "", _RESNET, folds=3),
    Entry("mfsan", "unseen 0.84", f"{_RESNET} sources=3 batch=32", folds=3),
)
