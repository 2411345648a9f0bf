"""Reading a model at a sampler's point, with as little overhead as PyTensor allows."""

from collections.abc import Mapping, Sequence
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pymc as pm
import pytensor
from pymc.pytensorf import compile as compile_function
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import graph_inputs

from .._compat import Variable, as_tensor
from ..model.flattening import Regrouper, flatten
from ..model.graph import depends_on, evaluate
from ..model.habitat_terms import regrouped_terms

Point = dict[str, np.ndarray]


# Deriving the terms is the slowest part of building a step, and every step needs them.
_TERMS: WeakKeyDictionary[pm.Model, tuple[list[Any], dict[Variable, Variable]]] = (
    WeakKeyDictionary()
)


def all_terms(model: pm.Model) -> dict[Variable, Variable]:
    """The terms of the log density, by variable or Potential."""
    owners = model.free_RVs + model.observed_RVs + model.potentials
    parts = [*owners, *model.rvs_to_values.values(), *model.rvs_to_transforms.values()]
    if list(map(id, parts)) != list(map(id, _TERMS.get(model, [[]])[0])):
        terms = zip(owners, model.logp(owners, sum=False), strict=True)
        summed = {owner: as_tensor(term).sum() for owner, term in terms}
        _TERMS[model] = parts, summed | regrouped_terms(model)
    return _TERMS[model][1]


def terms_with(model: pm.Model, values: Sequence[Variable]) -> dict[Variable, Variable]:
    """Those that involve these value variables."""
    return {owner: term for owner, term in all_terms(model).items() if depends_on(term, values)}


def compile_for_points(
    model: pm.Model,
    outputs: Sequence[Variable],
    compile_kwargs: Mapping[str, Any] | None,
    leading: Sequence[Variable] = (),
) -> tuple[Any, list[str]]:
    """A function of the leading inputs and then of the named values, which it does not check."""
    used = set(graph_inputs(outputs))
    values = [value for value in model.value_vars if value in used]
    function = compile_function(
        [pytensor.In(variable, borrow=True) for variable in (*leading, *values)],
        [pytensor.Out(output, borrow=True) for output in outputs],
        **{"on_unused_input": "ignore", **(compile_kwargs or {})},
    )
    function.trust_input = True
    return function, [value.name for value in values]


class Evaluator:
    """The values at a point of some expressions, or named tuples of them.

    They last only until the next call.
    """

    def __init__(
        self, model: pm.Model, outputs: Sequence[Variable], compile_kwargs: Mapping[str, Any] | None
    ) -> None:
        self._regroup, outputs = Regrouper(outputs), flatten(outputs)
        self._values: list[Any] = [None] * len(outputs)
        self._looked_up: dict[int, str] = {}
        computed = {}
        for i, output in enumerate(model.replace_rvs_by_values(list(outputs))):
            if all(isinstance(root, Constant) for root in graph_inputs([output])):
                self._values[i] = np.array(evaluate(output), order="C")
            elif output in model.value_vars:
                self._looked_up[i] = output.name
            else:
                computed[i] = output
        self._computed = list(computed)
        if computed:
            self._function, self._names = compile_for_points(
                model, list(computed.values()), compile_kwargs
            )

    def __call__(self, point: Point) -> list[Any]:
        values = self._values.copy()
        for i, name in self._looked_up.items():
            values[i] = point[name]
        if self._computed:
            results = self._function(*[np.asarray(point[name]) for name in self._names])
            for i, result in zip(self._computed, results, strict=True):
                values[i] = result
        return self._regroup(values)
