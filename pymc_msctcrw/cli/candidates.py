"""The models that one `msctcrw fit` command asks for. If there are several, it compares them."""

import argparse
from typing import Any, NamedTuple

from .covariate_options import formula_sets, habitat_keywords
from .fit_options import keywords_for_fit


class Candidate(NamedTuple):
    n_states: int
    keywords: dict[str, Any]  # for `fit`
    differing: dict[str, str]  # those of its formulas that are being compared
    folder_name: str

    def __str__(self) -> str:
        formulas = (f"{name} {text}" for name, text in self.differing.items())
        return ", ".join([f"{self.n_states} state(s)", *formulas])


def candidates(arguments: argparse.Namespace) -> list[Candidate]:
    """In a comparison, a model with one state does without the switching formula."""
    sets, found = formula_sets(arguments), list[Candidate]()
    habitat = habitat_keywords(arguments)
    if habitat and len(sets) * len(arguments.states) > 1:
        raise ValueError(
            "Fits with --habitat, --allowed or --forbidden cannot be compared. Choose the states "
            "and the formulas without those options, and then fit the chosen model with them."
        )
    compared = [name for name in sets[0] if len({each[name] for each in sets}) > 1]
    for n_states in arguments.states:
        for number, formulas in enumerate(sets, 1):
            if n_states == 1 and len(arguments.states) > 1 and "switching" in formulas:
                formulas = formulas | {"switching": "~ 1"}
            keywords = keywords_for_fit(arguments) | formulas | habitat
            name = f"states_{n_states}" + f"_formulas_{number}" * (len(sets) > 1)
            if (n_states, keywords) not in [each[:2] for each in found]:
                found.append(
                    Candidate(n_states, keywords, {n: formulas[n] for n in compared}, name)
                )
    return found
