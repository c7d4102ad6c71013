"""Zhao et al. 2021: LA-MSDA converges in about 300 iterations, and about four times sooner than MFSAN."""

import logging
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import product
from time import process_time
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from benchmarks.cases import CAP_61, CLASSES, simulate_windows
from benchmarks.claims import FAILS, UNTESTABLE, Claim, Span, about, faster, lead, span_of

if TYPE_CHECKING:
    from train.windows import Windows

log = logging.getLogger(__name__)

ITERATIONS, PAPER_ITERATIONS, PAPER_LEAD = 500, 300, 4
SMOOTHING = 21  # iterations
CHANCE_NATS = math.log(len(CLASSES))
MIN_FALL_NATS = 0.2  # a loss that ends nearer to chance than this has not converged, but never left
OF_THE_FALL = 0.9
OURS, ABLATION, MFSAN = "la-msda", "la-msda:ablation=e", "mfsan"


class Scale(NamedTuple):
    seeds: int
    mfsan_iterations: int
    """ResNet-50 is stopped here, and runs once: an iteration takes it about half a minute."""
    sources: int = 14
    batch: int = 64
    windows_each: int = 300


FULL, QUICK = Scale(3, 10), Scale(1, 3)


class _StopError(Exception):
    pass


def measure(scale: Scale, specs: Sequence[str] = (OURS, ABLATION, MFSAN)) -> list[dict[str, Any]]:
    """A row for each method: its first run, with every run's figures under ``runs``."""
    from train.catalogue import create

    windows = simulate_windows(create(OURS).signal, CAP_61, scale.sources + 1, scale.windows_each)
    is_target = windows.subject == windows.people[-1]
    train, target = windows[~is_target], windows[is_target].unlabelled()
    create(OURS, ("iterations=2",)).fit(train, target)  # torch loads much on its first step
    rows: dict[str, dict[str, Any]] = {}
    for seed, spec in product(range(scale.seeds), specs):
        if seed and spec.startswith(MFSAN):
            continue
        log.info("training %s from seed %d", spec, seed)
        method = create(spec, (f"iterations={ITERATIONS}", f"batch={scale.batch}"), seed)
        run = _train(method, train, target, scale.mfsan_iterations if spec.startswith(MFSAN) else ITERATIONS)
        row = rows.setdefault(spec, {"method": spec, **run, "scale": scale._asdict(), "runs": []})
        row["runs"].append({key: run[key] for key in ("converged_at", "iteration_s", "cross_entropy")})
    return list(rows.values())


def _train(method: Any, train: "Windows", target: "Windows", last: int) -> dict[str, Any]:
    clock_s: list[float] = []

    def tick(iteration: int) -> None:
        clock_s.append(process_time())
        if iteration == last:
            raise _StopError

    method.on_iteration = tick
    with suppress(_StopError):
        method.fit(train, target)
    loss = smoothed(method.curves["total"])
    return {
        "iteration_s": round(float(np.median(np.diff(clock_s))), 6),
        "converged_at": converged_at(loss),
        "cut_short": last < ITERATIONS,
        "cross_entropy": round(smoothed(method.curves.get("cross_entropy") or method.curves["total"])[-1], 4),
        "loss": [round(value, 4) for value in loss],
    }


def smoothed(loss: Sequence[float]) -> list[float]:
    """The mean of the last ``SMOOTHING`` iterations, or of all so far."""
    return [float(np.mean(loss[max(0, end - SMOOTHING) : end])) for end in range(1, len(loss) + 1)]


def converged_at(loss: Sequence[float]) -> int | None:
    """The iteration, from 1, at which a smoothed loss has made most of its fall to where it ends.

    A run that was cut short would have ended lower, so for it this is a lower bound.
    """
    fall = CHANCE_NATS - float(np.mean(loss[len(loss) * 4 // 5 :]))
    if fall < MIN_FALL_NATS:
        return None
    level = CHANCE_NATS - OF_THE_FALL * fall
    return next((i for i, value in enumerate(loss, start=1) if i >= SMOOTHING and value <= level), None)


def judge(rows: list[dict[str, Any]]) -> list[Claim]:
    ours, ablation, mfsan = rows
    scale, ends = Scale(**ours["scale"]), ", ".join(f"{r['method']} {r['cross_entropy']:.2f}" for r in rows)
    method = (
        f"61x27 spectra, {scale.sources} sources and batches of {scale.batch}; the paper has 14 and 64. "
        f"LA-MSDA and its trunk run from {scale.seeds} seed{'s' * (scale.seeds > 1)}. MFSAN has the full "
        f"ResNet-50, and ran once, for {len(mfsan['loss'])} of the {ITERATIONS} iterations. Converged means "
        f"that the total loss, smoothed over {SMOOTHING} iterations, has made {OF_THE_FALL:.0%} of its fall "
        "from chance to its mean over the last fifth of the run. The time is those iterations at their "
        f"median CPU time. The runs end at different cross-entropies ({ends}). Iteration counts depend on "
        "the data, and these drivers are simulated."
    )
    steps, in_words = _cost(ours, in_time=False)
    converged = math.isfinite(steps.high)

    def race(rival: dict[str, Any], in_time: bool, rule: Callable[[Span], str]) -> tuple[str, str, str]:
        (own, own_words), (theirs, their_words) = _cost(ours, in_time), _cost(rival, in_time)
        verdict = (
            rule(lead(own, theirs)) if converged else FAILS if math.isfinite(theirs.high) else UNTESTABLE
        )
        return f"{own_words} against {their_words}", method, verdict

    return [
        Claim(
            "LA-MSDA converges in about 300 iterations",
            f"about {PAPER_ITERATIONS}",
            in_words,
            method,
            about(steps, PAPER_ITERATIONS, more_is_better=False),
        ),
        Claim(
            "LA-MSDA converges in less time than MFSAN",
            f"about {PAPER_LEAD}x",
            *race(mfsan, True, partial(about, claimed=PAPER_LEAD)),
        ),
        Claim(
            "LA-MSDA converges in fewer iterations than MFSAN",
            "fewer; both near 300",
            *race(mfsan, False, faster),
        ),
        Claim(
            "LA-MSDA converges in less time than its trunk alone",
            "slightly less",
            *race(ablation, True, faster),
        ),
    ]


def _cost(row: dict[str, Any], in_time: bool) -> tuple[Span, str]:
    """Iterations or seconds to converge, and the same in words. A run that did not gives a lower bound."""
    runs = row["runs"]
    bound = row["cut_short"] or any(run["converged_at"] is None for run in runs)
    costs = [
        (run["converged_at"] or len(row["loss"])) * (run["iteration_s"] if in_time else 1) for run in runs
    ]
    words = " to ".join(dict.fromkeys(f"{cost:.3g}" for cost in (min(costs), max(costs))))
    span = span_of(costs, bound)
    if not in_time:  # a count has no noise from the machine
        span = Span(min(costs), math.inf if bound else max(costs))
    return span, "at least " * bound + words + " s" * in_time
