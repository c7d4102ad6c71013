"""Zhao et al. 2011: kernel PCA makes the SVM faster to train and to run."""

from functools import partial
from typing import Any

import numpy as np

from benchmarks.cases import CAPS, WRONG_LABELS, simulate_windows, with_wrong_labels
from benchmarks.claims import Claim, against, cpu_seconds, faster, lead, span_of
from edge.base.stream import Floats, Ints

WINDOWS = 1260  # one person's in the paper: 420 of each state
ORDER, COMPONENTS = 3, 25
ROUNDS = 9  # each on a split of its own; the variants take turns, since their costs are close
PLAIN, EXACT, BOUNDED = "plain", "exact KPCA", "Nystroem KPCA"


def measure(n_windows: int = WINDOWS) -> list[dict[str, Any]]:
    """On the same MVAR features, whose cost is left out because it is the same for all."""
    from edge.base.stage import Stage
    from edge.features.mvar import Extractor
    from train.methods.mvar import Mvar, Options
    from train.methods.parts.base import extract

    options = Options()
    windows = with_wrong_labels(simulate_windows(Mvar.signal, CAPS["mvar"], 1, n_windows))
    stage = Stage("mvar", {"order": ORDER, "reject_uv": 1e6, "noise_floor": options.noise_floor})
    features = extract(Extractor(stage, windows.signal, windows.channels), windows)
    _, *rounds = (_round(features, windows.y, seed) for seed in range(ROUNDS + 1))  # the first one warms up
    rows = []
    for name, steps in rounds[0].items():
        runs = {step: [each[name][step] for each in rounds] for step in steps}
        medians_s = {step: float(np.median(times_s)) for step, times_s in runs.items()}
        rows.append({"variant": name, "windows": len(windows), **medians_s, "runs": runs})
    return rows


def _round(features: Floats, labels: Ints, seed: int) -> dict[str, dict[str, float]]:
    """Each variant's seconds for each step."""
    from sklearn.decomposition import KernelPCA
    from sklearn.multiclass import OneVsRestClassifier
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler
    from sklearn.svm import SVC

    from train.methods.mvar import Options
    from train.methods.parts.reduction import fit_reduction

    options = Options()
    train, test = np.split(np.random.default_rng(seed).permutation(len(labels)), [len(labels) * 4 // 5])
    x, y, unseen = features[train], labels[train], features[test]
    exact = KernelPCA(COMPONENTS, kernel="rbf", gamma=0.5 / x.shape[1], eigen_solver="arpack", random_state=0)
    reducers = {
        PLAIN: lambda: StandardScaler().fit(x),
        EXACT: lambda: make_pipeline(StandardScaler(), exact).fit(x),
        BOUNDED: lambda: fit_reduction(x, "kpca", COMPONENTS, options.landmarks, options.sigma, 0),
    }
    times_s = {}
    for name, fit in reducers.items():
        reducer, svm = fit(), OneVsRestClassifier(SVC())
        steps: dict[str, Any] = {
            "reduce_fit_s": lambda fit=fit: fit().transform(x),
            "svm_fit_s": partial(svm.fit, reducer.transform(x), y),
            "reduce_predict_s": partial(reducer.transform, unseen),
            "svm_predict_s": partial(svm.predict, reducer.transform(unseen)),
        }
        times_s[name] = {step: cpu_seconds(work) for step, work in steps.items()}
    return times_s


def judge(rows: list[dict[str, Any]]) -> list[Claim]:
    plain, *reduced = rows
    method = (
        f"CPU time in scikit-learn on one person's {plain['windows']:,} windows, split 80/20, with "
        f"{WRONG_LABELS:.0%} of the labels wrong: 108 MVAR features against {COMPONENTS} components, an RBF "
        "SVM, one against all. KPCA is counted, and MVAR is not. The paper's KPCA is the exact one; "
        f"Wakeline deploys the Nystroem one. Medians of {ROUNDS} turns, each on its own split."
    )
    claims = []
    for row in reduced:
        for stage, does in (("fit", "trains"), ("predict", "predicts")):
            ours_s, theirs_s = (
                np.add(r["runs"][f"reduce_{stage}_s"], r["runs"][f"svm_{stage}_s"]).tolist()
                for r in (row, plain)
            )
            found = against(float(np.median(ours_s)), float(np.median(theirs_s)))
            found += f"; its SVM alone {row[f'svm_{stage}_s']:.3g} s"
            claim = f"With {row['variant']}, the SVM {does} faster"
            verdict = faster(lead(span_of(ours_s), span_of(theirs_s)))
            claims.append(Claim(claim, "faster; no figure", found, method, verdict))
    return claims
