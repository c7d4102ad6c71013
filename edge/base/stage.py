"""One half of a trained model as plain data: its features or its head."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from edge.base.errors import InputError


@dataclass(frozen=True)
class Stage:
    """``kind`` names the module that runs it; ``params`` are JSON values; ``arrays`` go into an .npz."""

    kind: str
    params: dict[str, Any] = field(default_factory=dict)
    arrays: dict[str, NDArray[Any]] = field(default_factory=dict)

    def array(self, name: str, *shape: int | None, dtype: DTypeLike = np.float64) -> NDArray[Any]:
        """A contiguous copy of an array, checked against ``shape``, where None is any length."""
        if name not in self.arrays:
            raise InputError(f"the {self.kind} stage has no array '{name}'; train the bundle again")
        array = np.array(self.arrays[name], dtype=dtype, order="C")
        if array.ndim != len(shape) or any(
            n not in (None, m) for n, m in zip(shape, array.shape, strict=True)
        ):
            raise InputError(
                f"the {self.kind} array '{name}' has shape {array.shape}, not {shape}; train the bundle again"
            )
        return array
