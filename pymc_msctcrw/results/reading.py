"""Reading back what the distributions put into a trace. See docs/format.md."""

import json
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from .._compat import Trace, groups
from ..kernels.jit import Floats
from ..model.errors import ErrorTerm
from ..model.movement import Movement
from ..model.record import DESCRIPTION, FORMAT_VERSION, SEPARATOR, part_name
from ..tracks.packing import unpack
from ..tracks.tracks import Tracks

FIT_ATTRIBUTE = "pymc_msctcrw_fit"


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


class Fit:
    """One CTCRW's share of a trace."""

    def __init__(self, idata: Trace, name: str | None) -> None:
        self.groups = groups(idata)
        if "posterior" not in self.groups:
            raise ValueError("idata has no posterior. Pass the result of sampling.")
        self.posterior = self.groups["posterior"]
        self.constants = self.groups.get("constant_data", xr.Dataset())
        self.descriptions = descriptions(self.constants)
        names = [key for key, about in self.descriptions.items() if about["kind"] == "CTCRW"]
        if not names:
            raise ValueError(
                "idata holds no CTCRW. Sample a model that has one, and keep the trace's "
                "constant_data group."
            )
        if name not in names and (name is not None or len(names) > 1):
            raise ValueError(f"name is {name!r}. Pass name= to pick a CTCRW from {names}.")
        self.name = name or names[0]
        self.about = self.descriptions[self.name]
        self.path_name: str | None = self.about["path"]
        self.states: list[str] = self.about["states"]
        self.settings: dict[str, Any] = json.loads(idata.attrs.get(FIT_ATTRIBUTE, "{}"))
        self.shape = (self.posterior.sizes["chain"], self.posterior.sizes["draw"])

    @cached_property
    def tracks(self) -> Tracks:
        return unpack(
            self.constants[part_name(self.name, "tracks")].to_numpy(), self.about["tracks"]
        )

    def draws(self, variable: str) -> Floats:
        """(chain, draw, ...), also for a constant."""
        if variable in self.posterior:
            return self.posterior[variable].transpose("chain", "draw", ...).to_numpy()
        for group in (self.constants, self.groups.get("observed_data", xr.Dataset())):
            if variable in group:
                value = group[variable].to_numpy()
                return np.broadcast_to(value, self.shape + value.shape)
        raise ValueError(
            f"The trace has no {variable!r}. Sample again with it in var_names, or without those."
        )

    def parameter(self, part: str) -> Floats:
        """One of the CTCRW's or its path's arguments."""
        of_path = self.path_name is not None and part in self.descriptions[self.path_name]["parts"]
        return self.draws(part_name(str(self.path_name) if of_path else self.name, part))

    def movement(self, pick: Callable[[Floats], Any]) -> Movement:
        """The CTCRW's parameters. `pick` takes one value from an array of (chain, draw, ...)."""

        def value(part: str) -> Any:
            return np.array(pick(self.parameter(part))) if part in self.about["parts"] else None

        def term(part: str) -> ErrorTerm:
            group = self.constants.get(part_name(self.name, f"{part}_group"))
            return ErrorTerm(value(part), None if group is None else group.to_numpy())

        errors = term("error_sd"), term("error_scale")
        return Movement(value("beta"), value("sigma"), *errors, value("initial_velocity_sd"))

    def paths(self) -> Floats:
        """(chain, draw, stays), in the stored form."""
        if self.path_name is None:
            return np.zeros((*self.shape, len(self.tracks._layout.segments)))
        return self.draws(self.path_name)

    def own_variables(self) -> set[str]:
        """The names of the distributions, and of everything that they added."""
        parts = {
            part_name(o, part) for o, about in self.descriptions.items() for part in about["parts"]
        }
        return parts | set(self.descriptions)
