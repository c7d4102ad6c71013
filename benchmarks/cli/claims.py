from typing import Annotated

from typer import Option

from benchmarks.cli._options import HtmlOption, JsonOption


def command(
    quick: Annotated[bool, Option("--quick", help="A smaller scale, which takes a few minutes.")] = False,
    as_json: JsonOption = False,
    html: HtmlOption = None,
) -> None:
    """Test the papers' timing claims: each holds, does not hold, or is not testable.

    The full run grows the data to the LightFD paper's 37,168 windows, and takes about ten minutes.

    \b
    Example:
      wakeline-bench claims --quick --html claims.html
    """
    from benchmarks import output, results
    from benchmarks.claims.run import run_claims

    output.show(results.document("claims", run_claims(quick)), as_json, html)
