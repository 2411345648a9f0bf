"""What the distributions put into a trace, so that results need no model. See docs/format.md."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from .graph import is_symbolic
from .parameters import Value
from .wording import priors_in_words

FORMAT_VERSION = 2
SEPARATOR = "__"
DESCRIPTION = "description"

# The weights of heavy-tailed errors. A trace that leaves them out has those of some draws in
# `KEPT_WEIGHTS`, and each draw's place among those, or -1, in the statistic `WEIGHTS_PLACE`.
WEIGHTS, KEPT_WEIGHTS, WEIGHTS_PLACE = "weights", "kept_weights", "weights_place"


def part_name(owner: str, part: str) -> str:
    return f"{owner}{SEPARATOR}{part}"


def full_stat(path: str) -> str:
    """The sampler statistic that counts proposals lost to a full array."""
    return f"{path}_full"


def other_terms_stat(path: str) -> str:
    """The sampler statistic that exists if the path has terms that the trace does not record."""
    return f"{path}_other_terms"


def full_array_message(path: str) -> str:
    return (
        f"The array of {path!r} was full, so paths with more switches were left out and the "
        "posterior is wrong. Pass a larger max_switches and sample again."
    )


def record(
    model: pm.Model, name: str, description: dict[str, Any], parts: Mapping[str, Value | None]
) -> None:
    """Add the parts, as Deterministics or data, and a JSON description that lists them.

    A part that is already in the model under its own name is only listed.
    """
    present = {part: value for part, value in parts.items() if value is not None}
    about = {"format": FORMAT_VERSION, "parts": list(present), "priors": priors_in_words(model)}
    text = json.dumps(about | description)
    present[DESCRIPTION] = np.frombuffer(text.encode(), np.uint8)
    for part, value in present.items():
        if getattr(value, "name", None) == model.name_for(part_name(name, part)):
            continue
        if is_symbolic(value):
            pm.Deterministic(part_name(name, part), value, model=model)
        else:  # a constant, or pm.set_data could change the record without the model
            model.register_data_var(
                pt.constant(np.array(value), model.name_for(part_name(name, part)))
            )
