"""``wakeline-train``, one module a command."""

from edge.base.program import run_cli


def main() -> None:
    run_cli("wakeline-train", __name__, "Train, evaluate and export drowsiness models.")
