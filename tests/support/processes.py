"""A three-channel autoregressive process of order 3 whose coefficients are known."""

import numpy as np

TRUE_LAGS = np.array(
    [
        [[0.6, 0.2, 0.0], [0.0, 0.4, -0.3], [0.1, 0.0, 0.5]],
        [[-0.4, 0.0, 0.1], [0.2, -0.2, 0.0], [0.0, 0.0, -0.1]],
        [[0.25, 0.0, 0.0], [0.0, 0.0, 0.2], [-0.2, 0.1, -0.2]],
    ]
)


def autoregressive(n, order=3, seed=0):
    """Shape (n, 3), from the first ``order`` of ``TRUE_LAGS``."""
    x = np.random.default_rng(seed).normal(0, 5, (n + 100, 3))
    lags = np.hstack(TRUE_LAGS[:order][::-1])
    for t in range(order, len(x)):
        x[t] += lags @ x[t - order : t].ravel()
    return x[100:]
