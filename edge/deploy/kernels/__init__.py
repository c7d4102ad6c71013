"""Putting compiled kernels into a runtime, so that its first start compiles nothing.

The work goes through numba's cache, so a later build compiles only what has changed.
"""

import logging
import os
import shutil
import sys
import tempfile
from importlib import metadata
from pathlib import Path

from edge.deploy import tools

log = logging.getLogger(__name__)

FOLDER = "edge/dsp/compiled"
_START = (
    "import os, sys; sys.path[:] = sys.argv.pop(1).split(os.pathsep); "
    "from edge.deploy.kernels.__main__ import main; main(*sys.argv[1:])"
)


def add_for_arm(site: Path, dependencies: Path) -> None:
    """For every 64-bit ARM board, whichever its Python. ``dependencies`` holds the board's numba."""
    shutil.rmtree(site / FOLDER, ignore_errors=True)
    theirs = [found.version for found in metadata.distributions(name="numba", path=[str(dependencies)])]
    if theirs == [ours := metadata.version("numba")]:
        _build("arm", site / FOLDER)
    else:
        log.warning(
            "numba %s is not offered for the board's Python, so the board must compile the kernels itself, "
            "which takes minutes; to ship them, install numba %s here",
            ours,
            "".join(theirs),
        )


def add_for_this_machine(site: Path) -> None:
    """Those that came with a kit are kept."""
    from edge.dsp import shipped

    if shipped.problem(site / FOLDER):
        shutil.rmtree(site / FOLDER, ignore_errors=True)
        _build("native", site / FOLDER)


def _build(target: str, folder: Path) -> None:
    log.info("Compiling the kernels. The first time, that takes minutes")
    # Whoever tunes numba here, as with NUMBA_DISABLE_JIT, does not mean the board's.
    ignored = {name for name in os.environ if name.startswith("NUMBA_")} - {"NUMBA_CACHE_DIR"}
    environment = {name: value for name, value in os.environ.items() if name not in ignored}
    path = os.pathsep.join([str(Path(__file__).parents[3]), *filter(None, sys.path)])
    with tempfile.TemporaryDirectory() as scratch:
        calls = Path(scratch, "calls")
        for step in (["rehearse", calls], [target, calls, folder.absolute()]):
            tools.run(sys.executable, "-c", _START, path, *step, doing="compile the kernels", env=environment)
