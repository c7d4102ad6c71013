"""The tables for ``masks.c``. Where small trees share few features, they beat walking the trees."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from train.export.c_source import array, braces, fill, literal, margin_of
from train.export.nodes import Forest, Tree

MAX_LEAVES = 16  # a bit each
MIN_NODES_A_FEATURE = 64  # each feature costs a search and a row of masks; with fewer, walking is as quick
STEP = 16  # nodes between stored rows: half as many would double the table, to save a few ns a feature
MAX_TABLE_BYTES = 2**20  # it should stay in a processor's cache
TREES_A_VECTOR, VECTORS_A_PASS = 8, 4
ALL = 2**MAX_LEAVES - 1


class _Node(NamedTuple):
    threshold: float
    tree: int
    keeps: int
    """The leaves that stay when it sends an input right."""
    missing_left: bool


def suits(forest: Forest) -> bool:
    """For a forest that also suits ``table``."""
    splits = [tree.feature[n] for tree in forest.trees for n, left in enumerate(tree.left) if left >= 0]
    n_used = len(set(splits))
    return (
        max(tree.left.count(-1) for tree in forest.trees) <= MAX_LEAVES
        and len(splits) >= MIN_NODES_A_FEATURE * n_used
        and (len(splits) // STEP + 2 * n_used) * 2 * len(forest.trees) <= MAX_TABLE_BYTES
    )


def masks_source(forest: Forest) -> str:
    """C with the same calling convention as tl2cgen's ``predict``."""
    trees = sorted(forest.trees, key=margin_of)
    nodes_of: dict[int, list[_Node]] = defaultdict(list)
    leaves = [_read(tree, place, nodes_of) for place, tree in enumerate(trees)]
    n_vectors = -(-len(trees) // (TREES_A_VECTOR * VECTORS_A_PASS)) * VECTORS_A_PASS

    def row(sent_right: list[_Node]) -> str:
        masks = np.full(n_vectors * TREES_A_VECTOR, ALL)
        for node in sent_right:
            masks[node.tree] &= node.keeps
        return braces(map(braces, masks.reshape(n_vectors, -1).tolist()))

    features: list[str] = []
    nodes: list[_Node] = []
    rows: list[str] = []
    for feature, own in sorted(nodes_of.items()):
        own.sort()
        features.append(braces((feature, len(nodes), len(own), len(rows))))
        nodes += own
        rows.append(row([node for node in own if not node.missing_left]))
        rows += [row(own[:count]) for count in range(0, len(own) + 1, STEP)]
    ends = np.searchsorted(list(map(margin_of, trees)), range(len(forest.base)), "right")
    tables = [
        array("Feature FEATURES[]", features),
        array("float THRESHOLDS[]", (literal(node.threshold) for node in nodes)),
        array("Node NODES[]", (braces((node.tree, node.keeps)) for node in nodes)),
        array("Masks ROWS[][N_VECTORS]", rows),
        array("int ENDS[]", ends),
        array(f"double LEAVES[][{MAX_LEAVES}]", (braces(map(literal, values)) for values in leaves)),
    ]
    return fill("masks.c", forest, {"N_USED": len(features), "N_VECTORS": n_vectors, "STEP": STEP}, tables)


def _read(tree: Tree, place: int, nodes_of: dict[int, list[_Node]]) -> list[float]:
    """Adds the tree's nodes to their features', and gives its leaves from left to right."""
    values: list[float] = []

    def visit(n: int) -> None:
        if tree.left[n] < 0:
            values.append(tree.leaf[n, margin_of(tree)])
            return
        first = len(values)
        visit(tree.left[n])
        keeps = ALL - (2 ** len(values) - 2**first)
        nodes_of[tree.feature[n]].append(_Node(tree.threshold[n], place, keeps, tree.missing_left[n]))
        visit(tree.right[n])

    visit(0)
    return values
