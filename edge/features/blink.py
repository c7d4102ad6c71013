"""Blinks in a forehead trace, timed from the lids' closing edge to their opening edge.

Edges are used rather than the width of the pulse, because a high-pass filter makes a long closure droop.
"""

import math

from edge.dsp.jit import kernel
from edge.stream import Floats

SPAN_S = 0.1  # about one lid closure, and one alpha cycle, which the averaging therefore cancels
MIN_CLOSING_UV = 40.0  # over one span; awake forehead EEG moves about 10 µV
MIN_OPENING_SHARE = 0.3  # lids open more slowly than they close, most of all when drowsy
MAX_DURATION_S = 1.5
END_S, DURATION_S, CLOSING_UV, OPENING_UV = range(4)
"""The columns of ``find_blinks``' result."""


@kernel
def lid_speed(window_uv: Floats, weights: Floats, rate_hz: float, high_pass_hz: float, out: Floats) -> int:
    """The change over ``SPAN_S`` of ``window_uv @ weights``, with the high-pass filter's droop taken out.

    ``out`` has room for the window's samples. Returns how many it holds: two spans fewer, the first being one
    span into the window.
    """
    n = window_uv.shape[0]
    span = round(SPAN_S * rate_hz)
    droop = math.sqrt(2.0) * 2 * math.pi * high_pass_hz / rate_hz  # of a second-order Butterworth filter
    integral = total = 0.0
    for i in range(n):
        value = 0.0
        for channel in range(len(weights)):
            if weights[channel] != 0.0:
                value += weights[channel] * window_uv[i, channel]
        integral += value
        total += value + droop * integral
        out[i] = total
    for i in range(n - 2 * span):
        out[i] = (out[i + 2 * span] - 2 * out[i + span] + out[i]) / span
    return max(n - 2 * span, 0)


@kernel
def find_blinks(speed_uv: Floats, n: int, rate_hz: float, polarity: float, out: Floats) -> int:
    """The whole blinks in the first ``n`` values from ``lid_speed``, as rows of ``out`` (room, 4).

    ``polarity`` is 1 where closing the eyes makes the trace rise, as at Fp1 against an ear, and else -1.
    Times count from the window's start. Returns the number of rows.
    """
    count = 0
    i = 0
    closed_at, closing = -1, 0.0
    while i < n and count < out.shape[0]:
        # One lobe: a stretch in which the trace moves one way.
        sign = 1.0 if polarity * speed_uv[i] > 0 else -1.0
        peak_at, peak = i, 0.0
        while i < n and (polarity * speed_uv[i] > 0) == (sign > 0):
            if abs(speed_uv[i]) > peak:
                peak_at, peak = i, abs(speed_uv[i])
            i += 1
        if sign > 0:
            if peak >= MIN_CLOSING_UV and peak_at > 0:
                closed_at, closing = peak_at, peak
        elif closed_at >= 0 and peak >= MIN_OPENING_SHARE * closing and i < n:
            if peak_at - closed_at <= MAX_DURATION_S * rate_hz:
                out[count, END_S] = peak_at / rate_hz + SPAN_S
                out[count, DURATION_S] = (peak_at - closed_at) / rate_hz
                out[count, CLOSING_UV] = closing
                out[count, OPENING_UV] = peak
                count += 1
            closed_at = -1
    return count
