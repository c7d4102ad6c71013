"""``wakeline-bench``, one module a command."""

from edge.cli._app import run_cli


def main() -> None:
    run_cli("wakeline-bench", __name__, "Measure Wakeline's speed and test the papers' timing claims.")
