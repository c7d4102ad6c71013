"""What can be scored with no EEG at all, in the same folds: by chance, and by the clock."""

import numpy as np
from sklearn.linear_model import LinearRegression, LogisticRegression

from edge.base.stream import Floats
from train.evaluation.protocols import Fold
from train.windows import Windows

_WEAK_PENALTY = 100.0  # one input cannot overfit; this only keeps separable classes finite


def constant_outputs(windows: Windows, fold: Fold) -> Floats:
    """The training labels' mean, for a continuous label; the scored ones' own where nobody else is left."""
    return np.full((len(fold.test), 1), windows.y[fold.train if len(fold.train) else fold.test].mean())


def time_on_task_is_known(windows: Windows) -> bool:
    """Time in a file is time on task only where the label changes within files."""
    drives = (windows.y[windows.recording == recording] for recording in np.unique(windows.recording))
    return bool(np.mean([np.ptp(y) > 0 for y in drives]) >= 0.5)


def clock_outputs(windows: Windows, fold: Fold) -> Floats:
    """A linear or logistic model of the time since the recording began."""
    t_s = windows.t_s[:, None]
    x = (t_s - t_s[fold.train].mean()) / (t_s[fold.train].std() or 1.0)
    if not windows.classes:
        return LinearRegression().fit(x[fold.train], windows.y[fold.train]).predict(x[fold.test])[:, None]
    model = LogisticRegression(C=_WEAK_PENALTY, class_weight="balanced", max_iter=1000)
    return model.fit(x[fold.train], windows.y[fold.train]).predict_proba(x[fold.test])


def order_gives_label(windows: Windows) -> bool:
    """Whether everybody's labels rise from one recording to the next, as does anything that drifts."""
    steps = [np.diff(windows.y[windows.subject == person]) for person in windows.people]
    return all((step >= 0).all() and step.any() for step in steps)
