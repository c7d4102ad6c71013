"""Trees as ONNX.

The stock converters round thresholds to the nearest float32, which sends a value on a threshold the other
way; ``Forest`` has them rounded down.
"""

from collections import defaultdict
from typing import Any

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

from train.export.nodes import Forest

_IR_VERSION = 8  # with these operator sets, every onnxruntime since 1.13 loads it
_OPSETS = {"": 15, "ai.onnx.ml": 3}


def forest_onnx(forest: Forest) -> onnx.ModelProto:
    """float32 ``features`` (1, features) to ``outputs`` (1, outputs)."""
    nodes = [
        helper.make_node(
            "TreeEnsembleRegressor",
            ["features"],
            ["margins"],
            domain="ai.onnx.ml",
            n_targets=len(forest.base),
            base_values=forest.base.tolist(),
            **_columns(forest),
        )
    ]
    constants = []
    if forest.link == "sigmoid":  # the softmax of (0, margin) is (1 - p, p)
        constants.append(numpy_helper.from_array(np.array([0, 1], np.float32), "second"))
        nodes.append(helper.make_node("Mul", ["margins", "second"], ["pair"]))
    last = "Identity" if forest.link == "identity" else "Softmax"
    nodes.append(helper.make_node(last, nodes[-1].output, ["outputs"]))
    graph = helper.make_graph(
        nodes,
        "trees",
        [helper.make_tensor_value_info("features", TensorProto.FLOAT, [1, forest.n_features])],
        [helper.make_tensor_value_info("outputs", TensorProto.FLOAT, [1, forest.n_outputs])],
        constants,
    )
    opsets = [helper.make_opsetid(domain, version) for domain, version in _OPSETS.items()]
    model = helper.make_model(graph, opset_imports=opsets, ir_version=_IR_VERSION)
    onnx.checker.check_model(model)
    return model


def _columns(forest: Forest) -> dict[str, Any]:
    columns = defaultdict(list)

    def add(prefix: str, **values: Any) -> None:
        for name, value in values.items():
            columns[f"{prefix}_{name}"].append(value)

    for number, tree in enumerate(forest.trees):
        margins = np.flatnonzero(tree.leaf.any(axis=0)).tolist() or [0]
        for n, left in enumerate(tree.left):
            add(
                "nodes",
                treeids=number,
                nodeids=n,
                modes="LEAF" if left < 0 else "BRANCH_LEQ",
                featureids=max(tree.feature[n], 0),
                values=tree.threshold[n],
                truenodeids=max(left, 0),
                falsenodeids=max(tree.right[n], 0),
                missing_value_tracks_true=int(tree.missing_left[n]),
            )
            for margin in margins if left < 0 else ():
                add("target", treeids=number, nodeids=n, ids=margin, weights=float(tree.leaf[n, margin]))
    return columns
