"""``wakeline-train``, one module a command."""

from edge.cli._app import run_cli


def main() -> None:
    run_cli("wakeline-train", __name__, "Train, evaluate and export drowsiness models.")
