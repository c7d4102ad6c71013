"""Shangguan et al. 2020 as printed (table 1 and section 3.2). It pairs a person's two states, so it needs
the label of the window that it is to classify, and can never run in a car."""

from collections.abc import Iterator

import numpy as np

from edge.base.errors import InputError
from edge.base.stage import Stage
from edge.base.stream import Floats, Ints
from edge.features.spline import REACH, VALUES, Smoother, extrema
from train.methods.fda import Fda, Options, fit_head
from train.methods.parts.base import Method
from train.methods.parts.reduction import project
from train.methods.parts.sampling import MIN_WINDOWS, balanced, require_classes
from train.methods.parts.splines import choose_spline
from train.windows import Windows

ALONE = -1  # a window whose person has no other state among the windows given
SPARE = 4  # more electrodes are paired than are learnt from, since those with too few pairs are discarded


class FdaPrinted(Method):
    """As in the paper, an electrode is a sample. A window's answer is the mean over its electrodes.

    Training windows are paired with training windows and scored ones with scored ones, so nothing of a test
    window is ever fitted on.
    """

    name = "fda-printed"
    signal = Fda.signal
    Options = Options
    paper_split = "shuffled-10-fold"
    reads_labels = True

    def fit(self, train: Windows, target: Windows | None = None) -> None:
        options = self.options
        require_classes(train.y, train.classes)
        self.spline = choose_spline(train, options.bases, options.smoothing)
        partner = partners(train)
        paired = np.flatnonzero(partner != ALONE)
        require_classes(train.y[paired], train.classes, "fda-printed needs two states from one person")
        limit = max(MIN_WINDOWS, SPARE * options.max_windows // len(train.channels))
        chosen = paired[balanced(train.y[paired], min(limit, options.max_windows), self.seed)]
        vectors = list(self._vectors(train, chosen, partner))
        counts = np.array([min(map(len, electrodes)) for electrodes in vectors])
        people = train.subject[chosen]
        fewest = np.mean([counts[people == person].min() for person in np.unique(people)])  # the paper's C
        self.pairs = options.pairs or max(1, int(fewest))
        x, owner = self._rows(vectors)
        y = train.y[chosen[owner]]
        require_classes(y, train.classes, "too few extrema pair: lower option distance_uv or pairs")
        kept = balanced(y, options.max_windows, self.seed)
        self.features, self.reduction, self.classifier = fit_head(
            Stage("spline"), x[kept], y[kept], options, self.seed
        )

    def predict(self, windows: Windows, calibration: Windows | None = None) -> Floats:
        if np.any(windows.y < 0):
            raise InputError("fda-printed needs the labels of the windows that it scores; use fda instead")
        partner = partners(windows)
        paired = np.flatnonzero(partner != ALONE)
        x, owner = self._rows(list(self._vectors(windows, paired, partner)))
        sums = np.zeros((len(windows), len(windows.classes)))
        if len(x):
            np.add.at(sums, paired[owner], self.classifier.predict(project(self.features, x)))
        votes = sums.sum(axis=1, keepdims=True)
        return sums / np.where(votes > 0, votes, np.nan)

    def _vectors(self, windows: Windows, chosen: Ints, partner: Ints) -> Iterator[list[Floats]]:
        smoother = Smoother(
            Stage("spline", arrays=self.spline.arrays()), windows.length, len(windows.channels)
        )
        for own, other in zip(windows[chosen], windows[partner[chosen]], strict=True):
            yield paired_values(smoother.smooth(own), smoother.smooth(other), self.options.distance_uv)

    def _rows(self, vectors: list[list[Floats]]) -> tuple[Floats, Ints]:
        """A row for each electrode that has enough pairs, and the position of the window that it is from."""
        kept = [
            (position, values[: self.pairs])
            for position, electrodes in enumerate(vectors)
            for values in electrodes
            if len(values) >= self.pairs
        ]
        rows = np.reshape([values for _, values in kept], (len(kept), self.pairs * VALUES))
        return rows, np.array([position for position, _ in kept], np.int64)


def partners(windows: Windows) -> Ints:
    """For each window, the position of the same person's window at the same turn in the opposite state.

    The opposite of their most awake state is their drowsiest, and of any other their most awake. The
    shorter state is gone through again.
    """
    partner = np.full(len(windows), ALONE)
    for person in windows.people:
        theirs = windows.subject == person
        states = [np.flatnonzero(theirs & (windows.y == label)) for label in np.unique(windows.y[theirs])]
        for state in states if len(states) > 1 else ():
            partner[state] = np.resize(states[-1] if state is states[0] else states[0], len(state))
    return partner


def paired_values(own: Floats, other: Floats, distance_uv: float) -> list[Floats]:
    """Table 1 on two sets of curves (samples, channels): for each channel, ``own``'s values, (pairs, 7)."""
    around = np.arange(-REACH, REACH + 1)
    channel, t = np.nonzero(extrema(own).T)
    near = (t[:, None] + around, channel[:, None])
    matches = extrema(other)[near] & (np.abs(other[near] - own[t, channel][:, None]) >= distance_uv)
    pair = np.nonzero(matches)[0]
    return np.split(own[near][pair], np.searchsorted(channel[pair], np.arange(1, own.shape[1])))


METHOD = FdaPrinted
