"""The LightFD paper's GRU baseline: one layer, a step a sample, trained by RMSprop."""

from collections.abc import Iterable
from dataclasses import dataclass

import torch
from torch import Tensor, nn

from edge.dsp.spec import SignalSpec
from train.deep.method import DeepMethod, Training
from train.deep.network import LinearHead, Network


@dataclass(frozen=True)
class Options(Training):
    iterations: int = 2000
    width: int = 64  # of the state; the paper does not give it


class _Trunk(nn.Module):
    def __init__(self, n_channels: int, width: int) -> None:
        super().__init__()
        self.gru = nn.GRU(n_channels, width, batch_first=True)

    def forward(self, windows: Tensor) -> Tensor:
        return self.gru(windows)[1][0]


class Gru(DeepMethod):
    name = "gru"
    signal = SignalSpec(rate_hz=256.0, band_hz=(1.0, 40.0), window_s=0.5, hop_s=0.5)
    Options = Options
    paper_split = "shuffled-per-person"

    def build(self, shape: tuple[int, int], n_sources: int, n_classes: int) -> Network:
        width = self.options.width
        return Network(_Trunk(shape[1], width), LinearHead(width, n_classes), n_sources, shape)

    def optimiser(self, parameters: Iterable[Tensor]) -> torch.optim.Optimizer:
        return torch.optim.RMSprop(parameters, self.options.learning_rate, alpha=0.9)


METHOD = Gru
