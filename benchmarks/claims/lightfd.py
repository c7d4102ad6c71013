"""Zeng et al. 2019: LightFD is faster than SVM, LMNN, CNN and GRU, above all on large data."""

import logging
import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from benchmarks.cases import CAPS, WRONG_LABELS, simulate_windows, with_wrong_labels
from benchmarks.claims import UNTESTABLE, Claim, Span, against, faster, lead, repeated, span_of

log = logging.getLogger(__name__)

PAPER_WINDOWS, PEOPLE = 37_168, 10
SIZES, QUICK_SIZES = (2_323, 9_292, PAPER_WINDOWS), (1_162, 2_323, 4_646)
RIVALS = ("svm", "lmnn", "cnn", "gru")
PASSES = {"cnn": 1, "gru": 2}  # over the training data: far fewer than either needs
BATCH = 64
LMNN_WINDOWS = 8_000  # its metric compares all pairs at every step
PAPER_SAVING = 0.3
_STAGES = {"fit_s": "trains", "predict_s": "predicts"}


def measure(sizes: Sequence[int], names: Sequence[str]) -> list[dict[str, Any]]:
    """Each method at each size, on the paper's shuffled 80/20 split."""
    from train.catalogue import create

    signal = create("lightfd").signal
    everything = simulate_windows(signal, CAPS["lightfd"], PEOPLE, math.ceil(max(sizes) / PEOPLE))
    everything = with_wrong_labels(everything)
    order = np.random.default_rng(0).permutation(len(everything))
    rows = []
    for name in names:
        warm, few = (
            create(name, ("iterations=2",) if name in PASSES else ()),
            everything[np.sort(order[:120])],
        )
        warm.fit(few)
        warm.predict(few)
        for size in sizes:
            log.info("%s on %d windows", name, size)
            train, test = (everything[np.sort(part)] for part in np.split(order[:size], [size * 4 // 5]))
            options = {"lmnn": [f"max_windows={LMNN_WINDOWS}"]}.get(name, [])
            if name in PASSES:
                options = [f"iterations={math.ceil(PASSES[name] * len(train) / BATCH)}", f"batch={BATCH}"]
            method = create(name, options)
            fits_s = repeated(partial(method.fit, train))
            predictions_s = repeated(partial(method.predict, test))
            rows.append(
                {
                    "method": name,
                    "windows": size,
                    "fit_s": float(np.median(fits_s)),
                    "predict_s": float(np.median(predictions_s)),
                    "runs": {"fit_s": fits_s, "predict_s": predictions_s},
                    "cut_short": name in PASSES or (name == "lmnn" and len(train) > LMNN_WINDOWS),
                }
            )
    return rows


def judge(rows: list[dict[str, Any]], missing: dict[str, str]) -> list[Claim]:
    """At the largest size. ``missing`` says why a method has no rows."""
    size = max((row["windows"] for row in rows), default=0)
    last = {row["method"]: row for row in rows if row["windows"] == size}
    method = (
        f"CPU time on one thread at {size:,} of the paper's {PAPER_WINDOWS:,} windows, 15x128, split 80/20, "
        f"with {WRONG_LABELS:.0%} of the labels wrong. ICA and CSP are counted where they are used, and "
        f"LightFD runs in LightGBM, not compiled. The CNN trains for {PASSES['cnn']} pass, the GRU for "
        f"{PASSES['gru']}, and LMNN's metric on at most {LMNN_WINDOWS:,} windows, so those times are lower "
        "bounds."
    )
    claims = []
    for key, does in _STAGES.items():
        savings, leads = [], []
        for rival in RIVALS:
            words = f"LightFD {does} faster than {rival.upper()}", "faster; no figure"
            if rival not in last or "lightfd" not in last:
                reason = missing.get(rival) or missing["lightfd"]
                claims.append(Claim(*words, "-", reason, UNTESTABLE))
                continue
            ours_s, theirs_s = last["lightfd"][key], last[rival][key]
            bound = key == "fit_s" and last[rival]["cut_short"]
            found = against(ours_s, theirs_s, bound)
            leads.append(
                lead(span_of(last["lightfd"]["runs"][key]), span_of(last[rival]["runs"][key], bound))
            )
            claims.append(Claim(*words, found, method, faster(leads[-1])))
            savings.append(1 - ours_s / theirs_s)
        words = f"LightFD {does} faster than the four on average", f"up to {PAPER_SAVING:.0%}"
        if len(savings) < len(RIVALS):
            claims.append(Claim(*words, "-", next(iter(missing.values())), UNTESTABLE))
        else:
            bounded = any(math.isinf(each.high) for each in leads)
            found = f"{'at least ' * bounded}{np.mean(savings):.0%} of the time saved"
            shares = [float(np.mean([1 / end for end in ends])) for ends in zip(*leads, strict=True)]
            mean_lead = Span(1 / shares[0], math.inf if bounded else 1 / shares[1])
            claims.append(Claim(*words, found, method, faster(mean_lead, up_to=1 / (1 - PAPER_SAVING))))
    return claims
