"""pip is real here, and its index is a folder of made-up wheels."""

import zipfile

import pytest

from edge.base.errors import InputError
from edge.deploy import wheels


@pytest.fixture
def offer(tmp_path, monkeypatch):
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(tmp_path))

    def offer(name, version, tag, *requires):
        with zipfile.ZipFile(tmp_path / f"{name}-{version}-{tag}.whl", "w") as wheel:
            info = f"{name}-{version}.dist-info"
            lines = ["Metadata-Version: 2.1", f"Name: {name}", f"Version: {version}"]
            wheel.writestr(f"{info}/METADATA", "\n".join(lines + [f"Requires-Dist: {r}" for r in requires]))
            wheel.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\n")
            wheel.writestr(f"{info}/RECORD", "")
            wheel.writestr(f"{name}.py", f"{version} {tag}")

    return offer


def test_requirements_follow_the_boards_python_and_leave_brainflow_out():
    old, new = (" ".join(wheels.wanted(python)[0]) for python in ("3.10", "3.13"))
    assert "tomli" in old
    assert "tomli" not in new
    assert "gpiod" in new
    assert "brainflow" not in old + new
    assert "scipy" not in old + new


def test_numba_keeps_this_machines_version_when_the_others_cannot(offer, tmp_path, monkeypatch):
    for name, version in (("numba", "1"), ("numba", "2"), ("fast", "1")):
        offer(name, version, "py3-none-any")
    monkeypatch.setattr(wheels, "wanted", lambda python: (["fast", "numba"], ["fast==2", "numba==1"]))
    wheels.download("3.10", tmp_path / "site")
    assert (tmp_path / "site/numba.py").read_text().startswith("1 ")


def test_wheels_suit_the_board_even_where_this_machines_versions_do_not(offer, tmp_path, monkeypatch):
    offer("fast", "2", "cp312-cp312-manylinux_2_28_aarch64")
    offer("fast", "1", "cp310-cp310-manylinux_2_28_x86_64")
    offer("fast", "1", "cp310-cp310-manylinux_2_28_aarch64", "shim; platform_machine == 'aarch64'")
    offer("shim", "1", "py3-none-any")
    monkeypatch.setattr(wheels, "wanted", lambda python: (["fast"], ["fast==2"]))
    wheels.download("3.10", site := tmp_path / "site")
    assert (site / "fast.py").read_text() == "1 cp310-cp310-manylinux_2_28_aarch64"
    assert (site / "shim.py").exists()
    with pytest.raises(InputError, match=r"could not fetch wheels for Python 3\.13"):
        wheels.download("3.13", tmp_path / "other")
