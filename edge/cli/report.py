from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def command(
    log: Annotated[
        Path,
        Argument(
            metavar="LOG", help="A trip log, a folder of them for the latest, or the output of run --json."
        ),
    ],
    out: Annotated[
        Path | None, Option(metavar="FILE.html", help="By default the log's name, in the current folder.")
    ] = None,
) -> None:
    """Turn a trip log into one HTML page: the timeline, the warnings and the time without signal.

    The page needs no network and runs no script.

    \b
    Example:
      wakeline run --file drive.edf --json > trip.jsonl
      wakeline report trip.jsonl --out trip.html
    """
    from edge.records.triplog.reader import read_trip
    from edge.views.page import write_page
    from edge.views.trip import trip_page

    trip = read_trip(log)
    out = out or Path(trip.name).with_suffix(".html")
    write_page(out, trip_page(trip))
    print(out)
