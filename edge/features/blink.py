"""Blinks in a forehead trace, timed from the lids' closing edge to their opening edge.

Edges are used rather than the width of the pulse, because a high-pass filter makes a long closure droop.
"""

import math

from edge.base.stream import Floats
from edge.dsp.jit import kernel

SPAN_S = 0.1  # about one lid closure, and one alpha cycle, which the averaging therefore cancels
MIN_CLOSING_UV = 40.0  # over one span; awake forehead EEG moves about 10 µV
MIN_OPENING_SHARE = 0.3  # lids open more slowly than they close, most of all when drowsy
OPEN_SHARE = 0.4  # of the height: the lids are open once the trace is back below it
MAX_DURATION_S = 1.5

# The columns of ``find_blinks``' result. ``OPENING_S`` is that edge's height over its peak speed.
# ``LEAD`` is the speed of the swing just before the blink, over that of its closing edge.
N_COLUMNS = 5
END_S, DURATION_S, HEIGHT_UV, OPENING_S, LEAD = range(N_COLUMNS)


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
    """The whole blinks in the first ``n`` values from ``lid_speed``, as rows of ``out`` (room, N_COLUMNS).

    ``polarity`` is 1 where closing the eyes makes the trace rise, as at Fp1 against an ear, and else -1.
    Times count from the window's start. Returns the number of rows.
    """
    count = i = 0
    span = round(SPAN_S * rate_hz)
    closed_at = -1
    closing = height = shut = lead = previous = 0.0
    while i < n and count < len(out):
        # One lobe: a stretch in which the trace moves one way.
        first, rising = i, polarity * speed_uv[i] > 0
        peak_at, peak, area = i, 0.0, 0.0
        while i < n and (polarity * speed_uv[i] > 0) == rising:
            area += abs(speed_uv[i]) / span
            if abs(speed_uv[i]) > peak:
                peak_at, peak = i, abs(speed_uv[i])
            i += 1
        whole = (first > 0 or abs(speed_uv[0]) < peak / 2) and (i < n or abs(speed_uv[n - 1]) < peak / 2)
        if rising and whole and peak >= MIN_CLOSING_UV and (closed_at < 0 or peak > closing):
            closed_at, closing, height, shut, lead = peak_at, peak, area, area, previous / peak
        elif closed_at >= 0:
            shut += area if rising else -area
            if shut < OPEN_SHARE * height:
                duration_s = (peak_at - closed_at) / rate_hz
                if whole and peak >= MIN_OPENING_SHARE * closing and duration_s <= MAX_DURATION_S:
                    out[count, END_S] = (peak_at + span) / rate_hz
                    out[count, DURATION_S] = duration_s
                    out[count, HEIGHT_UV] = height
                    out[count, OPENING_S] = area / peak * span / rate_hz
                    out[count, LEAD] = lead
                    count += 1
                closed_at = -1
        previous = peak
    return count
