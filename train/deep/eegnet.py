"""EEGNet's two blocks (Lawhern et al. 2018), and the branches that LA-MSDA puts on them."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from train.deep.network import Dropout

FFT_FROM_TAPS = 32  # from here on, a convolution and its gradients cost less by FFT


class Trunk(nn.Module):
    """(N, length, channels) to (N, positions * maps), along time or along frequency.

    The paper filters every channel in time, normalises, and then mixes the channels. Both filters are linear,
    and the next normalisation cancels that one, so mixing first is the same network with far less work.
    """

    def __init__(
        self,
        shape: tuple[int, int],
        filters: int,
        depth: int,
        taps: tuple[int, int],
        pools: tuple[int, int],
        dropout: float,
    ) -> None:
        super().__init__()
        self.depth, self.pools, self.maps = depth, pools, filters * depth
        self.positions = shape[0] // pools[0] // pools[1]
        self.spatial = nn.Linear(shape[1], self.maps, bias=False)
        self.temporal = uniform(taps[0], filters, 1, 1, taps[0])
        self.norm1 = nn.BatchNorm2d(self.maps)
        self.depthwise = uniform(taps[1], self.maps, 1, 1, taps[1])
        self.pointwise = nn.Linear(self.maps, self.maps, bias=False)
        self.norm2 = nn.BatchNorm2d(self.maps)
        self.dropout = Dropout(dropout)

    def forward(self, windows: Tensor) -> Tensor:
        first = self.dropout(_pool(functional.elu(self.first(windows)), self.pools[0]))
        second = self.dropout(_pool(functional.elu(self.second(first)), self.pools[1]))
        return _as_rows(second).flatten(1)

    def first(self, windows: Tensor) -> Tensor:
        """The first block up to its ELU: (N, maps, 1, length)."""
        kernels = self.temporal.repeat_interleave(self.depth, 0)
        if self.training and kernels.shape[3] >= FFT_FROM_TAPS:
            return self.norm1(_filter_by_fft(_as_image(self.spatial(windows)), kernels))
        return self.norm1(_filter(_as_image(self.spatial(windows)), kernels))

    def second(self, maps: Tensor) -> Tensor:
        """The separable convolution up to its ELU."""
        return self.norm2(_as_image(self.pointwise(_as_rows(_filter(maps, self.depthwise)))))


class Branches(nn.Module):
    """A CNN of two layers and a classifier for each source, as one batched product a layer.

    The first layer strides over three positions at a time; the second covers all that it gives. Without the
    batch normalisation after it, alignment outruns the classifiers, and they learn little.
    """

    def __init__(self, n_sources: int, trunk: Trunk, width: int, n_classes: int) -> None:
        super().__init__()
        span = 3 if trunk.positions % 3 == 0 else 1
        patch, whole = span * trunk.maps, trunk.positions // span * width
        self.first, self.first_bias = (uniform(patch, n_sources, rows, width) for rows in (patch, 1))
        self.second = uniform(whole, n_sources, whole, width)
        self.norm = nn.BatchNorm1d(n_sources * width)
        self.last, self.last_bias = (uniform(width, n_sources, rows, n_classes) for rows in (width, 1))

    def forward(self, shared: Tensor) -> tuple[Tensor, Tensor]:
        n_sources, count = shared.shape[:2]
        patches = shared.reshape(n_sources, -1, self.first.shape[1])
        hidden = torch.baddbmm(self.first_bias, patches, self.first).relu_().view(n_sources, count, -1)
        side_by_side = self.norm((hidden @ self.second).transpose(0, 1).flatten(1)).relu_()
        features = side_by_side.view(count, n_sources, -1).transpose(0, 1)
        return features, torch.baddbmm(self.last_bias, features, self.last)


def uniform(fan_in: int, *shape: int) -> nn.Parameter:
    """Weights that start as those of torch's own layers do."""
    return nn.Parameter(torch.empty(shape).uniform_(-1, 1) / math.sqrt(fan_in))


def _as_image(rows: Tensor) -> Tensor:
    """(N, length, maps) seen as (N, maps, 1, length). That is channels-last, the CPU's fast layout."""
    return rows[:, None].permute(0, 3, 1, 2)


def _as_rows(image: Tensor) -> Tensor:
    return image.permute(0, 2, 3, 1).squeeze(1)


def _pool(image: Tensor, size: int) -> Tensor:
    return functional.avg_pool2d(image, (1, size)) if size > 1 else image


def _filter(image: Tensor, kernels: Tensor) -> Tensor:
    """Each map by its own kernel, keeping the length. An even kernel reaches further ahead, as in Keras."""
    taps = kernels.shape[3]
    filtered = functional.conv2d(image, kernels, padding=(0, taps // 2), groups=len(kernels))
    return filtered if taps % 2 else filtered[..., 1:]


def _filter_by_fft(image: Tensor, kernels: Tensor) -> Tensor:
    length, taps = image.shape[3], kernels.shape[3]
    size = length + taps
    product = torch.fft.rfft(image, size) * torch.fft.rfft(kernels[:, 0].flip(2), size)
    filtered = torch.fft.irfft(product, size)[..., taps // 2 : taps // 2 + length]
    return filtered.contiguous(memory_format=torch.channels_last)
