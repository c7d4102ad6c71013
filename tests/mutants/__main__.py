"""``python -m tests.mutants``: try the mutants, and fail if one survives that is not listed as harmless."""

import argparse
import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.helpers import ROOT
from tests.mutants.targets import TARGETS, harmless, mutants_in

RESULTS = ROOT / "out/mutants"
COPIED = ("edge", "firmware_bridge", "train", "benchmarks", "tests")


def try_in_a_copy(name, chosen, results, budget_s):
    """Write each chosen mutant's first failing test, or null, to ``results``. Returns what went wrong."""
    with tempfile.TemporaryDirectory(prefix="wakeline-mutants-") as folder:
        for part in COPIED:
            shutil.copytree(ROOT / part, Path(folder, part))
        shutil.copy(ROOT / "pyproject.toml", folder)
        kernels = b"kernel\n" in (ROOT / name).read_bytes() or name.startswith(("edge/dsp", "edge/features"))
        job = {"chosen": chosen, "tests": TARGETS[name], "budget_s": budget_s, "kernels": kernels}
        Path(folder, "job.json").write_text(json.dumps(job))
        env = os.environ | {
            "PYTHONPATH": folder,
            "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
            "WAKELINE_DATA": str(Path(folder, "absent")),  # the verdicts must hold without the recordings
            "NUMBA_OPT": "1",  # quicker to compile
            "TMPDIR": folder,
        }
        env.pop("NUMBA_CACHE_DIR", None)
        env.pop("PYTHONDONTWRITEBYTECODE", None)  # or each fork compiles all that it imports
        command = [sys.executable, "-m", "tests.mutants.worker", name, results, "job.json"]
        done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    return done.stdout + done.stderr if done.returncode else ""


def check(name, options):
    """Try one file's mutants and print its count. Returns whether all is well."""
    results = RESULTS / f"{name.replace('/', '.')}.json"
    keys, excused = [mutant.key for mutant in mutants_in(name)], harmless().get(name, set())
    wanted = [key for key in keys if key not in excused and options.only in key]

    def killers():
        return json.loads(results.read_text()) if results.exists() else {}

    earlier = killers() if options.resume else {}
    chosen = [key for key in wanted if not earlier.get(key)]
    if chosen and (failure := try_in_a_copy(name, chosen, results, options.budget_s)):
        print(f"{name}: the mutants could not be tried\n{failure}", flush=True)
        return False
    found = killers()
    faults = [f"  survived: {key}" for key in wanted if not found.get(key)]
    count = f"{len(wanted) - len(faults)} killed, {len(faults)} survived, {len(excused & set(keys))} harmless"
    faults += [f"  listed as harmless, but no longer a mutant: {key}" for key in sorted(excused - set(keys))]
    print("\n".join([f"{name}: {count}", *faults]), flush=True)
    return not faults


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.mutants", description=__doc__)
    add = parser.add_argument
    add(
        "files", nargs="*", metavar="FILE", help="part of a file's path, such as policy; by default all files"
    )
    add("--only", default="", metavar="TEXT", help="try only the mutants whose key has this text")
    add("--resume", action="store_true", help="do not try again what an earlier run killed")
    add("--jobs", type=int, default=os.cpu_count(), help="files at a time (default: one a core)")
    add(
        "--budget-s",
        type=float,
        default=math.inf,
        help="for a first look: run only about this many CPU seconds of tests on each mutant",
    )
    options = parser.parse_args()
    if unknown := [part for part in options.files if not any(part in name for name in TARGETS)]:
        parser.error(f"no file matches '{unknown[0]}'; the files are {', '.join(TARGETS)}")
    names = [name for name in TARGETS if any(part in name for part in options.files or [""])]
    RESULTS.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(max(options.jobs, 1)) as pool:
        return not all(list(pool.map(lambda name: check(name, options), names)))


if __name__ == "__main__":
    sys.exit(main())
