"""EEGNet and LA-MSDA as ONNX, for one window at a time.

At that size an operator costs more to start than to run, so the graph is written by hand with few of them:
input scaling and batch normalisation are folded into the weights, and all branches share each convolution.
The file holds the whole network. The head's arrays hold it again, cut after its first block.
"""

import copy
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import onnx
import torch
from onnx import TensorProto, helper, numpy_helper
from torch import Tensor, nn

from edge.base.stage import Stage
from edge.dsp.simd import WIDE_SINGLES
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

    def model(self, input_shape: Sequence[int], n_classes: int) -> onnx.ModelProto:
        """From float32 ``features`` to ``outputs`` (1, classes), which are the last operator's result."""
        self.nodes[-1].output[0] = "outputs"
        body = helper.make_graph(
            self.nodes,
            "network",
            [helper.make_tensor_value_info("features", TensorProto.FLOAT, input_shape)],
            [helper.make_tensor_value_info("outputs", TensorProto.FLOAT, [1, n_classes])],
            self.constants,
        )
        model = helper.make_model(
            body, opset_imports=[helper.make_opsetid("", _OPSET)], ir_version=_IR_VERSION
        )
        onnx.checker.check_model(model, full_check=True)
        return model


class _Block(NamedTuple):
    """The first block up to its ELU, as ``edge.models.first_block`` takes it."""

    mixing: Tensor
    taps: Tensor
    offset: Tensor


def export_network(network: Network, folder: Path) -> Stage:
    """Write the graph, with frozen batch statistics, and give the head that runs it."""
    network = copy.deepcopy(network).double().eval().requires_grad_(False)
    trunk, length = network.trunk, len(network.mean)
    assert isinstance(trunk, Trunk)
    block, pool = _first_block(network, trunk), trunk.pools[0]

    graph = _Graph()
    n_classes = _rest(graph, _pooled(graph, block, pool), network, trunk)
    (folder / FILE).write_bytes(graph.model(network.mean.shape, n_classes).SerializeToString())

    graph, spare = _Graph(), -trunk.maps % WIDE_SINGLES
    pooled = graph("Slice", "features", [0], [trunk.maps], [3]) if spare else "features"
    _rest(graph, graph("Transpose", pooled, perm=[0, 3, 1, 2]), network, trunk)
    rest = graph.model([1, 1, length // pool, trunk.maps + spare], n_classes).SerializeToString()
    arrays = {name: np.pad(part.numpy(), ((0, 0), (0, spare))) for name, part in block._asdict().items()}
    arrays["rest"] = np.frombuffer(rest, np.uint8)
    return Stage("onnx", {"file": FILE, "pool": pool}, arrays)


def _folded(norm: nn.BatchNorm1d | nn.BatchNorm2d) -> tuple[Tensor, Tensor]:
    """Batch normalisation as a gain and an offset for each map."""
    assert norm.running_mean is not None and norm.running_var is not None
    gain = norm.weight / (norm.running_var + norm.eps).sqrt()
    return gain, norm.bias - gain * norm.running_mean


def _pooling(length: int, size: int) -> Tensor:
    """(length, length // size): the means of ``size`` neighbours, as a matrix."""
    return (torch.arange(length)[:, None] // size == torch.arange(length // size)).double() / size


def _same_length(taps: int) -> list[int]:
    return [0, (taps - 1) // 2, 0, taps // 2]


def _first_block(network: Network, trunk: Trunk) -> _Block:
    """A raw window's mean is zero, and then the offset is the same all along."""
    gain, _ = _folded(trunk.norm1)
    offset = trunk.first((-network.mean * network.gain)[None])[0, :, 0].T
    return _Block(
        (trunk.spatial.weight * network.gain * gain[:, None]).T,
        trunk.temporal.repeat_interleave(trunk.depth, 0).flatten(1).T,
        offset if network.mean.any() else offset[:1],
    )


def _pooled(graph: _Graph, block: _Block, pool: int) -> str:
    """The whole first block: (length, channels) to (1, maps, 1, length // pool)."""
    taps, n_maps = block.taps.shape
    maps = graph("Reshape", graph("Gemm", block.mixing.T, "features", transB=1), [1, n_maps, 1, -1])
    bias = block.offset if len(block.offset) == 1 else ()
    maps = graph("Conv", maps, block.taps.T[:, None, None], *bias, group=n_maps, pads=_same_length(taps))
    if not len(bias):
        maps = graph("Add", maps, block.offset.T[None, :, None])
    return graph("AveragePool", graph("Elu", maps), kernel_shape=[1, pool], strides=[1, pool])


def _rest(graph: _Graph, pooled: str, network: Network, trunk: Trunk) -> int:
    """From the first block's result to probabilities. Returns the number of classes."""
    gain, offset = _folded(trunk.norm2)
    pointwise = (trunk.pointwise.weight * gain[:, None])[:, :, None, None]
    pads, heads = _same_length(trunk.depthwise.shape[3]), network.heads
    if isinstance(heads, Branches):  # a spectrum is so short that one full convolution beats two
        maps = graph("Conv", pooled, pointwise * trunk.depthwise[:, 0], offset, pads=pads)
        _branches(graph, graph("Elu", maps), trunk, heads)
        return heads.last.shape[2]
    assert isinstance(heads, nn.Linear)
    maps = graph(
        "Conv", graph("Conv", pooled, trunk.depthwise, group=trunk.maps, pads=pads), pointwise, offset
    )
    _classifier(graph, graph("Elu", maps), trunk, heads, len(network.mean))
    return heads.out_features


def _classifier(graph: _Graph, maps: str, trunk: Trunk, head: nn.Linear, length: int) -> None:
    """The last pooling is folded into the weights."""
    pooling = _pooling(length // trunk.pools[0], trunk.pools[1])
    weight = torch.einsum("kpm,lp->kml", head.weight.unflatten(1, (-1, trunk.maps)), pooling).flatten(1)
    graph("Softmax", graph("Gemm", graph("Reshape", maps, [1, -1]), weight, head.bias, transB=1))


def _branches(graph: _Graph, maps: str, trunk: Trunk, heads: Branches) -> None:
    """Each layer of all the branches is one convolution, with a group for each source."""
    n_sources, width, n_classes = heads.last.shape
    gain, offset = _folded(heads.norm)

    def kernels(weights: Tensor, inputs: int) -> Tensor:
        """(sources, positions x inputs, outputs) to (sources x outputs, inputs, 1, positions)."""
        return weights.unflatten(1, (-1, inputs)).permute(0, 3, 2, 1).flatten(0, 1)[:, :, None]

    first, second = kernels(heads.first, trunk.maps), kernels(heads.second, width) * gain[:, None, None, None]
    maps = graph("Relu", graph("Conv", maps, first, heads.first_bias.flatten(), strides=[1, first.shape[3]]))
    maps = graph("Relu", graph("Conv", maps, second, offset, group=n_sources))
    logits = graph("Conv", maps, kernels(heads.last, width), heads.last_bias.flatten(), group=n_sources)
    each = graph("Softmax", graph("Reshape", logits, [n_sources, n_classes]))
    graph("MatMul", torch.full((1, n_sources), 1 / n_sources), each)
