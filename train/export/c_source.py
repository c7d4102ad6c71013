"""Filling one of this folder's C templates with a forest's tables."""

import math
from collections.abc import Iterable, Mapping
from importlib import resources

from train.export.nodes import Forest, Tree

_LINKS = {"identity": "'i'", "sigmoid": "'g'", "softmax": "'s'"}


def fill(template: str, forest: Forest, sizes: Mapping[str, int], tables: Iterable[str]) -> str:
    """Adds what every template needs: ``N_MARGINS``, ``BASE`` and ``link_margins``."""
    constants = {**sizes, "N_MARGINS": len(forest.base), "LINK": _LINKS[forest.link]}
    folder = resources.files("train.export")
    parts = [
        f"enum {{ {', '.join(f'{name} = {value}' for name, value in constants.items())} }};",
        array("double BASE[]", map(literal, forest.base)),
        *tables,
        folder.joinpath("link.c").read_text(),
    ]
    return folder.joinpath(template).read_text().replace("/* TABLES */", "\n".join(parts))


def margin_of(tree: Tree) -> int:
    """The one margin that a boosted tree adds to."""
    return int(tree.leaf.any(axis=0).argmax())


def literal(value: float) -> str:
    """Hexadecimal, which is exact."""
    if math.isinf(value):
        return "INFINITY" if value > 0 else "-INFINITY"
    return float(value).hex() if value else "0"


def braces(values: Iterable[object]) -> str:
    return "{" + ",".join(map(str, values)) + "}"


def array(declaration: str, values: Iterable[object]) -> str:
    return f"static const {declaration} = {{\n" + ",\n".join(map(str, values)) + "\n};"
