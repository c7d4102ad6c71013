from pathlib import Path
from typing import Annotated

from typer import Option

from benchmarks.cli._options import HtmlOption, JsonOption


def command(
    quick: Annotated[bool, Option("--quick", help="A smaller scale, which takes a few minutes.")] = False,
    mfsan_iterations: Annotated[
        int | None,
        Option(min=2, max=500, metavar="N", help="Stop MFSAN here: 10 by default; all 500 take hours."),
    ] = None,
    reuse: Annotated[
        Path | None,
        Option(metavar="RUN.json", help="Take the races of LightFD and LA-MSDA from a saved run."),
    ] = None,
    as_json: JsonOption = False,
    html: HtmlOption = None,
) -> None:
    """Test the papers' timing claims, and that each method meets its deadline.

    A claim holds, is better than claimed, does not hold, is inconclusive, or is not testable.

    The full run grows the data to the LightFD paper's 37,168 windows, and takes about 12 minutes.

    \b
    Example:
      wakeline-bench claims --quick --html claims.html
    """
    from benchmarks import output, results
    from benchmarks.claims.run import run_claims

    found = run_claims(quick, mfsan_iterations, results.load(reuse) if reuse else None)
    output.show(results.document("claims", found), as_json, html)
