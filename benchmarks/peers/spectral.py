"""``spectral`` with SciPy, NumPy and LightGBM: one FFT, and every sum over bins as a matrix product."""

from collections.abc import Callable

import numpy as np
from scipy.fft import rfft, rfftfreq
from scipy.signal import get_window

from benchmarks.peers import Peer
from edge.base.stream import Floats, Ints
from edge.dsp.spec import SignalSpec
from edge.features import blink
from edge.features.spectral import BAND_EDGES_HZ, FLOOR_UV2, MAX_CORRELATION, N_BANDS, TAPERED_SHARE
from train.methods.spectral import Spectral
from train.windows import Windows


def build(method: Spectral, windows: Windows) -> Peer:
    arrays, booster, binary = method.stage.arrays, method.booster, len(windows.classes) == 2
    features = feature_function(windows.signal, arrays["regions"], arrays["forehead"])

    def predict(window_uv: Floats) -> Floats:
        row = (features(window_uv) - arrays["baseline"]).astype(np.float32)
        outputs = np.asarray(booster.predict(row[None], num_threads=1))[0]
        return np.array([1 - outputs, outputs]) if binary else np.atleast_1d(outputs)

    return Peer("scipy.fft + NumPy + Booster.predict", predict)


def feature_function(signal: SignalSpec, regions: Floats, forehead: Ints) -> Callable[[Floats], Floats]:
    """A window (samples, channels) to its features, before the baseline is taken off."""
    n, count = signal.window_samples, len(regions)
    n_fft = 2 ** int(np.ceil(np.log2(max(n, signal.rate_hz))))
    taper = get_window(("tukey", TAPERED_SHARE), n)
    taper = taper * np.sqrt(2 / (n_fft * np.sum(taper**2)))
    hz = rfftfreq(n_fft, 1 / signal.rate_hz)
    kept = slice(np.searchsorted(hz, BAND_EDGES_HZ[0]), np.searchsorted(hz, BAND_EDGES_HZ[-1], "right"))
    hz = hz[kept]
    bands = np.digitize(hz, BAND_EDGES_HZ[1:-1])[:, None] == np.arange(N_BANDS)
    theta, alpha, beta = bands[:, 1], (hz >= 8) & (hz < 13), (hz >= 13) & (hz < 30)
    sums = np.column_stack([bands, alpha, beta, theta | alpha, hz**0, hz**2, hz**4, alpha * hz])
    # Shares, ratios and Hjorth's parameters are all linear in the logarithms of those sums.
    unit = np.eye(sums.shape[1])
    each, (a, b, slow, m0, m2, m4, _) = unit[:N_BANDS], unit[N_BANDS:]
    ratios = np.array([*each, *(each - m0), each[1] - a, each[1] - b, a - b, slow - b]).T
    hjorth = np.array([m0, (m2 - m0) / 2, (m4 + m0) / 2 - m2]).T
    slope = np.linalg.pinv(np.column_stack([np.log(hz), hz**0]))[0]
    bands, pool = bands.astype(float), regions[:, 2]
    mix = np.concatenate([regions[:, 0], regions[:, 1], pool]).astype(complex)
    left, right = np.arange(count), np.arange(count, 2 * count)
    upper = np.triu_indices(count, 1)
    first, second = np.append(left, upper[0] + 2 * count), np.append(right, upper[1] + 2 * count)
    blinks = _blink_function(signal, forehead, regions.shape[2])

    def features(window_uv: Floats) -> Floats:
        spectrum = rfft(window_uv.T * taper, n_fft)[:, kept]
        power = spectrum.real**2 + spectrum.imag**2 + FLOOR_UV2
        pooled = pool @ power
        totals, log_pooled = pooled @ sums, np.log(pooled)
        logs = np.log(totals)
        log_bands = logs[:, :N_BANDS]
        mixed = mix @ spectrum
        covariance = (mixed @ mixed.conj().T).real
        variance = covariance.diagonal() + FLOOR_UV2
        z = np.arctanh(
            MAX_CORRELATION * covariance[first, second] / np.sqrt(variance[first] * variance[second])
        )
        bipolar = np.log((np.abs(mixed[:count] - mixed[count : 2 * count]) ** 2 + FLOOR_UV2) @ bands)
        by_region = np.column_stack(
            [
                logs @ ratios,
                log_pooled @ slope,
                logs[:, -4] - (pooled * log_pooled).sum(axis=1) / totals[:, -4],
                logs @ hjorth,
                totals[:, -1] / totals[:, N_BANDS],
                z[:count],
                np.log(variance[:count] / variance[count : 2 * count]),
                bipolar,
                bipolar - log_bands,
            ]
        )
        parts = [np.log(power @ bands).ravel(), by_region.ravel()]
        if count > 1:
            head = log_bands.mean(axis=0)
            parts += [head, (log_bands - head).ravel(), z[count:]]
        if len(forehead):
            parts.append(blinks(window_uv))
        return np.concatenate(parts)

    return features


def _blink_function(signal: SignalSpec, forehead: Ints, n_channels: int) -> Callable[[Floats], Floats]:
    rate_hz, span = signal.rate_hz, round(blink.SPAN_S * signal.rate_hz)
    weights = np.isin(np.arange(n_channels), forehead) / max(len(forehead), 1)
    droop = np.sqrt(2) * 2 * np.pi * signal.band_hz[0] / rate_hz
    step = np.repeat([1.0, -1.0], span) / span

    def blinks(window_uv: Floats) -> Floats:
        out, trace = np.zeros(9), window_uv @ weights
        if len(trace) <= 2 * span:
            return out
        speed = np.convolve((trace + droop * trace.cumsum())[1:], step, "valid")
        size = np.abs(speed)
        out[0] = np.log1p(fastest := size.max())
        if fastest < blink.MIN_CLOSING_UV:  # most windows hold no blink
            return out
        up = speed > 0
        starts = [0, *(np.flatnonzero(up[1:] != up[:-1]) + 1).tolist()]
        peaks = np.maximum.reduceat(size, starts)
        heights = np.add.reduceat(speed, starts) / span
        at = np.flatnonzero(size == peaks.repeat(np.diff([*starts, len(size)])))
        whole = [True] * len(starts)
        whole[0] &= size[0] < peaks[0] / 2
        whole[-1] &= size[-1] < peaks[-1] / 2
        at = at[np.searchsorted(at, starts)]
        lobes = list(zip((at / rate_hz).tolist(), peaks.tolist(), heights.tolist(), whole, strict=True))
        for polarity, own in ((1, out[1:5]), (-1, out[5:])):
            if found := _pair(lobes, polarity):
                duration_s, height_uv, opening = max(found, key=lambda row: round(row[0] * rate_hz))
                own[:] = len(found), duration_s, np.log1p(height_uv), opening * span / rate_hz
        return out

    return blinks


def _pair(lobes: list[tuple[float, float, float, bool]], polarity: int) -> list[tuple[float, float, float]]:
    """From lobes (time, peak speed, height, whole) to blinks (duration, height, opening)."""
    found = []
    closed_s = closing = height = shut = 0.0
    for t_s, peak, rise, whole in lobes:
        rise *= polarity
        if rise > 0 and whole and peak >= blink.MIN_CLOSING_UV and peak > closing:
            closed_s, closing, height, shut = t_s, peak, rise, rise
        elif closing and (shut := shut + rise) < blink.OPEN_SHARE * height:
            if whole and peak >= blink.MIN_OPENING_SHARE * closing and t_s - closed_s <= blink.MAX_DURATION_S:
                found.append((t_s - closed_s, height, -rise / peak))
            closing = 0.0
    return found
