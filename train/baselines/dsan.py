"""DSAN (Zhu et al. 2020) on ResNet-50, a baseline for LA-MSDA: one pooled source, aligned by class."""

from dataclasses import dataclass

from torch import Tensor

from train.deep import losses
from train.deep.method import Adaptation, Pair, SpectrumMethod
from train.deep.network import Network
from train.deep.resnet import EXPANSION, PooledHead, ResNet50


@dataclass(frozen=True)
class Options(Adaptation):
    width: int = 64  # of ResNet's first stage


class Dsan(SpectrumMethod):
    name = "dsan"
    Options = Options

    def build(self, shape: tuple[int, int], n_sources: int, n_classes: int) -> Network:
        trunk = ResNet50(self.options.width)
        head = PooledHead(trunk.maps, EXPANSION * self.options.width, n_classes)
        return Network(trunk, head, n_sources, shape)

    def alignment(self, pair: Pair) -> dict[str, Tensor]:
        return {"local": losses.label_mmd(*pair)}


METHOD = Dsan
