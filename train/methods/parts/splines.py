"""Penalised cubic B-splines on even knots, chosen by GCV (Shangguan et al. 2020, sections 2 and 4.2)."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.interpolate import BSpline

from edge.base.errors import InputError
from edge.base.stream import Floats
from edge.features.spline import ORDER
from train.methods.parts.sampling import spread
from train.windows import Windows

BASES_PER_SAMPLE = (0.125, 0.25, 0.5, 0.75, 0.881)  # the last is the paper's 881 in 1000 samples
SMOOTHINGS = (1e-14, 1e-12, 1e-11, 1e-10, 1e-9, 1e-8, 1e-6)  # the paper's five and two more; time in seconds
GCV_WINDOWS = 32
GCV_CURVES = 128


@dataclass(frozen=True)
class Spline:
    """Minimises the squared residuals plus ``smoothing`` times the integrated squared second derivative."""

    n_samples: int
    rate_hz: float
    n_bases: int
    smoothing: float

    @cached_property
    def design(self) -> sparse.csr_array:
        """Shape (samples, bases)."""
        return BSpline.design_matrix(np.arange(self.n_samples) / self.rate_hz, self._knots, ORDER - 1)

    @cached_property
    def cholesky(self) -> Floats:
        """The lower factor of the normal equations, in LAPACK's banded form (4, bases)."""
        system = self.design.T @ self.design + self.smoothing * self._roughness()
        return linalg.cholesky_banded([np.pad(system.diagonal(k), (0, k)) for k in range(ORDER)], lower=True)

    @cached_property
    def degrees_of_freedom(self) -> float:
        """The trace of the influence matrix."""
        gram = (self.design.T @ self.design).toarray()
        return float(np.trace(linalg.cho_solve_banded((self.cholesky, True), gram)))

    def smooth(self, y: Floats) -> Floats:
        """(samples, curves) to the fitted values."""
        return self.design @ linalg.cho_solve_banded(
            (self.cholesky, True), self.design.T @ y, check_finite=False
        )

    def gcv(self, y: Floats) -> float:
        """Equation 6, averaged over the columns of ``y``."""
        spare = max(1 - self.degrees_of_freedom / self.n_samples, np.finfo(float).eps)
        return float(np.mean((y - self.smooth(y)) ** 2) / spare**2)

    def arrays(self) -> dict[str, NDArray[Any]]:
        """For the runtime's ``Smoother``."""
        pivots = self.cholesky[0]
        return {
            "basis": self.design.data.reshape(-1, ORDER),
            "first_basis": self.design.indices[::ORDER],
            "factor": np.vstack([pivots**-2, self.cholesky[1:] / pivots]).T,
        }

    @cached_property
    def _knots(self) -> Floats:
        breaks = np.linspace(0, (self.n_samples - 1) / self.rate_hz, self.n_bases - 2)
        return np.pad(breaks, ORDER - 1, mode="edge")

    def _roughness(self) -> Any:
        """Exact: a cubic spline's second derivative is a sum of hat functions, whose overlaps are known."""
        knots, second = self._knots, sparse.identity(self.n_bases, format="csr")
        for degree in (3, 2):
            knots = knots[1:-1]
            second = sparse.diags(degree / (knots[degree:] - knots[:-degree])) @ (second[1:] - second[:-1])
        widths = np.diff(knots)
        overlaps = sparse.diags(
            [widths[1:-1] / 6, (widths[:-1] + widths[1:]) / 3, widths[1:-1] / 6], [-1, 0, 1]
        )
        return second.T @ overlaps @ second


_candidate = lru_cache(maxsize=128)(Spline)  # its factor and trace depend on no data, so folds share them


def choose_spline(windows: Windows, n_bases: int = 0, smoothing: float = 0.0) -> Spline:
    """The candidate of least GCV on a sample of the windows. A value above 0 is fixed and not searched."""
    n = windows.length
    if n_bases and not ORDER <= n_bases <= n:
        raise InputError(f"option bases cannot be {n_bases} with {n} samples a window; use {ORDER} to {n}")
    counts = [n_bases] if n_bases else [max(ORDER, round(share * n)) for share in BASES_PER_SAMPLE]
    curves = np.hstack(list(windows[spread(len(windows), GCV_WINDOWS)]))
    curves = curves[:, spread(curves.shape[1], GCV_CURVES)]
    candidates = [
        _candidate(n, windows.signal.rate_hz, count, weight)
        for count in counts
        for weight in ([smoothing] if smoothing else SMOOTHINGS)
    ]
    try:
        return min(candidates, key=lambda spline: spline.gcv(curves))
    except (linalg.LinAlgError, ValueError):
        raise InputError(f"no spline can be fitted with a smoothing of {smoothing:g}; leave it out") from None
