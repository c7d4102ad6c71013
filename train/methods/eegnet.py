"""EEGNet-8,2 (Lawhern et al. 2018) on raw windows."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from edge.base.errors import InputError
from edge.base.stage import Stage
from edge.dsp.spec import SignalSpec
from train.deep.eegnet import Trunk
from train.deep.method import DeepMethod, Training
from train.deep.network import LinearHead, Network

TAPS = (64, 16)  # half a second, before the first pooling and after it
POOLS = (4, 8)
MAX_NORMS = {"trunk.spatial.weight": 1.0, "heads.weight": 0.25}


@dataclass(frozen=True)
class Options(Training):
    iterations: int = 2000
    filters: int = 8  # F1, the temporal filters
    depth: int = 2  # D, the spatial filters of each
    dropout: float = 0.25


class EEGNet(DeepMethod):
    name = "eegnet"
    signal = SignalSpec(rate_hz=128.0, band_hz=(1.0, 40.0), window_s=2.0, hop_s=1.0)
    Options = Options

    def build(self, shape: tuple[int, int], n_sources: int, n_classes: int) -> Network:
        trunk = Trunk(shape, self.options.filters, self.options.depth, TAPS, POOLS, self.options.dropout)
        if not trunk.positions:
            raise InputError(
                "eegnet pools a quarter of a second at a time; use a --window-s of at least 0.25"
            )
        return Network(trunk, LinearHead(trunk.positions * trunk.maps, n_classes), n_sources, shape)

    def constrain(self) -> None:
        for name, limit in MAX_NORMS.items():
            self.network.get_parameter(name).renorm_(2, 0, limit)

    def export(self, folder: Path, targets: Sequence[str]) -> tuple[Stage, Stage]:
        from train.deep.export import export_network

        return Stage("raw"), export_network(self.network, folder)


METHOD = EEGNet
