"""The LightFD paper's CNN baseline: 5x5 and 3x3 convolutions and a max-pool, on the window as an image."""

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
    learning_rate: float = 0.01
    filters: int = 32


class _Trunk(nn.Sequential):
    """Padded, so that a headset of fewer channels than a kernel is wide fits too."""

    def __init__(self, filters: int) -> None:
        super().__init__(
            nn.Conv2d(1, filters, 5, padding=2),
            nn.ReLU(inplace=True),
            nn.Conv2d(filters, filters, 3, padding=1),
            nn.MaxPool2d(2, ceil_mode=True),
            nn.ReLU(),
        )
        self.to(memory_format=torch.channels_last)  # type: ignore[call-overload]

    def forward(self, windows: Tensor) -> Tensor:
        return super().forward(windows[..., None].permute(0, 3, 1, 2)).permute(0, 2, 3, 1).flatten(1)


class Cnn(DeepMethod):
    name = "cnn"
    signal = SignalSpec(rate_hz=256.0, band_hz=(1.0, 40.0), window_s=0.5, hop_s=0.5)
    Options = Options
    paper_split = "shuffled-per-person"

    def build(self, shape: tuple[int, int], n_sources: int, n_classes: int) -> Network:
        width = self.options.filters * ((shape[0] + 1) // 2) * ((shape[1] + 1) // 2)
        return Network(_Trunk(self.options.filters), LinearHead(width, n_classes), n_sources, shape)

    def optimiser(self, parameters: Iterable[Tensor]) -> torch.optim.Optimizer:
        return torch.optim.SGD(parameters, self.options.learning_rate, momentum=0.9)


METHOD = Cnn
