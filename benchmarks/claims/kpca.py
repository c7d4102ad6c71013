"""Zhao et al. 2011: kernel PCA makes the SVM faster to train and to run."""

import math
from functools import partial
from typing import Any

import numpy as np

from benchmarks.cases import CAPS, WRONG_LABELS, simulate_windows, with_wrong_labels
from benchmarks.claims import NOISE, Claim, against, cpu_seconds, verdict

WINDOWS = 1260  # one person's in the paper: 420 of each state
ORDER, COMPONENTS = 3, 25
ROUNDS = 8  # the variants take turns: their costs are closer than a shared machine's speed is steady
PLAIN, EXACT, BOUNDED = "plain", "exact KPCA", "Nystroem KPCA"


def measure(n_windows: int = WINDOWS) -> list[dict[str, Any]]:
    """On the same MVAR features, whose cost is left out because it is the same for all."""
    from sklearn.decomposition import KernelPCA
    from sklearn.multiclass import OneVsRestClassifier
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler
    from sklearn.svm import SVC

    from edge.base.stage import Stage
    from edge.features.mvar import Extractor
    from train.methods.mvar import Mvar, Options
    from train.methods.parts.base import extract
    from train.methods.parts.reduction import fit_reduction

    options = Options()
    windows = with_wrong_labels(simulate_windows(Mvar.signal, CAPS["mvar"], 1, n_windows))
    stage = Stage("mvar", {"order": ORDER, "reject_uv": 1e6, "noise_floor": options.noise_floor})
    features = extract(Extractor(stage, windows.signal, windows.channels), windows)
    train, test = np.split(np.random.default_rng(0).permutation(len(windows)), [len(windows) * 4 // 5])
    x, y, unseen = features[train], windows.y[train], features[test]

    exact = KernelPCA(COMPONENTS, kernel="rbf", gamma=0.5 / x.shape[1], eigen_solver="arpack", random_state=0)
    reducers = {
        PLAIN: lambda: StandardScaler().fit(x),
        EXACT: lambda: make_pipeline(StandardScaler(), exact).fit(x),
        BOUNDED: lambda: fit_reduction(x, "kpca", COMPONENTS, options.landmarks, options.sigma, 0),
    }
    work: dict[str, dict[str, Any]] = {}
    for name, fit in reducers.items():
        reducer, svm = fit(), OneVsRestClassifier(SVC())
        work[name] = {
            "reduce_fit_s": lambda fit=fit: fit().transform(x),
            "svm_fit_s": partial(svm.fit, reducer.transform(x), y),
            "reduce_predict_s": partial(reducer.transform, unseen),
            "svm_predict_s": partial(svm.predict, reducer.transform(unseen)),
        }
    best_s = {name: dict.fromkeys(steps, math.inf) for name, steps in work.items()}
    for _ in range(ROUNDS):
        for name, steps in work.items():
            for key, step in steps.items():
                best_s[name][key] = min(best_s[name][key], round(cpu_seconds(step), 6))
    return [{"variant": name, "windows": len(windows), **times_s} for name, times_s in best_s.items()]


def judge(rows: list[dict[str, Any]]) -> list[Claim]:
    plain, *reduced = rows
    method = (
        f"CPU time in scikit-learn on one person's {plain['windows']:,} windows, split 80/20, with "
        f"{WRONG_LABELS:.0%} of the labels wrong: 108 MVAR features against {COMPONENTS} components, an RBF "
        "SVM, one against all. KPCA is counted, and MVAR is not. The paper's KPCA is the exact one; "
        f"Wakeline deploys the Nystroem one. The best of {ROUNDS} turns each; faster means by "
        f"{NOISE - 1:.0%} or more."
    )
    claims = []
    for row in reduced:
        for stage, does in (("fit", "trains"), ("predict", "predicts")):
            ours_s, theirs_s = (r[f"reduce_{stage}_s"] + r[f"svm_{stage}_s"] for r in (row, plain))
            found = f"{against(ours_s, theirs_s)}; its SVM alone {row[f'svm_{stage}_s']:.3g} s"
            claim = f"With {row['variant']}, the SVM {does} faster"
            claims.append(Claim(claim, "faster; no figure", found, method, verdict(theirs_s / ours_s)))
    return claims
