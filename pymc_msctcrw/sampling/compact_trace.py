"""A trace that keeps paths without their padding."""

from typing import Any

import numpy as np
from pymc.backends.ndarray import NDArray

from ..steps.evaluator import Point


class _Trimmer:
    """Wraps the function that computes a draw. All chains share it, and so the widest path."""

    def __init__(self, function: Any, positions: dict[str, int], keep_warmup: bool) -> None:
        self.function, self.positions, self.keep_warmup = function, positions, keep_warmup
        self.widths = dict.fromkeys(positions, 0)
        self.in_warmup = False

    def __call__(self, *values: Any) -> list[Any]:
        outputs = list(self.function(*values))
        keep = self.keep_warmup or not self.in_warmup
        for name, i in self.positions.items():
            used = int(np.count_nonzero(~np.isnan(outputs[i]))) if keep else 0
            outputs[i] = outputs[i][:used].copy()
            self.widths[name] = max(self.widths[name], used)
        return outputs


class CompactTrace(NDArray):
    """Memory follows the switches drawn. Paths come out padded to the longest in any chain."""

    fn: Any
    var_shapes: dict[str, tuple[int, ...]]
    var_dtypes: dict[str, Any]

    def trim(self, paths: list[str], keep_warmup: bool) -> None:
        positions = {name: i for i, name in enumerate(self.varnames) if name in paths}
        self.fn = _Trimmer(self.fn, positions, keep_warmup)
        self.var_shapes |= dict.fromkeys(positions, ())
        self.var_dtypes |= dict.fromkeys(positions, object)

    def setup(self, *args: Any, **kwargs: Any) -> None:
        self.samples: dict[str, Any] = {}  # each chain is a shallow copy of one trace
        super().setup(*args, **kwargs)

    def record(self, point: Point, sampler_stats: Any = None, *, in_warmup: bool) -> None:
        self.fn.in_warmup = in_warmup
        super().record(point, sampler_stats, in_warmup=in_warmup)

    def get_values(self, varname: str, burn: int = 0, thin: int = 1) -> np.ndarray:
        values = super().get_values(varname, burn, thin)
        if varname not in self.fn.widths:
            return values
        padded = np.full((len(values), self.fn.widths[varname]), np.nan)
        for row, path in zip(padded, values, strict=True):
            row[: len(path)] = path
        return padded
