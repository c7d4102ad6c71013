"""ResNet-50 (He et al. 2016) on a spectrum as a grey image, and the heads of DANN, DSAN and MFSAN."""

import torch
from torch import Tensor, nn

BLOCKS = (3, 4, 6, 3)
EXPANSION = 4


class _Pointwise(nn.Conv2d):
    """A 1x1 convolution as a plain product, which starts much sooner on images this small."""

    def forward(self, image: Tensor) -> Tensor:
        if self.stride[0] > 1:
            image = image[:, :, :: self.stride[0], :: self.stride[1]]
        return (image.permute(0, 2, 3, 1) @ self.weight.flatten(1).T).permute(0, 3, 1, 2)


def _layer(inputs: int, outputs: int, size: int, stride: int = 1) -> nn.Sequential:
    convolution = (_Pointwise if size == 1 else nn.Conv2d)(
        inputs, outputs, size, stride, size // 2, bias=False
    )
    nn.init.kaiming_normal_(convolution.weight, mode="fan_out", nonlinearity="relu")
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs))


def _neck(inputs: int, width: int, outputs: int, stride: int = 1) -> nn.Sequential:
    return nn.Sequential(
        *(*_layer(inputs, width, 1), nn.ReLU(inplace=True)),
        *(*_layer(width, width, 3, stride), nn.ReLU(inplace=True)),
        *_layer(width, outputs, 1),
    )


class _Bottleneck(nn.Module):
    def __init__(self, inputs: int, width: int, stride: int) -> None:
        super().__init__()
        outputs = EXPANSION * width
        self.residual = _neck(inputs, width, outputs, stride)
        # Each block starts as its shortcut, so that 50 layers can learn from scratch in a short run.
        nn.init.zeros_(self.residual[-1].get_parameter("weight"))
        self.shortcut = nn.Identity() if inputs == outputs else _layer(inputs, outputs, 1, stride)

    def forward(self, image: Tensor) -> Tensor:
        return (self.residual(image) + self.shortcut(image)).relu_()


class ResNet50(nn.Module):
    """(N, frequencies, channels) to (N, maps, height, width). The standard network has ``width`` 64."""

    def __init__(self, width: int) -> None:
        super().__init__()
        layers: list[nn.Module] = [*_layer(1, width, 7, 2), nn.ReLU(inplace=True), nn.MaxPool2d(3, 2, 1)]
        self.maps = width
        for stage, count in enumerate(BLOCKS):
            for block in range(count):
                layers.append(_Bottleneck(self.maps, width << stage, 2 if stage and not block else 1))
                self.maps = EXPANSION * (width << stage)
        self.layers = nn.Sequential(*layers).to(memory_format=torch.channels_last)  # type: ignore[call-overload]

    def forward(self, spectra: Tensor) -> Tensor:
        return self.layers(spectra[..., None].permute(0, 3, 1, 2))


class PooledHead(nn.Module):
    """DSAN's head: average the image, narrow it, classify."""

    def __init__(self, maps: int, width: int, n_classes: int) -> None:
        super().__init__()
        self.narrow = nn.Sequential(nn.Linear(maps, width, bias=False), nn.BatchNorm1d(width), nn.ReLU())
        self.classifier = nn.Linear(width, n_classes)

    def forward(self, images: Tensor) -> tuple[Tensor, Tensor]:
        features = self.narrow(images[0].mean((2, 3)))[None]
        return features, self.classifier(features)


class AdversarialHead(PooledHead):
    """DANN's: the same, with a discriminator that tells source features from the target's."""

    def __init__(self, maps: int, width: int, n_classes: int) -> None:
        super().__init__(maps, width, n_classes)
        hidden = EXPANSION * width
        self.discriminator = nn.Sequential(
            nn.Linear(width, hidden), nn.ReLU(), nn.Linear(hidden, hidden), nn.ReLU(), nn.Linear(hidden, 1)
        )


class NeckHeads(nn.Module):
    """MFSAN's: three convolutions and a classifier for each source."""

    def __init__(self, n_sources: int, maps: int, width: int, n_classes: int) -> None:
        super().__init__()
        self.necks = nn.ModuleList(_neck(maps, width, width) for _ in range(n_sources))
        self.classifiers = nn.ModuleList(nn.Linear(width, n_classes) for _ in range(n_sources))

    def forward(self, images: Tensor) -> tuple[Tensor, Tensor]:
        features = [neck(own).relu().mean((2, 3)) for neck, own in zip(self.necks, images, strict=True)]
        logits = [classifier(own) for classifier, own in zip(self.classifiers, features, strict=True)]
        return torch.stack(features), torch.stack(logits)
