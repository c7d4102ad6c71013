"""Zhao et al. 2021: LA-MSDA converges in about 300 iterations, and about four times sooner than MFSAN."""

import logging
import math
from collections.abc import Sequence
from contextlib import suppress
from time import process_time
from typing import Any, NamedTuple

import numpy as np

from benchmarks.cases import CAP_61, CLASSES, simulate_windows
from benchmarks.claims import FAILS, HOLDS, NOISE, UNTESTABLE, Claim, verdict

log = logging.getLogger(__name__)

ITERATIONS, PAPER_ITERATIONS, PAPER_LEAD = 500, 300, 4
ABOUT = 0.8  # "about" a figure is within a fifth of it
SMOOTHING = 21  # iterations
CHANCE_NATS = math.log(len(CLASSES))
MIN_FALL_NATS = 0.2  # a loss that ends nearer to chance than this has not converged, but never left
OF_THE_FALL = 0.9
OURS, ABLATION, MFSAN = "la-msda", "la-msda:ablation=e", "mfsan"


class Scale(NamedTuple):
    sources: int
    batch: int
    mfsan_iterations: int
    """ResNet-50 is stopped here."""
    windows_each: int = 300


FULL, QUICK = Scale(3, 8, ITERATIONS), Scale(2, 8, 60)


class _StopError(Exception):
    pass


def measure(scale: Scale, specs: Sequence[str] = (OURS, ABLATION, MFSAN)) -> list[dict[str, Any]]:
    from train.catalogue import create

    windows = simulate_windows(create(OURS).signal, CAP_61, scale.sources + 1, scale.windows_each)
    is_target = windows.subject == windows.people[-1]
    train, target = windows[~is_target], windows[is_target].unlabelled()
    create(OURS, ("iterations=2",)).fit(train, target)  # torch loads much on its first step
    rows = []
    for spec in specs:
        log.info("training %s", spec)
        method: Any = create(spec, (f"iterations={ITERATIONS}", f"batch={scale.batch}"))
        clock_s: list[float] = []
        last = scale.mfsan_iterations if spec.startswith(MFSAN) else ITERATIONS

        def tick(iteration: int, last: int = last, clock_s: list[float] = clock_s) -> None:
            clock_s.append(process_time())
            if iteration == last:
                raise _StopError

        method.on_iteration = tick
        with suppress(_StopError):
            method.fit(train, target)
        loss = smoothed(method.curves.get("cross_entropy") or method.curves["total"])
        rows.append(
            {
                "method": spec,
                "iteration_s": round(float(np.median(np.diff(clock_s))), 6),
                "converged_at": converged_at(loss),
                "cut_short": last < ITERATIONS,
                "loss": [round(value, 4) for value in loss],
            }
        )
    return rows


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
    return reaches(loss, CHANCE_NATS - OF_THE_FALL * fall)


def reaches(loss: Sequence[float], level: float) -> int | None:
    return next((i for i, value in enumerate(loss, start=1) if i >= SMOOTHING and value <= level), None)


def judge(rows: list[dict[str, Any]], scale: Scale) -> list[Claim]:
    ours, ablation, mfsan = rows
    method = (
        f"61x27 spectra, {scale.sources} sources and batches of {scale.batch} where the paper has 14 and 64. "
        f"MFSAN has the full ResNet-50, and ran {len(mfsan['loss'])} of the {ITERATIONS} iterations. "
        f"Converged means that the cross-entropy, smoothed over {SMOOTHING} iterations, has made "
        f"{OF_THE_FALL:.0%} of its fall from chance to its mean over the last fifth of the run. The time is "
        f"those iterations at their median CPU time. About means within {1 - ABOUT:.0%}, and less by "
        f"{NOISE - 1:.0%} or more. Iteration counts depend on the data, and these drivers are simulated."
    )
    ends = ", ".join(f"{row['method']} {row['loss'][-1]:.2f}" for row in rows)
    method += (
        f" They end at different losses ({ends}), and a poor plateau is reached sooner. So a lead must also "
        "hold in a race to the same loss, the one at which LA-MSDA converged."
    )
    steps = ours["converged_at"]

    def race(rival: dict[str, Any], needed: float, in_time: bool) -> tuple[str, str, str]:
        bound = rival["cut_short"] or rival["converged_at"] is None
        if steps is None:
            return "LA-MSDA did not converge", method, UNTESTABLE if bound else FAILS
        unit, our_cost, their_cost = (
            (" s", ours["iteration_s"], rival["iteration_s"]) if in_time else ("", 1, 1)
        )
        level_at = reaches(rival["loss"], ours["loss"][steps - 1])
        figures, verdicts = [], []
        for at, at_least in ((rival["converged_at"], bound), (level_at, level_at is None)):
            theirs = (at or len(rival["loss"])) * their_cost
            figures.append(f"{'at least ' * at_least}{theirs:.3g}{unit}")
            verdicts.append(verdict(theirs / (steps * our_cost), needed, at_least))
        found = f"{steps * our_cost:.3g}{unit} against {figures[0]}, or {figures[1]} to the same loss"
        return found, method, min(verdicts, key=(FAILS, UNTESTABLE, HOLDS).index)

    in_time = steps is not None and steps <= PAPER_ITERATIONS * (2 - ABOUT)
    return [
        Claim(
            "LA-MSDA converges within about 300 iterations",
            f"about {PAPER_ITERATIONS}",
            str(steps or f"over {len(ours['loss'])}"),
            method,
            HOLDS if in_time else FAILS,
        ),
        Claim(
            "LA-MSDA converges in less time than MFSAN",
            f"about {PAPER_LEAD}x",
            *race(mfsan, PAPER_LEAD * ABOUT, True),
        ),
        Claim(
            "LA-MSDA converges in fewer iterations than MFSAN",
            "fewer; both near 300",
            *race(mfsan, NOISE, False),
        ),
        Claim(
            "LA-MSDA converges in less time than its trunk alone",
            "slightly less",
            *race(ablation, NOISE, True),
        ),
        Claim(
            "LA-MSDA converges in fewer iterations than its trunk alone",
            "no figure",
            *race(ablation, NOISE, False),
        ),
    ]
