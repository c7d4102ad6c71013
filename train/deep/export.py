"""EEGNet and LA-MSDA as one ONNX file, for one window at a time.

At that size an operator costs more to start than to run, so the graph is written by hand with few of them:
input scaling and batch normalisation are folded into the weights, and all branches share each product.
"""

import copy
from pathlib import Path
from typing import Any

import numpy as np
import onnx
import torch
from onnx import TensorProto, helper, numpy_helper
from torch import Tensor, nn

from edge.base.stage import Stage
from train.deep.eegnet import Branches, Trunk
from train.deep.network import Network

FILE = "network.onnx"
_IR_VERSION, _OPSET = 8, 15  # every onnxruntime since 1.13 loads these


class _Graph:
    """Each operator takes the names of earlier results, or constants, and gives its result's name."""

    def __init__(self) -> None:
        self.nodes: list[onnx.NodeProto] = []
        self.constants: list[TensorProto] = []

    def __call__(self, operator: str, *inputs: str | Tensor | list[int], **attributes: Any) -> str:
        names = [given if isinstance(given, str) else self._constant(given) for given in inputs]
        result = f"{operator}{len(self.nodes)}"
        self.nodes.append(helper.make_node(operator, names, [result], **attributes))
        return result

    def _constant(self, values: Tensor | list[int]) -> str:
        array = np.array(values, np.int64) if isinstance(values, list) else values.float().numpy()
        self.constants.append(numpy_helper.from_array(array, f"constant{len(self.constants)}"))
        return self.constants[-1].name


def export_network(network: Network, folder: Path) -> Stage:
    """Write the graph, and give the head that runs it."""
    (folder / FILE).write_bytes(network_onnx(network).SerializeToString())
    return Stage("onnx", {"file": FILE})


def network_onnx(network: Network) -> onnx.ModelProto:
    """float32 ``features`` (length, channels) to ``outputs`` (1, classes), with frozen batch statistics."""
    network = copy.deepcopy(network).double().eval().requires_grad_(False)
    trunk, heads, graph = network.trunk, network.heads, _Graph()
    assert isinstance(trunk, Trunk)
    if isinstance(heads, Branches):
        _branches(graph, _dense_trunk(graph, network, trunk), heads)
        n_classes = heads.last.shape[2]
    else:
        assert isinstance(heads, nn.Linear)
        _classifier(graph, _convolved_trunk(graph, network, trunk), trunk, heads, len(network.mean))
        n_classes = heads.out_features
    graph.nodes[-1].output[0] = "outputs"
    body = helper.make_graph(
        graph.nodes,
        "network",
        [helper.make_tensor_value_info("features", TensorProto.FLOAT, network.mean.shape)],
        [helper.make_tensor_value_info("outputs", TensorProto.FLOAT, [1, n_classes])],
        graph.constants,
    )
    model = helper.make_model(body, opset_imports=[helper.make_opsetid("", _OPSET)], ir_version=_IR_VERSION)
    onnx.checker.check_model(model, full_check=True)
    return model


def _folded(norm: nn.BatchNorm1d | nn.BatchNorm2d) -> tuple[Tensor, Tensor]:
    """Batch normalisation as a gain and an offset for each map."""
    assert norm.running_mean is not None and norm.running_var is not None
    gain = norm.weight / (norm.running_var + norm.eps).sqrt()
    return gain, norm.bias - gain * norm.running_mean


def _pooling(length: int, size: int) -> Tensor:
    """(length, length // size): the means of ``size`` neighbours, as a matrix."""
    return (torch.arange(length)[:, None] // size == torch.arange(length // size)).double() / size


def _convolved_trunk(graph: _Graph, network: Network, trunk: Trunk) -> str:
    """A raw window, whose mean is zero, to the second ELU's result, (1, maps, 1, length // pool)."""

    def filtered(image: str, kernels: Tensor, *offset: Tensor) -> str:
        taps = kernels.shape[3]
        return graph(
            "Conv", image, kernels, *offset, group=trunk.maps, pads=[0, (taps - 1) // 2, 0, taps // 2]
        )

    gain, offset = _folded(trunk.norm1)
    maps = graph("Gemm", trunk.spatial.weight * network.gain * gain[:, None], "features", transB=1)
    maps = graph("Reshape", maps, [1, trunk.maps, 1, -1])
    maps = graph("Elu", filtered(maps, trunk.temporal.repeat_interleave(trunk.depth, 0), offset))
    maps = graph("AveragePool", maps, kernel_shape=[1, trunk.pools[0]], strides=[1, trunk.pools[0]])
    gain, offset = _folded(trunk.norm2)
    pointwise = (trunk.pointwise.weight * gain[:, None])[:, :, None, None]
    return graph("Elu", graph("Conv", filtered(maps, trunk.depthwise), pointwise, offset))


def _classifier(graph: _Graph, maps: str, trunk: Trunk, head: nn.Linear, length: int) -> None:
    """The last pooling is folded into the weights."""
    pooling = _pooling(length // trunk.pools[0], trunk.pools[1])
    weight = torch.einsum("kpm,lp->kml", head.weight.unflatten(1, (-1, trunk.maps)), pooling).flatten(1)
    graph("Softmax", graph("Gemm", graph("Reshape", maps, [1, -1]), weight, head.bias, transB=1))


def _dense_trunk(graph: _Graph, network: Network, trunk: Trunk) -> str:
    """A spectrum to the trunk's result, (1, positions * maps).

    A spectrum is short, so each block is a matrix: the block's own response to unit inputs.
    """
    length, maps = len(network.mean), trunk.maps
    gain, _ = _folded(trunk.norm1)
    kernels = trunk.temporal.repeat_interleave(trunk.depth, 0)
    impulses = torch.eye(length).double()[:, None, None].expand(-1, maps, -1, -1)
    along = nn.functional.conv2d(impulses, kernels, padding="same", groups=maps).permute(1, 0, 3, 2)[..., 0]
    offset = trunk.first((-network.mean * network.gain)[None])[0]
    mixed = graph("Gemm", trunk.spatial.weight * network.gain * gain[:, None], "features", transB=1)
    first = graph("Add", graph("MatMul", graph("Reshape", mixed, [maps, 1, length]), along), offset)

    pooled = graph("MatMul", graph("Elu", first), _pooling(length, trunk.pools[0]))
    size = maps * trunk.positions
    units = torch.cat([torch.zeros(1, size), torch.eye(size)]).double().view(-1, maps, 1, trunk.positions)
    responses = trunk.second(units).permute(0, 2, 3, 1).flatten(1)
    second = graph("Gemm", graph("Reshape", pooled, [1, size]), responses[1:] - responses[0], responses[0])
    return graph("Elu", second)


def _branches(graph: _Graph, shared: str, heads: Branches) -> None:
    n_sources = len(heads.first)
    gain, offset = (part.view(n_sources, 1, -1) for part in _folded(heads.norm))
    patches = graph("Reshape", shared, [1, -1, heads.first.shape[1]])
    hidden = graph("Relu", graph("Add", graph("MatMul", patches, heads.first), heads.first_bias))
    hidden = graph("Reshape", hidden, [n_sources, 1, -1])
    features = graph("Relu", graph("Add", graph("MatMul", hidden, heads.second * gain), offset))
    logits = graph("Add", graph("MatMul", features, heads.last), heads.last_bias)
    graph("ReduceMean", graph("Softmax", logits), axes=[0], keepdims=0)
