"""Prints pip constraints that hold each dependency at its floor in pyproject.toml, for ``make test-oldest``.

It runs before anything is installed, on a Python with no TOML reader.
"""

import re
from pathlib import Path

PYPROJECT = Path(__file__).parents[2] / "pyproject.toml"


def floors(text):
    needs = text[text.index("\ndependencies = [") : text.index("\n[project.scripts]")]
    return dict(re.findall(r'"([\w.-]+)(?:\[[\w,]+\])?>=([\d.]+)', needs))


if __name__ == "__main__":
    for name, version in floors(PYPROJECT.read_text(encoding="utf-8")).items():
        print(f"{name}=={version}")
