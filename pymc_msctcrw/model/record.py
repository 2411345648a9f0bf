"""What the distributions put into a trace, so that results need no model. See docs/format.md."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from .._compat import Variable
from .coordinates import is_named_in
from .graph import is_symbolic, substitute, with_stand_ins
from .priors_in_words import priors_in_words
from .values import Value

FORMAT_VERSION = 3
SEPARATOR = "__"
DESCRIPTION = "description"

WEIGHTS = "weights"  # of heavy-tailed errors


def part_name(owner: str, part: str) -> str:
    return f"{owner}{SEPARATOR}{part}"


def _owner_and_kind(variable: str) -> tuple[str, str]:
    owner = variable.removesuffix(SEPARATOR + WEIGHTS)
    return owner, "positions" if owner == variable else WEIGHTS


def kept_name(variable: str) -> str:
    """Where a trace that leaves out the weights, or a `Habitat`, has them for some draws."""
    owner, kind = _owner_and_kind(variable)
    return part_name(owner, f"kept_{kind}")


def place_stat(variable: str) -> str:
    """The sampler statistic with each draw's place among those, or -1."""
    owner, kind = _owner_and_kind(variable)
    return part_name(owner, f"{kind}_place")


def other_terms_stat(path: str) -> str:
    """The sampler statistic that exists if the path has terms that the trace does not record."""
    return f"{path}_other_terms"


def require_known_format(version: Any, what: str) -> None:
    if not isinstance(version, int | np.integer) or version > FORMAT_VERSION:
        raise ValueError(
            f"{what} has format {version}, and this release reads formats up to "
            f"{FORMAT_VERSION}. Upgrade pymc_msctcrw."
        )


def descriptions(constants: xr.Dataset) -> dict[str, dict[str, Any]]:
    """Each StatePath's and CTCRW's description, by name."""
    found = {}
    for variable, data in constants.items():
        owner, _, part = str(variable).rpartition(SEPARATOR)
        if part == DESCRIPTION and data.dtype == np.uint8:
            found[owner] = json.loads(data.to_numpy().tobytes())
            require_known_format(found[owner].get("format"), f"The trace of {owner!r}")
    return found


class Formula(NamedTuple):
    """A part that is computed from the model's variables, which it knows only by name."""

    output: Variable
    names: dict[Variable, str]  # of the output's inputs

    @classmethod
    def of(cls, model: pm.Model, value: Variable) -> "Formula":
        output, originals = with_stand_ins(value, lambda variable: is_named_in(model, variable))
        return cls(output, {new: old.name for new, old in originals.items()})


def _add(model: pm.Model, name: str, value: Value) -> None:
    if is_symbolic(value):
        pm.Deterministic(name, value, model=model)
    else:  # a constant, or pm.set_data could change the record without the model
        model.register_data_var(pt.constant(value, name))


def record(
    model: pm.Model, owner: Variable, description: dict[str, Any], parts: Mapping[str, Value | None]
) -> None:
    """Add the parts, as Deterministics or data, and a JSON description that lists them.

    A part that is already in the model under its own name is only listed.
    """
    present = {part: value for part, value in parts.items() if value is not None}
    about = {"format": FORMAT_VERSION, "parts": list(present), "priors": priors_in_words(model)}
    text = json.dumps(about | description)
    present[DESCRIPTION] = np.frombuffer(text.encode(), np.uint8)
    # The Op is what every transformation of the model keeps, so it holds a copy for `restore`.
    kept = owner.owner.op.recorded = {}
    for part, value in present.items():
        name = part_name(owner.name, part)
        if getattr(value, "name", None) != name:
            value = value if is_symbolic(value) else np.array(value)
            kept[name] = Formula.of(model, value) if is_symbolic(value) else value
            _add(model, name, value)


def restore(model: pm.Model, owner: Variable) -> None:
    """Put back the parts that pruning has removed, because no data depend on them."""
    known = model.root.named_vars
    for name, part in getattr(owner.owner.op, "recorded", {}).items():
        if name in known:
            _require_untouched(model, name, part)
        elif not isinstance(part, Formula):
            _add(model, name, part)
        elif all(source in known for source in part.names.values()):
            inputs = {stand_in: known[source] for stand_in, source in part.names.items()}
            _add(model, name, substitute(part.output, inputs))


def _require_untouched(model: pm.Model, name: str, part: Any) -> None:
    variable = model.root.named_vars[name]
    if isinstance(part, Formula):
        untouched = variable in model.root.deterministics
    else:
        data = getattr(variable, "data", None)
        untouched = isinstance(data, np.ndarray) and np.array_equal(data, part, equal_nan=True)
    if not untouched:
        raise ValueError(
            f"{name} was replaced, but it is only a copy for the results, and the model does not "
            "use it. Give pm.do or pm.observe the variable that it is computed from."
        )
