"""A fit's progress on disk: plain arrays, written atomically, and named after all that decides the result."""

import hashlib
import io
import logging
import time
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from edge.base.atomic import write_atomic
from edge.base.version import __version__

log = logging.getLogger(__name__)

FORMAT = 1
EVERY_S = 5.0
PATIENCE = 20  # times the last write's duration, so that saving a large network takes at most 5% of the time

Curves = dict[str, list[float]]


class Checkpoint:
    """Other data, options or versions give another file name, so they are never resumed from."""

    def __init__(self, folder: Path, settings: str, data: Iterable[NDArray[Any]]) -> None:
        digest = hashlib.sha256(f"{FORMAT} {__version__} {settings}".encode())
        for array in data:
            digest.update(f"{array.dtype}{array.shape}".encode())
            digest.update(np.ascontiguousarray(array).data)
        self.path = folder / f"{digest.hexdigest()[:24]}.npz"
        self._saved_at_s = time.monotonic()
        self._wait_s = EVERY_S
        self._warned = False

    def due(self) -> bool:
        return time.monotonic() - self._saved_at_s >= self._wait_s

    def save(self, network: torch.nn.Module, optimiser: torch.optim.Optimizer, curves: Curves) -> None:
        """A failure to save does not stop the fit."""
        began_s = time.monotonic()
        arrays = {f"network/{name}": value.cpu().numpy() for name, value in network.state_dict().items()}
        for number, state in optimiser.state_dict()["state"].items():
            arrays |= {f"optimiser/{number}/{name}": value.cpu().numpy() for name, value in state.items()}
        arrays |= {f"curves/{name}": np.array(values) for name, values in curves.items()}
        content = io.BytesIO()
        np.savez(content, **arrays)
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            write_atomic(self.path, content.getvalue())
        except OSError as error:
            if not self._warned:
                log.warning("no checkpoint could be saved (%s); training goes on without", error)
            self._warned = True
        self._saved_at_s = time.monotonic()
        self._wait_s = max(EVERY_S, PATIENCE * (self._saved_at_s - began_s))

    def restore(self, network: torch.nn.Module, optimiser: torch.optim.Optimizer) -> Curves:
        """The losses so far, one an iteration. With no usable checkpoint there are none."""
        parts: dict[str, dict[str, NDArray[Any]]] = {"network": {}, "optimiser": {}, "curves": {}}
        state: dict[int, dict[str, torch.Tensor]] = {}
        parameters = optimiser.param_groups[0]["params"]
        try:
            with self.path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
                for key, array in arrays.items():
                    part, name = key.split("/", 1)
                    parts[part][name] = array
            for key, array in parts["optimiser"].items():
                number, name = key.split("/")
                value = torch.tensor(array)
                if value.ndim:  # fused Adam walks memory, so its state must be laid out as the weights are
                    value = torch.empty_like(parameters[int(number)]).copy_(value)
                state.setdefault(int(number), {})[name] = value
            weights = {name: torch.tensor(array) for name, array in parts["network"].items()}
            if _shapes(weights) != _shapes(network.state_dict()) or "total" not in parts["curves"]:
                raise ValueError("it holds another network")
        except (FileNotFoundError, NotADirectoryError):
            return {}
        except (OSError, ValueError, LookupError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile):
            log.warning("the checkpoint %s is damaged, so training starts afresh", self.path)
            return {}
        network.load_state_dict(weights)
        optimiser.load_state_dict({**optimiser.state_dict(), "state": state})
        log.info("resuming after iteration %d, from %s", len(parts["curves"]["total"]), self.path)
        return {name: values.tolist() for name, values in parts["curves"].items()}


def _shapes(tensors: dict[str, torch.Tensor]) -> dict[str, torch.Size]:
    return {name: tensor.shape for name, tensor in tensors.items()}
