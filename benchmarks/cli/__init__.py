"""``wakeline-bench``, one module a command."""

import os

from edge.base.program import run_cli


def main() -> None:
    for pool in ("OMP", "OPENBLAS", "MKL"):  # read once, when each library loads
        os.environ[f"{pool}_NUM_THREADS"] = "1"
    run_cli("wakeline-bench", __name__, "Measure Wakeline's speed and test the papers' timing claims.")
