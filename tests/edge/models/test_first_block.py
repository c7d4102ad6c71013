import numpy as np
import pytest

from edge.base.errors import InputError
from edge.base.stage import Stage
from edge.models.first_block import FirstBlock

CHANNELS = 3


def stage_of(taps, pool, maps=16, offsets=1):
    rng = np.random.default_rng(taps)
    shapes = {"mixing": (CHANNELS, maps), "taps": (taps, maps), "offset": (offsets, maps)}
    return Stage("onnx", {"pool": pool}, {name: rng.normal(size=shape) for name, shape in shapes.items()})


def by_numpy(stage, window):
    mixing, taps, offset = stage.arrays.values()
    mixed = np.pad(window @ mixing, (((len(taps) - 1) // 2, len(taps) // 2), (0, 0)))
    x = offset + sum(mixed[k : k + len(window)] * row for k, row in enumerate(taps))
    pool = stage.params["pool"]
    active = np.where(x < 0, np.expm1(np.minimum(x, 0)), x)[: len(x) // pool * pool]
    return active.reshape(-1, pool, x.shape[1]).mean(axis=1)


@pytest.mark.parametrize(
    ("length", "taps", "pool", "maps", "offsets", "hop", "reused"),
    [
        (256, 64, 4, 16, 1, 128, True),
        (101, 7, 3, 32, 1, 9, True),
        (256, 64, 4, 16, 1, 126, False),
        (256, 64, 4, 16, 1, 192, False),
        (47, 64, 4, 16, 1, 4, False),
        (27, 7, 3, 16, 27, 3, False),
        (1, 1, 1, 16, 1, 1, False),
    ],
)
def test_it_equals_numpy_whatever_came_before(length, taps, pool, maps, offsets, hop, reused):
    stage = stage_of(taps, pool, maps, offsets)
    stream = np.random.default_rng(0).normal(size=(length + 4 * hop, CHANNELS))
    block = FirstBlock(stage, length * CHANNELS)
    for start in range(0, 5 * hop, hop):
        window, fresh = stream[start : start + length], FirstBlock(stage, length * CHANNELS)
        assert block.compute(window.ravel()) == (reused and start > 0)
        fresh.compute(window.ravel())
        assert np.array_equal(block.pooled, fresh.pooled)
        np.testing.assert_allclose(block.pooled, by_numpy(stage, window), rtol=1e-5, atol=2e-5)


@pytest.mark.parametrize("changed", [7.0, np.nan])
def test_an_overlap_that_differs_in_one_sample_is_not_reused(changed):
    stage, stream = stage_of(8, 4), np.random.default_rng(0).normal(size=(96, CHANNELS))
    block = FirstBlock(stage, 64 * CHANNELS)
    block.compute(stream[:64].ravel())
    stream[63, -1] = changed
    assert not block.compute(stream[16:80].ravel())
    np.testing.assert_allclose(block.pooled, by_numpy(stage, stream[16:80]), atol=2e-5)


@pytest.mark.parametrize(
    ("stage", "n_features"),
    [
        (stage_of(8, 4), 100),
        (stage_of(8, 0), 99),
        (stage_of(8, 34), 99),
        (stage_of(0, 4), 99),
        (stage_of(8, 4, maps=12), 99),
        (stage_of(8, 4, offsets=32), 99),
    ],
)
def test_arrays_that_would_be_read_out_of_bounds_are_refused(stage, n_features):
    with pytest.raises(InputError, match="does not fit"):
        FirstBlock(stage, n_features)
