"""Min, Wang and Hu 2017: 12 simulator drivers, five minutes alert and five fatigued."""

import filecmp
import re
from pathlib import Path

from edge.base.errors import InputError
from train.datasets.listing import Row
from train.datasets.matlab import in_number_order

_STATES = {"normal": "awake", "fatigue": "drowsy"}  # in the order in which they were recorded
_NAME = re.compile(r"(normal|fatigue)[ _]?state\.cnt", re.IGNORECASE)


def rows(folder: Path) -> list[Row]:
    """Each person's folder may lie at any depth, since unpacking the archives often nests them."""
    people: dict[str, dict[str, Path]] = {}
    for path in sorted(folder.rglob("*")):
        if (named := _NAME.fullmatch(path.name)) and path.is_file():
            known = people.setdefault(path.absolute().parent.name, {})
            first = known.setdefault(named[1].lower(), path)
            if first != path and not filecmp.cmp(first, path, shallow=False):
                raise InputError(f"{first} and {path} differ, but are of one person and state; remove one")
    if not people:
        raise InputError(
            f"{folder} holds no min2017 recording; unpack it to a folder for each person, "
            "with 'Normal state.cnt' and 'Fatigue state.cnt'"
        )
    found = []
    for person in sorted(people, key=in_number_order):
        for state, label in _STATES.items():
            if state not in people[person]:
                raise InputError(
                    f"{folder}: {person} has no '{state.title()} state.cnt'; add it, or remove the person"
                )
            found.append(Row(people[person][state], person, label))
    return found
