import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PACKAGES = {"wakeline": "edge", "wakeline-train": "train", "wakeline-bench": "benchmarks"}


def command(program, *args):
    return [sys.executable, "-m", PACKAGES[program], *map(str, args)]


def cli(program, *args, code=0, **kwargs):
    """Run a command as a user would, and check its exit code."""
    done = subprocess.run(command(program, *args), capture_output=True, text=True, timeout=600, **kwargs)
    assert done.returncode == code, done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done
