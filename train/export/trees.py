"""LightGBM and scikit-learn trees, through treelite and tl2cgen, to C, libraries and ONNX."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

import tl2cgen
import treelite

from edge.base.stage import Stage
from edge.models import native
from edge.models.bundle import sha256
from train.export import masks, table
from train.export.nodes import read_forest
from train.export.tree_onnx import forest_onnx


def to_treelite(model: Any) -> treelite.Model:
    """From a ``lightgbm.Booster`` or a scikit-learn forest."""
    if hasattr(model, "model_to_string"):
        return treelite.frontend.from_lightgbm(model)
    trees = treelite.sklearn.import_model(model)
    for position, tree in enumerate(model.estimators_):  # treelite 4.7 sends every missing value left
        trees.get_tree_accessor(position).set_field(
            "default_left", tree.tree_.missing_go_to_left.astype(bool)
        )
    return trees


@contextmanager
def quiet_tl2cgen() -> Iterator[None]:
    """tl2cgen prints advice, and its C++ warns of any newer treelite. Real faults come as exceptions."""
    sys.stderr.flush()
    saved = os.dup(2)
    try:
        with Path(os.devnull).open("w") as nowhere, redirect_stdout(nowhere):
            os.dup2(nowhere.fileno(), 2)
            yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


def export_trees(model: Any, folder: Path, targets: Sequence[str]) -> Stage:
    """Write the head for a model that was fitted on features rounded through float32.

    The library always holds tl2cgen's ``predict``. Where the trees suit it, it also holds the faster
    ``predict_table``, as masks or as a walk, and the runtime calls that unless the user asks for tl2cgen.
    """
    trees = to_treelite(model)
    forest = read_forest(trees)
    with tempfile.TemporaryDirectory() as scratch, quiet_tl2cgen():
        tl2cgen.generate_c_code(trees, scratch, params={})
        for name in ("main.c", "header.h"):
            shutil.copyfile(Path(scratch) / name, folder / name)
    sources, entry = ["main.c"], "predict"
    if table.suits(forest):
        source = masks.masks_source(forest) if masks.suits(forest) else table.table_source(forest)
        (folder / "table.c").write_text(source)
        sources, entry = ["main.c", "table.c"], table.ENTRY
    (folder / "trees.onnx").write_bytes(forest_onnx(forest).SerializeToString())

    libraries = {}
    for target in targets:
        built = folder / "trees.so"
        native.build_library([folder / name for name in sources], built, target)
        # Named by content: the loader would hand back an earlier library that had the same path.
        libraries[target] = built.rename(folder / f"trees-{target}-{sha256(built)[:8]}.so").name
    return Stage(
        "trees",
        {
            "n_features": forest.n_features,
            "n_outputs": forest.n_outputs,
            "one_margin": forest.link == "sigmoid",
            "sources": sources,
            "entry": entry,
            "libraries": libraries,
            "onnx": "trees.onnx",
        },
    )
