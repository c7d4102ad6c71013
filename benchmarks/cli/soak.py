from pathlib import Path
from typing import Annotated

from typer import Option

from benchmarks.cli._options import HtmlOption, JsonOption
from edge.base.errors import InputError

MIN_HOURS, MAX_HOURS = 0.01, 1000


def command(
    hours: Annotated[float, Option(metavar="H", help="How much signal.")] = 24.0,
    model: Annotated[
        Path | None,
        Option(metavar="BUNDLE", help="A model for a Cyton's channels, in place of the built-in."),
    ] = None,
    seed: Annotated[int, Option(min=0, metavar="N", help="Chooses the drive and the faults' lengths.")] = 0,
    as_json: JsonOption = False,
    html: HtmlOption = None,
) -> None:
    """Run a day of signal at full speed with injected faults: memory, missed deadlines and recoveries.

    \b
    Example:
      wakeline-bench soak --hours 2 --html soak.html
    """
    if not MIN_HOURS <= hours <= MAX_HOURS:
        raise InputError(f"--hours is {hours:g}; give {MIN_HOURS} to {MAX_HOURS}")
    from benchmarks import output, processes, results

    processes.require_linux("the soak test")
    from benchmarks.soak import Soak
    from benchmarks.targets import soak_targets
    from edge.models.bundle import load_bundle

    soak = Soak(hours, None if model is None else load_bundle(model), seed).run()
    output.show(results.document("soak", soak | {"targets": soak_targets(soak)}), as_json, html)
