"""The evidence that a path's other streams of data give on its states."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size
from pymc.pytensorf import compile as compile_function

from ..kernels.jit import Floats
from ..model.record import part_name
from ..model.state_dependent import log_table
from ..model.stream_families import FAMILIES
from .trace import Fit, Pick, once

Table = Callable[[Pick], Floats]


def _recomputed(fit: Fit, values: Floats, about: dict[str, Any]) -> Table:
    """`fit` does not store its streams' tables, but says how they follow from its variables."""
    inputs = [pt.tensor(dtype="float64", shape=(len(fit.states),)) for _ in about["variables"]]
    each = change_dist_size(FAMILIES[about["family"]].dist(*inputs), (len(values), len(fit.states)))
    function = compile_function(inputs, log_table(pt.constant(values), [each]))
    return lambda pick: function(*(pick(fit.draws(name)) for name in about["variables"]))


def _table_of(fit: Fit, name: str) -> Table:
    recorded, used = fit.draws(part_name(name, "observed"))[0, 0], fit.observed(name)
    if name in fit.constants or not np.array_equal(recorded, used, equal_nan=True):  # type: ignore[arg-type]
        raise ValueError(
            f"The trace does not hold the data that {name} was made with. "
            "Give StateDependent its data as observed=, without pm.observe or pm.do."
        )
    if name in fit.settings.get("streams", ()):
        return _recomputed(fit, recorded, fit.settings["streams"][name])
    stored = fit.draws(part_name(name, "table"))
    return lambda pick: pick(stored)


def stream_names(fit: Fit) -> list[str]:
    return [
        name
        for name, about in fit.descriptions.items()
        if about["kind"] == "StateDependent" and about["path"] == fit.path_name
    ]


@once
def _tables(fit: Fit) -> list[Table]:
    return [_table_of(fit, name) for name in stream_names(fit)]


def stream_evidence(fit: Fit, pick: Pick) -> Floats | None:
    """(rows, states): the sum of the streams' log densities, if there are any streams."""
    return np.sum([table(pick) for table in _tables(fit)], axis=0) if _tables(fit) else None
