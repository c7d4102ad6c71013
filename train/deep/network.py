"""The shape that every network here has: scale the input, a shared trunk, then a head for each source."""

import numpy as np
import torch
from torch import Tensor, nn


class Network(nn.Module):
    """Windows (N, length, channels) to probabilities (N, classes): the mean over its heads.

    ``trunk`` gives (N, ...). ``heads`` takes (sources, N, ...), and gives features (sources, N, width) and
    logits (sources, N, classes). A method that pools its people has one source.
    """

    mean: Tensor
    gain: Tensor

    def __init__(self, trunk: nn.Module, heads: nn.Module, n_sources: int, shape: tuple[int, int]) -> None:
        super().__init__()
        self.trunk, self.heads, self.n_sources = trunk, heads, n_sources
        self.register_buffer("mean", torch.zeros(shape))
        self.register_buffer("gain", torch.ones(shape[1]))

    def forward(self, windows: Tensor) -> Tensor:
        shared = self.shared(windows)
        return self.heads(shared.expand(self.n_sources, *shared.shape))[1].softmax(2).mean(0)

    def shared(self, windows: Tensor) -> Tensor:
        return self.trunk((windows - self.mean).mul_(self.gain))

    def paired(self, windows: Tensor, batch: int) -> tuple[Tensor, Tensor]:
        """For training: each head on its own source's batch, followed by the target's.

        ``windows`` holds ``batch`` windows of each source in turn, then any of the target's.
        """
        own = self.n_sources * batch
        sources, target = self.shared(windows).split([own, len(windows) - own])
        inputs = sources.unflatten(0, (self.n_sources, batch))
        if len(target):
            inputs = torch.cat([inputs, target.expand(self.n_sources, *target.shape)], 1)
        return self.heads(inputs)


class LinearHead(nn.Linear):
    """One classifier, directly on the trunk."""

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:  # type: ignore[override]
        return features, super().forward(features)


class Dropout(nn.Module):
    """Draws from ``rng``, which the loop sets: torch's global generator is shared with other threads."""

    def __init__(self, share: float) -> None:
        super().__init__()
        self.dropped = min(round(share * 256), 255)  # a random byte a value is much cheaper than a float
        self.rng = np.random.default_rng(0)

    def forward(self, values: Tensor) -> Tensor:
        if not self.training or not self.dropped:
            return values
        draws = self.rng.bit_generator.random_raw(-(-values.numel() // 8)).view(np.uint8)[: values.numel()]
        mask = torch.from_numpy((draws >= self.dropped) * np.float32(256 / (256 - self.dropped)))
        return values * mask.to(values.device).as_strided(values.shape, values.stride())
