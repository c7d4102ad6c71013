"""MFSAN (Zhu et al. 2019) on ResNet-50, a baseline for LA-MSDA: a branch a source, aligned as a whole."""

from dataclasses import dataclass

from torch import Tensor

from train.deep import losses
from train.deep.method import Adaptation, Pair, SpectrumMethod
from train.deep.network import Network
from train.deep.resnet import EXPANSION, NeckHeads, ResNet50


@dataclass(frozen=True)
class Options(Adaptation):
    width: int = 64  # of ResNet's first stage
    sources: int = 0  # the most similar people; 0 is everybody


class Mfsan(SpectrumMethod):
    name = "mfsan"
    Options = Options
    multi_source = True

    def build(self, shape: tuple[int, int], n_sources: int, n_classes: int) -> Network:
        trunk = ResNet50(self.options.width)
        heads = NeckHeads(n_sources, trunk.maps, EXPANSION * self.options.width, n_classes)
        return Network(trunk, heads, n_sources, shape)

    def alignment(self, pair: Pair) -> dict[str, Tensor]:
        return {
            "mmd": losses.mmd(pair.source, pair.target),
            "discrepancy": losses.mean_discrepancy(pair.target_probabilities),
        }


METHOD = Mfsan
