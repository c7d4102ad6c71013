"""``spectral`` with SciPy, NumPy and LightGBM: one FFT, and every sum over bins as a matrix product."""

import math
from collections.abc import Callable, Mapping
from operator import itemgetter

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
    eyes = eyes_row(arrays)

    def predict(window_uv: Floats) -> Floats:
        row = (np.concatenate([features(window_uv), eyes]) - arrays["baseline"]).astype(np.float32)
        outputs = np.asarray(booster.predict(row[None], num_threads=1))[0]
        return np.array([1 - outputs, outputs]) if binary else np.atleast_1d(outputs)

    return Peer("scipy.fft + NumPy + Booster.predict", predict)


class Bins:
    """The transform's settings, and the matrices that sum its bins and combine the sums' logarithms."""

    def __init__(self, signal: SignalSpec) -> None:
        n = signal.window_samples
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
        self.n_fft, self.taper, self.kept, self.sums = n_fft, taper, kept, sums.astype(float)
        self.ratios, self.hjorth, self.slope = ratios, hjorth, slope


def eyes_row(arrays: Mapping[str, Floats]) -> Floats:
    """The eyes' history comes from the tracker, which neither side runs here: both take the usual values."""
    return np.tile(arrays.get("usual_eyes", np.zeros(0)), 2)


def feature_function(signal: SignalSpec, regions: Floats, forehead: Ints) -> Callable[[Floats], Floats]:
    """A window (samples, channels) to its features, before the baseline is taken off."""
    bins, count = Bins(signal), len(regions)
    n_fft, taper, kept, sums = bins.n_fft, bins.taper, bins.kept, bins.sums
    ratios, hjorth, slope = bins.ratios, bins.hjorth, bins.slope
    bands, pool = sums[:, :N_BANDS].copy(), regions[:, 2]
    mix = np.concatenate([regions[:, 0], regions[:, 1], pool]).astype(complex)
    left, right = np.arange(count), np.arange(count, 2 * count)
    upper = np.triu_indices(count, 1)
    first, second = np.append(left, upper[0] + 2 * count), np.append(right, upper[1] + 2 * count)
    blinks = blink_function(signal, forehead, regions.shape[2])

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


def blink_function(signal: SignalSpec, forehead: Ints, n_channels: int) -> Callable[[Floats], Floats]:
    rate_hz, span = signal.rate_hz, round(blink.SPAN_S * signal.rate_hz)
    weights = np.isin(np.arange(n_channels), forehead) / max(len(forehead), 1)
    droop = np.sqrt(2) * 2 * np.pi * signal.band_hz[0] / rate_hz
    step = np.repeat([-1.0, 1.0], span) / span
    turns = np.ones(max(signal.window_samples - 2 * span, 1), bool)

    def blinks(window_uv: Floats) -> Floats:
        out, trace = np.zeros(9), window_uv @ weights
        if len(trace) <= 2 * span:
            return out
        speed = np.correlate((trace + droop * np.add.accumulate(trace))[1:], step)
        size = np.abs(speed)
        out[0] = math.log1p(fastest := size[size.argmax()])
        if fastest < blink.MIN_CLOSING_UV:  # most windows hold no blink
            return out
        up = speed > 0
        np.not_equal(up[1:], up[:-1], turns[1:])
        starts = turns.nonzero()[0]
        lobes = np.maximum.reduceat(size, starts).tolist(), np.add.reduceat(speed, starts).tolist()
        bounds = [*starts.tolist(), len(size)]
        for polarity, place in ((1, 1), (-1, 5)):
            if found := _pair(size, bounds, *lobes, polarity, blink.MAX_DURATION_S * rate_hz):
                samples, height, opening = max(found, key=itemgetter(0))
                own = len(found), samples / rate_hz, math.log1p(height / span), opening / rate_hz
                out[place : place + 4] = own
        return out

    return blinks


def _pair(
    size: Floats, bounds: list[int], peaks: list[float], rises: list[float], polarity: int, longest: float
) -> list[tuple[int, float, float]]:
    """From the lobes of the speed to blinks: (samples from closing to opening, height, opening)."""

    def whole(k: int) -> bool:
        return (k > 0 or size[0] < peaks[0] / 2) and (k < len(peaks) - 1 or size[-1] < peaks[-1] / 2)

    def fastest_at(k: int) -> int:
        return bounds[k] + int(size[bounds[k] : bounds[k + 1]].argmax())

    found, closed, least = [], 0, blink.MIN_CLOSING_UV
    closing = height = shut = 0.0
    for k, peak in enumerate(peaks):
        if peak < least and not closing:
            continue
        rise = rises[k] * polarity
        if rise > 0 and peak >= least and peak > closing and whole(k):
            closed, closing, height, shut = k, peak, rise, rise
        elif closing and (shut := shut + rise) < blink.OPEN_SHARE * height:
            if whole(k) and peak >= blink.MIN_OPENING_SHARE * closing:
                samples = fastest_at(k) - fastest_at(closed)
                found += [(samples, height, -rise / peak)] * (samples <= longest)
            closing = 0.0
    return found
