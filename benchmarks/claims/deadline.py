"""Every method must decide before its next window is due. That is our requirement, and no paper's claim."""

import logging
from pathlib import Path
from typing import Any

from benchmarks import latency
from benchmarks.cases import BUILT_IN, Case, fit_case

log = logging.getLogger(__name__)

WINDOWS = 400


def measure(method: str, folder: Path) -> dict[str, Any]:
    log.info("timing %s against its deadline", method)
    if method == BUILT_IN:
        return latency.measure_built_in(WINDOWS)
    return latency.measure(fit_case(Case(method, "cap"), folder).bundle, "cap", WINDOWS)
