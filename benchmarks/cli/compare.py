from pathlib import Path
from typing import Annotated

from typer import Argument

from benchmarks.cli._options import HtmlOption, JsonOption


def command(
    before: Annotated[Path, Argument(metavar="BEFORE.json", help="A run saved with --json.")],
    after: Annotated[Path, Argument(metavar="AFTER.json", help="Another of the same benchmark.")],
    as_json: JsonOption = False,
    html: HtmlOption = None,
) -> None:
    """Set two saved runs side by side, and say where their machines or versions differ.

    \b
    Example:
      wakeline-bench latency --json > before.json
      wakeline-bench latency --json > after.json
      wakeline-bench compare before.json after.json
    """
    from benchmarks import output, results
    from benchmarks.compare import compare

    changes = compare(results.load(before), results.load(after))
    output.show(changes | {"command": f"wakeline-bench compare {before.name} {after.name}"}, as_json, html)
