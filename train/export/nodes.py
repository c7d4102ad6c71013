"""A treelite model as plain lists, from which the table-driven C and the ONNX are both written."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import treelite

from edge.base.stream import Floats

_LESS_OR_EQUAL = 3  # treelite's code for the only comparison that LightGBM and scikit-learn use
_NUMERICAL = 1


@dataclass(frozen=True)
class Tree:
    """Node 0 is the root; a leaf has a ``left`` of -1. A value goes left when it is at most the threshold."""

    left: list[int]
    right: list[int]
    feature: list[int]
    threshold: list[float]
    """Rounded down to float32, which gives the same side for every float32 input."""
    missing_left: list[bool]
    leaf: Floats
    """Shape (nodes, margins): what each leaf adds to each margin."""

    def depth(self) -> int:
        level, depth = [0], 0
        while level := [c for n in level if self.left[n] >= 0 for c in (self.left[n], self.right[n])]:
            depth += 1
        return depth


@dataclass(frozen=True)
class Forest:
    trees: list[Tree]
    n_features: int
    base: Floats
    """Shape (margins,)."""
    link: str
    """From margins to outputs: ``identity``, ``softmax``, or ``sigmoid`` from one margin to two classes."""

    @property
    def n_outputs(self) -> int:
        return 2 if self.link == "sigmoid" else len(self.base)


def read_forest(model: treelite.Model) -> Forest:
    header = model.get_header_accessor()
    link = str(header.get_field("postprocessor")).removesuffix("_multiclass")
    if link not in ("identity", "softmax", "sigmoid") or header.get_field("sigmoid_alpha")[0] != 1:
        raise ValueError(f"trees with the output function '{link}' cannot be exported")
    base = np.array(header.get_field("base_scores"), np.float64)
    scale = 1 / model.num_tree if header.get_field("average_tree_output")[0] else 1.0
    margins = header.get_field("class_id")
    trees = [_read_tree(model, i, int(margins[i]), len(base), scale) for i in range(model.num_tree)]
    return Forest(trees, model.num_feature, base, link)


def _read_tree(model: treelite.Model, position: int, margin: int, n_margins: int, scale: float) -> Tree:
    field: Callable[[str], Any] = model.get_tree_accessor(position).get_field
    left = np.asarray(field("cleft"))
    splits = left >= 0
    if np.any(field("cmp")[splits] != _LESS_OR_EQUAL) or np.any(field("node_type")[splits] != _NUMERICAL):
        raise ValueError("only numerical splits by <= can be exported")
    leaf = np.zeros((len(left), n_margins))
    if margin >= 0:
        leaf[~splits, margin] = field("leaf_value")[~splits]
    else:
        leaf[~splits] = field("leaf_vector")[
            field("leaf_vector_begin")[~splits, None].astype(int) + range(n_margins)
        ]
    exact = np.asarray(field("threshold"), np.float64)
    with np.errstate(over="ignore"):
        near = exact.astype(np.float32)
        threshold = np.where(near > exact, np.nextafter(near, np.float32(-np.inf)), near)
    return Tree(
        left.tolist(),
        field("cright").tolist(),
        field("split_index").tolist(),
        threshold.tolist(),
        field("default_left").astype(bool).tolist(),
        leaf * scale,
    )
