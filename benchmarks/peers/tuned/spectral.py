"""``spectral``'s features in few calls: one FFT, one logarithm, and one product for all that is linear."""

import numpy as np
from scipy import sparse

from benchmarks.peers.spectral import Bins, blink_function, eyes_row
from benchmarks.peers.tuned import Step, fastest
from edge.base.stream import Floats
from edge.features.spectral import FLOOR_UV2, MAX_CORRELATION, N_BANDS
from edge.models.bundle import Bundle


def build(bundle: Bundle) -> Step:
    arrays, signal = bundle.features.arrays, bundle.manifest.signal
    regions, forehead = arrays["regions"], arrays["forehead"]
    (count, _, m), bins = regions.shape, Bins(signal)
    n_bins, n_sums = bins.sums.shape
    left, right, pool = (np.ascontiguousarray(regions[:, side]) for side in range(3))
    mix = np.vstack([left, right, pool, left - right])
    upper = np.triu_indices(count, 1)
    first = np.append(np.arange(count), upper[0] + 2 * count)
    second = np.append(np.arange(count) + count, upper[1] + 2 * count)
    pairs = first * 3 * count + second

    # Real and imaginary parts side by side. The rows: channels, then left, right, pooled and left less right.
    parts, squares = np.zeros((2, m + 4 * count, 2 * n_bins))
    spectra, channels, mixed, sides = parts[:m].view(complex), parts[:m], parts[m:], parts[m : m + 3 * count]
    real, imaginary = squares[:, 0::2], squares[:, 1::2]
    power = np.zeros((m + 5 * count, n_bins))  # the same rows, then each region's mean power
    measured, own, pooled = power[:-count], power[:m], power[-count:]
    covariance = np.zeros((3 * count, 3 * count))
    variance = covariance.reshape(-1)[:: 3 * count + 1]

    shapes = [(len(power), n_sums), (3 * count,), (count,), (count,), (count,), (len(pairs),)]
    terms = np.zeros(sum(int(np.prod(shape)) for shape in shapes))
    logs, log_variance, slope, mean_log, centroid, z = _split(terms, shapes)
    positive, totals = terms[: logs.size + log_variance.size], logs[-count:]
    whole, alpha, alpha_hz = totals[:, -4], totals[:, N_BANDS], totals[:, -1]
    matrix = np.array([_arrange(bins, m, *_split(unit, shapes)) for unit in np.eye(len(terms))]).T.copy()
    ways = {"dense": matrix.dot, "sparse": sparse.csr_array(matrix).__matmul__}
    arrange = ways[fastest(ways, terms)]

    blinks, eyes, baseline = blink_function(signal, forehead, m), eyes_row(arrays), arrays["baseline"]
    row = np.zeros(len(baseline))
    spectral, of_blinks, of_eyes = np.split(row, [len(matrix), len(row) - len(eyes)])
    of_eyes[:] = eyes
    tapered, ones = np.zeros((m, signal.window_samples)), np.ones(n_bins)

    def features(window_uv: Floats) -> Floats:
        spectra[...] = np.fft.rfft(np.multiply(window_uv.T, bins.taper, tapered), bins.n_fft)[:, bins.kept]
        mix.dot(channels, mixed)
        np.square(parts, squares)
        np.add(np.add(real, imaginary, measured), FLOOR_UV2, measured)
        log_pooled = np.log(pool.dot(own, pooled))
        power.dot(bins.sums, logs)
        log_pooled.dot(bins.slope, slope)
        np.divide((pooled * log_pooled).dot(ones), whole, mean_log)
        np.divide(alpha_hz, alpha, centroid)
        sides.dot(sides.T, covariance)
        spread = np.sqrt(np.add(variance, FLOOR_UV2, log_variance))
        np.arctanh(covariance.take(pairs) * MAX_CORRELATION / (spread.take(first) * spread.take(second)), z)
        np.log(positive, positive)
        spectral[...] = arrange(terms)
        if len(forehead):
            of_blinks[...] = blinks(window_uv)
        return row - baseline

    return features


def _split(flat: Floats, shapes: list[tuple[int, ...]]) -> list[Floats]:
    ends = np.cumsum([np.prod(shape) for shape in shapes])
    return [piece.reshape(shape) for piece, shape in zip(np.split(flat, ends[:-1]), shapes, strict=True)]


def _arrange(bins: Bins, n_channels: int, logs: Floats, log_variance: Floats, *others: Floats) -> Floats:
    """The features in their order. This is linear, so its answers to unit inputs are a matrix."""
    slope, mean_log, centroid, z = others
    count = len(slope)
    pooled, bipolar = logs[-count:], logs[-2 * count : -count, :N_BANDS]
    bands, sides = pooled[:, :N_BANDS], log_variance[:count] - log_variance[count : 2 * count]
    shape = [pooled @ bins.ratios, slope, pooled[:, -4] - mean_log, pooled @ bins.hjorth, centroid]
    by_region = np.column_stack([*shape, z[:count], sides, bipolar, bipolar - bands])
    parts = [logs[:n_channels, :N_BANDS].ravel(), by_region.ravel()]
    if count > 1:
        parts += [bands.mean(axis=0), (bands - bands.mean(axis=0)).ravel(), z[count:]]
    return np.concatenate(parts)
