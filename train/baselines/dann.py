"""DANN (Ganin et al. 2016) on ResNet-50, a baseline for LA-MSDA: features that fool a discriminator."""

from dataclasses import dataclass

from torch import Tensor

from train.deep import losses
from train.deep.method import Adaptation, Pair, SpectrumMethod
from train.deep.network import Network
from train.deep.resnet import EXPANSION, AdversarialHead, ResNet50


@dataclass(frozen=True)
class Options(Adaptation):
    width: int = 64  # of ResNet's first stage


class Dann(SpectrumMethod):
    name = "dann"
    Options = Options

    def build(self, shape: tuple[int, int], n_sources: int, n_classes: int) -> Network:
        trunk = ResNet50(self.options.width)
        head = AdversarialHead(trunk.maps, EXPANSION * self.options.width, n_classes)
        return Network(trunk, head, n_sources, shape)

    def alignment(self, pair: Pair) -> dict[str, Tensor]:
        discriminator = self.network.get_submodule("heads.discriminator")
        return {"domain": losses.domain_confusion(pair.source, pair.target, discriminator)}


METHOD = Dann
