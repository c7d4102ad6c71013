"""A runtime with its kernels shipped must compile none. test_kernels_arm.py runs the ARM ones."""

import ast
import json
import os
import pkgutil
import shutil
import subprocess
import sys
from importlib import metadata

import pytest

import edge.features
import edge.models
from edge.deploy import kernels
from edge.deploy.kernels import rehearsal
from edge.dsp import shipped
from tests.helpers import ROOT
from tests.support.drives import FIXTURES, drive_in

# Kernels that Python calls, but never in a drive.
NOT_ON_THE_ROAD = {"edge.dsp.frontend.condition"}  # for the benchmarks; in a drive, another kernel calls it


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    site = tmp_path_factory.mktemp("site")
    for package in ("edge", "firmware_bridge"):
        shutil.copytree(ROOT / package, site / package, ignore=shutil.ignore_patterns("*.nb?"))
    kernels.add_for_this_machine(site)
    return site


def test_no_drive_compiles_a_kernel(site, tmp_path):
    """If this fails, give the kernel the same argument types on every path, or widen rehearsal.py."""
    assert drive_in([sys.executable], site, tmp_path, FIXTURES)["compiled"] == []


def called_from_python():
    """Each kernel that plain Python names, as module.name."""
    for path in (ROOT / "edge").rglob("*.py"):
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        tree = ast.parse(path.read_text(encoding="utf-8"))
        imports = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
        origins = {alias.name: node.module for node in imports for alias in node.names}
        for node in tree.body:
            marks = [ast.unparse(mark) for mark in getattr(node, "decorator_list", ())]
            if any(mark.endswith("kernel") for mark in marks):
                yield "kernel", f"{module}.{node.name}"
            else:
                names = [name.id for name in ast.walk(node) if isinstance(name, ast.Name)]
                yield from (("named", f"{origins.get(name, module)}.{name}") for name in names)


def test_the_rehearsal_reaches_every_kernel_that_python_calls(site):
    """If this fails, widen rehearsal.py or tests/support/samples.py; or add to NOT_ON_THE_ROAD."""
    found = set(called_from_python())
    called = {name for kind, name in found if kind == "kernel" and ("named", name) in found}
    present = {path.name.rpartition("-")[0] for path in (site / kernels.FOLDER).glob("*.kernel")}
    assert len(called) > 15
    assert called - present - NOT_ON_THE_ROAD == set()


def test_there_is_a_sample_of_every_kind_of_stage():
    used = {stage.kind for bundle in rehearsal.samples() for stage in (bundle.features, bundle.head)}
    for package, role in ((edge.features, "Extractor"), (edge.models, "Runner")):
        for module in pkgutil.iter_modules(package.__path__):
            if hasattr(pkgutil.resolve_name(f"{package.__name__}.{module.name}"), role):
                assert module.name in used, "add a recipe to tests/support/samples.py, and run it"


def test_a_damaged_kernel_is_compiled_again_and_said(site, tmp_path):
    (file,) = (site / kernels.FOLDER).glob("edge.models.neighbours.*")
    whole = file.read_bytes()
    code = whole.index(b"\x7fELF") + 64
    file.write_bytes(whole[:code] + bytes(256) + whole[code + 256 :])
    program = f"import edge; edge.load_bundle({str(ROOT / 'tests/fixtures/bundle-v1-fda')!r})"
    env = os.environ | {"PYTHONPATH": str(site), "NUMBA_CACHE_DIR": str(tmp_path)}
    try:
        done = subprocess.run([sys.executable, "-c", program], cwd=site, env=env, capture_output=True)
    finally:
        file.write_bytes(whole)
    assert done.returncode == 0 and b"one is missing or damaged" in done.stderr
    assert list(tmp_path.rglob("neighbours.*.nbc"))


@pytest.mark.parametrize("change", [{"numba": "0.1"}, {"wakeline": "0.0"}, {"machine": "linux s390x"}])
def test_kernels_made_for_something_else_are_not_used(tmp_path, change):
    assert "label is missing" in shipped.problem(tmp_path)
    (tmp_path / shipped.LABEL).write_text(json.dumps(ours := shipped.label(shipped.this_machine())))
    assert shipped.problem(tmp_path) is None
    (tmp_path / shipped.LABEL).write_text(json.dumps(ours | change))
    assert f"are for {' '.join(*change.items())}" in shipped.problem(tmp_path)


def test_a_board_with_another_numba_gets_no_kernels_and_a_warning(tmp_path, caplog):
    (info := tmp_path / "numba-0.1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: numba\nVersion: 0.1\n")
    kernels.add_for_arm(tmp_path, tmp_path)
    assert "install numba 0.1 here" in caplog.text and not (tmp_path / kernels.FOLDER).exists()


@pytest.mark.slow
def test_no_newly_trained_bundle_compiles_a_kernel(site, tmp_path):
    """On more channels and classes than the samples have."""
    from tests.support.models import CAP
    from tests.support.samples import RECIPES, train

    more = (
        "mvar:reduce=none:multiclass=ovo",
        "fda:classifier=svm",
        "fda:classifier=forest",
        "lightfd:ica=no",
    )
    bundles = [train(recipe, tmp_path / f"{n}", CAP, 3).path for n, recipe in enumerate(RECIPES + more)]
    bundles.append(train(RECIPES[0], tmp_path / "continuous", ("Cz",), 0).path)
    assert drive_in([sys.executable], site, tmp_path, bundles)["compiled"] == []


@pytest.mark.slow
@pytest.mark.parametrize("version", ["3.10", "3.13"])
def test_kernels_compiled_by_this_python_run_in_another(site, tmp_path, version):
    """As a kit's do on a Jetson, and a card's on trixie. This needs the package index."""
    python = shutil.which(f"python{version}")
    if not python or subprocess.run([python, "-V"], capture_output=True).returncode:
        pytest.skip(f"python{version} is not installed")
    other = shutil.copytree(site, tmp_path / "other")
    wanted = [f"numba=={metadata.version('numba')}", "onnxruntime"]
    pip = [sys.executable, "-m", "pip", "--python", python, "install", "--quiet", "--no-compile"]
    subprocess.run([*pip, "--target", other, *wanted], check=True)
    there, here = (
        drive_in([python], other, tmp_path, FIXTURES),
        drive_in([sys.executable], site, tmp_path, FIXTURES),
    )
    assert there["compiled"] == []
    assert [state for state, _ in there["decisions"]] == [state for state, _ in here["decisions"]]
