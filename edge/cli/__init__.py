"""``wakeline``. Each module here without a leading underscore is one command: its ``command`` function."""

from edge.base.program import run_cli


def main() -> None:
    run_cli("wakeline", __name__, "Warn a drowsy driver from an EEG headset.")
