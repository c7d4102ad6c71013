"""The two layers that every kernel machine is made of: a matrix product, and a bank of Gaussians."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.base.stream import Floats
from edge.dsp.jit import fast_kernel, kernel
from edge.dsp.simd import (
    LANES,
    WIDE_LANES,
    fma,
    if_less,
    join,
    load,
    load_wide,
    pack,
    splat,
    splat_wide,
    store,
)

Singles = NDArray[np.float32]

BLOCK = 8 * LANES  # outputs summed at once: enough independent sums to keep the multipliers busy
CACHE_LINE_BYTES = 64
LOWEST_EXPONENT = -40.0  # a Gaussian is 4e-18 there, which is lost in any sum
SQUARINGS = 7  # exp(x) = exp(x / 128) ** 128, and a short series gives the inner one to 1e-15
_SERIES = tuple(1 / math.factorial(power) for power in range(11, -1, -1))


def aligned_zeros(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that no vector straddles two."""
    spare = np.zeros(math.prod(shape) + CACHE_LINE_BYTES // 8)
    skip = -spare.ctypes.data % CACHE_LINE_BYTES // 8
    return spare[skip : skip + math.prod(shape)].reshape(shape)


def aligned_singles(*shape: int) -> Singles:
    """As ``aligned_zeros``, in float32."""
    size = math.prod(shape)
    return aligned_zeros(size // 2 + 1).view(np.float32)[:size].reshape(shape)


def affine_layer(weights: Floats, bias: Floats) -> tuple[Floats, Floats]:
    """``weights`` (inputs, outputs) and ``bias`` laid out for ``affine``, and a buffer for its result."""
    n_blocks = -(-len(bias) // BLOCK)
    table = np.pad(np.vstack([bias, weights]), ((0, 0), (0, n_blocks * BLOCK - len(bias))))
    layer = aligned_zeros(n_blocks, len(table), BLOCK)
    layer[:] = table.reshape(len(table), n_blocks, BLOCK).transpose(1, 0, 2)
    return layer, aligned_zeros(n_blocks * BLOCK)


def distance_layer(centres: Floats, gamma: float = 1.0) -> tuple[Floats, Floats]:
    """The layer that gives ``gamma * (|x|^2 - |x - centre|^2)`` for each row of ``centres``."""
    return affine_layer(2 * gamma * centres.T, -gamma * np.sum(centres**2, axis=1))


@kernel
def affine(x: Floats, layer: Floats, out: Floats) -> None:
    """``x @ weights + bias``. It reads the layer once, from front to back."""
    n_blocks, rows, _ = layer.shape
    for block in range(n_blocks):
        at = block * rows * BLOCK
        a, b, c, d = load(layer, at), load(layer, at + 4), load(layer, at + 8), load(layer, at + 12)
        e, f, g, h = load(layer, at + 16), load(layer, at + 20), load(layer, at + 24), load(layer, at + 28)
        for i in range(rows - 1):
            at += BLOCK
            value = splat(x[i])
            a, b = fma(value, load(layer, at), a), fma(value, load(layer, at + 4), b)
            c, d = fma(value, load(layer, at + 8), c), fma(value, load(layer, at + 12), d)
            e, f = fma(value, load(layer, at + 16), e), fma(value, load(layer, at + 20), f)
            g, h = fma(value, load(layer, at + 24), g), fma(value, load(layer, at + 28), h)
        at = block * BLOCK
        for total in (a, b, c, d, e, f, g, h):
            store(out, at, total)
            at += LANES


@kernel
def eight_channels(window: Floats, t: Any, first: int) -> Any:
    """Of one sample. The lanes past the last channel hold other values of the window."""
    at, last = t * window.shape[1] + first, window.size - 1
    if at + WIDE_LANES <= window.size:
        return load_wide(window, at)
    flat = window.flat
    low = pack(flat[at], flat[min(at + 1, last)], flat[min(at + 2, last)], flat[min(at + 3, last)])
    return join(
        low, pack(flat[min(at + 4, last)], flat[min(at + 5, last)], flat[min(at + 6, last)], flat[last])
    )


@fast_kernel
def dot(a: Floats, b: Floats) -> float:
    """Over the length of ``a``."""
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel
def gaussians(x: Floats, layer: Floats, gamma: float, out: Floats) -> None:
    """``exp(-gamma * |x - centre|^2)`` for each centre of a ``distance_layer``."""
    affine(x, layer, out)
    own, lowest, shrink = (
        splat_wide(gamma * dot(x, x)),
        splat_wide(LOWEST_EXPONENT),
        splat_wide(0.5**SQUARINGS),
    )
    for at in range(0, len(out), 2 * WIDE_LANES):  # two at once, since each step waits for the last
        x0, x1 = load_wide(out, at) - own, load_wide(out, at + WIDE_LANES) - own
        x0, x1 = if_less(x0, lowest, lowest, x0) * shrink, if_less(x1, lowest, lowest, x1) * shrink
        y0 = y1 = splat_wide(0.0)
        for coefficient in _SERIES:
            y0, y1 = fma(y0, x0, splat_wide(coefficient)), fma(y1, x1, splat_wide(coefficient))
        for _ in range(SQUARINGS):
            y0, y1 = y0 * y0, y1 * y1
        store(out, at, y0)
        store(out, at + WIDE_LANES, y1)
