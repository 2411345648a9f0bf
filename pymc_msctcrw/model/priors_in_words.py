"""A model's priors as text, for the trace to carry into a report."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from .._compat import Variable
from .graph import data_inputs, evaluate, random_parents, unwrap

# PyTensor's own parameters, which for some families are not those that the user wrote.
_PARAMETERS = {
    "beta": ("alpha", "beta"),
    "dirichlet": ("a",),
    "exponential": ("scale",),
    "gamma": ("alpha", "scale"),
    "halfnormal": ("lower", "sigma"),
    "lognormal": ("mu", "sigma"),
    "normal": ("mu", "sigma"),
    "uniform": ("lower", "upper"),
}


def _in_words(value: Variable) -> str:
    # pm.Data goes by its name, because its value may change before sampling.
    changeable = [root for root in data_inputs(value) if not isinstance(root, pt.TensorConstant)]
    if parents := random_parents([value]) + changeable:
        names = ", ".join(str(parent.name) for parent in parents)
        return names if unwrap(value) is parents[0] else f"f({names})"
    value = unwrap(value)
    numbers = np.squeeze(value.data if isinstance(value, pt.TensorConstant) else evaluate(value))
    digits = {"all": "{:.4g}".format}
    text = np.array2string(numbers, separator=", ", threshold=16, formatter=digits)  # type: ignore[arg-type]
    return " ".join(text.split())


def _prior_in_words(model: pm.Model, variable: Variable) -> str:
    op = variable.owner.op
    text = getattr(op, "_print_name", [type(op).__name__])[0]
    if names := _PARAMETERS.get(getattr(op, "name", "")):
        pairs = zip(names, op.dist_params(variable.owner), strict=True)
        text += f"({', '.join(f'{name}={_in_words(value)}' for name, value in pairs)})"
    transform = model.rvs_to_transforms[variable]
    chain = getattr(transform, "transform_list", [transform])
    return text + ", ordered" * any(getattr(link, "name", "") == "ordered" for link in chain)


def priors_in_words(model: pm.Model) -> dict[str, str]:
    """Of the variables declared so far. A family that is not listed above gets only its name."""
    ours = ("state_path", "ctcrw", "error_weights", "habitat")
    variables = [rv for rv in model.free_RVs if getattr(rv.owner.op, "name", "") not in ours]
    return {variable.name: _prior_in_words(model, variable) for variable in variables}
