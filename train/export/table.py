"""The tables for ``table.c``. For shallow trees they beat tl2cgen's nested ifs, which mispredict."""

import numpy as np

from train.export.c_source import array, fill, literal, margin_of
from train.export.nodes import Forest

ENTRY = "predict_table"
MAX_DEPTH = 14  # every walk is as long as its tree is deep, and a skip must fit 16 bits
MAX_FEATURES = 2**15 - 1
MAX_TREES = 20_000  # one cursor each, on the stack


def suits(forest: Forest) -> bool:
    """Whether the forest is shallow, has a split, and each of its trees adds to one margin."""
    return (
        forest.n_features <= MAX_FEATURES
        and len(forest.trees) <= MAX_TREES
        and 0 < max(tree.depth() for tree in forest.trees) <= MAX_DEPTH
        and all(np.count_nonzero(tree.leaf.any(axis=0)) <= 1 for tree in forest.trees)
    )


def table_source(forest: Forest) -> str:
    """C with the same calling convention as tl2cgen's ``predict``."""
    trees = sorted(forest.trees, key=lambda tree: -tree.depth())
    depths = [tree.depth() for tree in trees]
    used = sorted({tree.feature[n] for tree in trees for n, left in enumerate(tree.left) if left >= 0})
    first_input = {feature: 1 + 2 * position for position, feature in enumerate(used)}
    margins = list(map(margin_of, trees))
    roots: list[int] = []
    nodes: list[str] = []
    leaves: list[str] = []
    for tree, margin in zip(trees, margins, strict=True):
        roots.append(len(nodes))
        order = [0]
        for place, n in enumerate(order):  # breadth first, which puts siblings side by side
            if tree.left[n] < 0:
                nodes.append("{0,0,0}")
            else:
                source = first_input[tree.feature[n]] + (not tree.missing_left[n])
                nodes.append(f"{{{literal(tree.threshold[n])},{source},{len(order) - place}}}")
                order += (tree.left[n], tree.right[n])
            leaves.append(literal(tree.leaf[n, margin]))
    tables = [
        array("uint16_t USED[]", used),
        array("uint32_t WALKING[]", (sum(depth > level for depth in depths) for level in range(depths[0]))),
        array("uint32_t ROOTS[]", roots),
        array("uint16_t MARGINS[]", margins),
        array("Node NODES[]", nodes),
        array("double LEAVES[]", leaves),
    ]
    sizes = {"N_USED": len(used), "N_TREES": len(trees), "N_LEVELS": depths[0]}
    return fill("table.c", forest, sizes, tables)
