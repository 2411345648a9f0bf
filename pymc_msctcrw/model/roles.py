"""Marks that tell the registered steps which variables to ask for.

PyMC chooses a step from the variable alone, so the distributions leave a mark on their parents.
A mark is only a hint: each step checks the whole model when it is built.
"""

from typing import Literal

from .._compat import Variable

Role = Literal["rates", "jump_probs", "factor", "wild_share", "movement", "for_nuts"]


def mark(variable: Variable, role: Role) -> None:
    setattr(variable.tag, f"msctcrw_{role}", True)


def has_role(variable: Variable, role: Role) -> bool:
    return hasattr(variable.tag, f"msctcrw_{role}")
