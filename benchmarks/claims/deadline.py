"""Every method must decide before its next window is due."""

import logging
from pathlib import Path
from typing import Any

from benchmarks import latency
from benchmarks.cases import BUILT_IN, Case, fit_case
from benchmarks.claims import FAILS, HOLDS, Claim
from benchmarks.targets import name_of

log = logging.getLogger(__name__)

WINDOWS = 400
METHOD = (
    f"The slowest of {WINDOWS} calls of the whole detector, by the wall clock, against the time between "
    "windows, on the same models as in the latency benchmark."
)


def measure(method: str, folder: Path) -> dict[str, Any]:
    log.info("timing %s against its deadline", method)
    if method == BUILT_IN:
        return latency.measure_built_in(WINDOWS)
    return latency.measure(fit_case(Case(method, "cap"), folder).bundle, "cap", WINDOWS)


def judge(row: dict[str, Any]) -> Claim:
    slowest_ms, allowed_ms = (row["detector_max_us"] or row["max_us"]) / 1e3, row["hop_s"] * 1e3
    return Claim(
        f"{name_of(row)} keeps up with its windows",
        f"no figure; one is due every {allowed_ms:g} ms",
        f"{slowest_ms:.3g} ms at worst",
        METHOD,
        HOLDS if slowest_ms < allowed_ms else FAILS,
    )
