"""Choosing the source people, and drawing batches from them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edge.base.stream import Floats, Ints
from train.windows import Windows

MAX_SUMMARISED = 2048  # windows: enough to know a mean to 2% of the spread


def take(windows: Windows, positions: Ints) -> NDArray[np.float32]:
    """(positions, length, channels), as a network takes it."""
    shape = (windows.length, windows.samples.shape[1])
    every = np.lib.stride_tricks.sliding_window_view(windows.samples, shape)[:, 0]
    return every[windows.starts[positions]].astype(np.float32, copy=False)


def mean_and_spread(windows: Windows) -> Floats:
    """(2, length, channels): each value's mean and standard deviation."""
    values = take(windows, np.arange(0, len(windows), -(-len(windows) // MAX_SUMMARISED)))
    return np.stack([values.mean(axis=0, dtype=np.float64), values.std(axis=0, dtype=np.float64)])


def by_similarity(train: Windows, target: Windows | None) -> list[str]:
    """The people, the one most like ``target`` first; with no target, the most typical first.

    The distance is Wasserstein's between Gaussians with independent values. It needs no labels.
    """
    wanted = mean_and_spread(train if target is None else target)
    return sorted(
        train.people,
        key=lambda person: np.square(mean_and_spread(train[train.subject == person]) - wanted).sum(),
    )


class Sampler:
    """Draws the classes in equal shares from each source, because the score is balanced accuracy.

    A source with no window of a class takes that class from everybody, or its classifier would always vote
    against it.
    """

    def __init__(self, labels: Ints, sources: Sequence[NDArray[np.bool_]]) -> None:
        self._classes = np.unique(labels)
        pools = [
            np.flatnonzero(theirs & of_class if (theirs & of_class).any() else of_class)
            for theirs in sources
            for of_class in labels == self._classes[:, None]
        ]
        self.positions = np.concatenate(pools)
        self.sizes = np.array([len(pool) for pool in pools]).reshape(len(sources), -1)
        self._offsets = self.sizes.cumsum().reshape(self.sizes.shape) - self.sizes

    def draw(self, batch: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
        """Positions and their labels, each (sources, batch)."""
        turns = (np.arange(batch) + rng.integers(len(self._classes))) % len(self._classes)
        positions = self.positions[self._offsets[:, turns] + rng.integers(self.sizes[:, turns])]
        return positions, np.tile(self._classes[turns], (len(positions), 1))
