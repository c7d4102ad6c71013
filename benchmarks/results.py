"""A run as one JSON document: what every command makes, and what ``compare`` and the docs read."""

import json
import shlex
import sys
from pathlib import Path
from typing import Any

from benchmarks import hardware
from benchmarks.compare import compare
from benchmarks.tables import tables_of
from edge.base.errors import InputError
from edge.base.text import read_text

FORMAT_VERSION = 1
KINDS = ("latency", "claims", "soak")


def document(kind: str, body: dict[str, Any]) -> dict[str, Any]:
    return {
        "benchmark": kind,
        "format_version": FORMAT_VERSION,
        "command": shlex.join(["wakeline-bench", *map(_without_folder, sys.argv[1:])]),
        "simulated": True,
        "hardware": hardware.describe(),
        **body,
    }


def load(path: Path) -> dict[str, Any]:
    try:
        result = json.loads(read_text(path))
        if result["benchmark"] not in KINDS:
            raise KeyError("benchmark")
        if result["format_version"] != FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {result['format_version']!r} and this Wakeline reads "
                f"{FORMAT_VERSION}; upgrade"
            )
        tables_of(result)  # these three read every key that is ever used
        compare(result, result)
        hardware.summary(result["hardware"])
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError):
        raise InputError(
            f"{path} is not a whole saved run; save one as in wakeline-bench latency --json > run.json"
        ) from None
    return result


def _without_folder(argument: str) -> str:
    """Results get shared, and a home folder's name need not be."""
    flag, equals, value = argument.rpartition("=")
    return flag + equals + Path(value).name if Path(value).is_absolute() else argument
