"""The input that LA-MSDA and its paper's baselines share."""

from dataclasses import replace

import numpy as np

from edge.base.stage import Stage
from edge.dsp.spec import SignalSpec
from edge.features.psd import FREQS_HZ, Extractor
from train.methods.parts.base import extract
from train.windows import Windows

SIGNAL = SignalSpec(rate_hz=200.0, band_hz=(1.0, 30.0), window_s=0.5, hop_s=0.5)
STAGE = Stage("psd")


def log_spectra(windows: Windows) -> Windows:
    """The same windows as (frequencies, channels) of log power. A features-only dataset is that already."""
    if windows.band_centres_hz is not None:
        return windows
    rows = extract(Extractor(STAGE, windows.signal, windows.channels), windows)
    return replace(
        windows,
        samples=rows.reshape(-1, len(windows.channels)),
        length=len(FREQS_HZ),
        starts=np.arange(len(windows)) * len(FREQS_HZ),
        band_centres_hz=tuple(map(float, FREQS_HZ)),
    )
