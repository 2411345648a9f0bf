"""Reading back what the distributions put into a trace. See docs/format.md."""

import functools
import json
import warnings
from collections.abc import Callable
from functools import cached_property
from operator import itemgetter
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from .._compat import Trace, groups
from ..kernels.jit import Floats, Ints
from ..kernels.parameters import DECLARED, Parameters
from ..model.ctcrw_arguments import CTCRWArguments
from ..model.error_terms import BY_FIX, ErrorTerm
from ..model.errors import Errors
from ..model.factors import DESIGN, EFFECTS, Factor, LogLinear
from ..model.full_array import full_array_message, full_paths
from ..model.habitat_terms import without_errors
from ..model.path_arguments import ONE_STATE, PathArguments
from ..model.record import WEIGHTS, descriptions, kept_name, part_name, place_stat
from ..model.values import require_count
from ..tracks.inside import layout_of, with_positions
from ..tracks.layout import Layout
from ..tracks.packing import unpack
from ..tracks.tracks import Tracks

FIT_ATTRIBUTE, DECODED_ATTRIBUTE = "pymc_msctcrw_fit", "pymc_msctcrw_decoded"

Pick = Callable[[Floats], Any]
_FIRST = itemgetter((0, 0))
Result = TypeVar("Result")


def _evenly_spaced(available: NDArray[np.bool_], count: int | None) -> list[tuple[int, int]]:
    if count is not None:
        require_count(count, "draws", 1)
    indices = [(chain, draw) for chain, draw in np.argwhere(available).tolist()]
    count = min(count or len(indices), len(indices))
    return [indices[(2 * i + 1) * len(indices) // (2 * count)] for i in range(count)]


class Fit:
    """One CTCRW's share of a trace.

    It keeps what has been worked out from it, so the draws must not change while it is in use.
    """

    def __init__(self, idata: Trace, name: str | None) -> None:
        self.idata, self.groups = idata, groups(idata)
        if "posterior" not in self.groups:
            raise ValueError("idata has no posterior. Pass the result of sampling.")
        self.posterior = self.groups["posterior"]
        if not all(self.posterior.sizes.get(axis) for axis in ("chain", "draw")):
            raise ValueError(
                "The posterior has no chain axis, or no draws. Select with lists or slices, as in "
                "idata.sel(chain=[0], draw=slice(100, None)), and do not average or stack them."
            )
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
        if self.path_name is not None and self.path_name not in self.descriptions:
            raise ValueError(
                f"The trace does not describe {self.path_name}, as happens when pm.do fixes a path "
                "and prunes the model. Sample again without prune_vars=True."
            )
        self.states: list[str] = self.about["states"]
        self.settings: dict[str, Any] = json.loads(idata.attrs.get(FIT_ATTRIBUTE, "{}"))
        self.shape = (self.posterior.sizes["chain"], self.posterior.sizes["draw"])
        priors = (pair for d in self.descriptions.values() for pair in d.get("priors", {}).items())
        self.about["priors"] = {name: text for name, text in priors if name in self.posterior}
        habitats = (n for n, about in self.descriptions.items() if about.get("fixes") == self.name)
        self.habitat_name = next(habitats, None)
        owners = filter(None, (self.name, self.path_name, self.habitat_name))
        self._owners = {part: o for o in owners for part in self.descriptions[o]["parts"]}
        self._arguments: dict[str, Floats] = {}
        self.worked_out: dict[Callable[..., Any], Any] = {}

    def record(self, settings: dict[str, Any]) -> None:
        """Add to the settings, which only a trace from `fit` has."""
        self.settings |= settings
        self.idata.attrs = {**self.idata.attrs, FIT_ATTRIBUTE: json.dumps(self.settings)}

    @cached_property
    def full_paths(self) -> list[str]:
        return full_paths(self.idata)

    @cached_property
    def tracks(self) -> Tracks:
        matrix = self.constants[part_name(self.name, "tracks")].to_numpy()
        tracks, xy = unpack(matrix, self.about["tracks"]), self.observed(self.name)
        if xy is None or np.array_equal(xy, layout_of(tracks).xy, equal_nan=True):
            return tracks
        # pm.observe has replaced the fixes that the CTCRW recorded.
        return with_positions(tracks, xy)

    @property
    def layout(self) -> Layout:
        return layout_of(self.tracks)

    def observed(self, variable: str) -> Floats | None:
        """The data that a distribution was given, if the trace has it."""
        for group in (self.groups.get("observed_data", xr.Dataset()), self.constants):
            if variable in group:
                return group[variable].to_numpy()
        return None

    def require_fixes(self) -> None:
        if self.name in self.posterior:
            raise ValueError(
                f"{self.name} was not observed, so the trace has no fixes to go by. "
                "Pass the tracks as observed=, and sample again."
            )

    def thinned(self, count: int | None) -> list[tuple[int, int]]:
        """The chain and draw of `count` evenly spaced draws, or of all."""
        return _evenly_spaced(np.ones(self.shape, bool), count)

    @cached_property
    def kept_places(self) -> dict[str, Ints]:
        """(chain, draw), for each variable that the trace has in only some of its draws."""
        stats = self.groups.get("sample_stats", xr.Dataset())
        variables = filter(None, (part_name(self.name, WEIGHTS), self.habitat_name))
        names = {variable: place_stat(variable) for variable in variables}
        if not (names := {variable: name for variable, name in names.items() if name in stats}):
            return {}
        kept = {axis: self.posterior[axis].to_numpy() for axis in ("chain", "draw")}
        # Draws that were resampled have repeated numbers, which cannot be looked up.
        differing = {a: at for a, at in kept.items() if not np.array_equal(at, stats[a])}
        return {variable: stats[name].sel(differing).to_numpy() for variable, name in names.items()}

    def whole_draws(self, count: int | None) -> list[tuple[int, int]]:
        """As `thinned`, but among the draws that `conditions` can answer for."""
        is_whole = np.ones(self.shape, bool)
        for places in self.kept_places.values():
            is_whole &= places >= 0
        if not is_whole.any():
            raise ValueError(
                "The trace keeps its errors' weights or true positions for some draws only, and "
                "none of those is left. Select more of the draws."
            )
        return _evenly_spaced(is_whole, count)

    def value(self, variable: str, index: tuple[int, int]) -> Floats:
        """In one of the `whole_draws`."""
        if variable not in self.kept_places:
            return np.array(self.draws(variable)[index], order="C")
        kept = self.constants[kept_name(variable)].to_numpy()
        return kept[self.kept_places[variable][index]].astype(float)

    def weights(self, index: tuple[int, int]) -> Floats | None:
        """Of heavy-tailed errors, in one draw."""
        return self.value(self.variable_of(WEIGHTS), index) if self.has(WEIGHTS) else None

    def conditions(self, index: tuple[int, int]) -> tuple[Floats, Parameters]:
        """What the smoother goes by in one draw: the fixes, or else a `Habitat`'s positions."""
        if self.habitat_name is None:
            return self.layout.xy, self.parameters(index)
        parameters = self.ctcrw_arguments(itemgetter(index)).for_kernels(self.layout)
        return self.value(self.habitat_name, index), without_errors(parameters, len(self.tracks))

    def parameters(self, index: tuple[int, int]) -> Parameters:
        """Those of the fixes in one draw, with its weights applied."""
        return self.ctcrw_arguments(itemgetter(index)).for_kernels(self.layout, self.weights(index))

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

    @property
    def is_by_speed(self) -> bool:
        """Whether `fit` fixed tau, to tell the states apart by speed."""
        return self.settings.get("states_by") == "speed"

    @property
    def is_decoded(self) -> bool:
        """Whether its parameters were learnt from other tracks."""
        return DECODED_ATTRIBUTE in self.idata.attrs

    @cached_property
    def learnt_on(self) -> dict[str, Any]:
        """The median `interval` and the `longest` segment of the tracks that were fitted.

        A decoded trace also has the states that were `rare` in them.
        """
        if self.is_decoded:
            return json.loads(self.idata.attrs[DECODED_ATTRIBUTE])
        return {"interval": self.layout.median_interval(), "longest": float(self.layout.time.max())}

    def means_argument(self, variable: str) -> bool:
        """Whether the variable is the argument of that name. A user's `beta` may be anything."""
        if variable not in self.posterior or not self.has(variable):
            return False
        return bool(self.settings) or np.array_equal(self.draws(variable), self.argument(variable))

    def has(self, part: str) -> bool:
        """Whether the CTCRW, its path or its habitat was given this argument."""
        return part in self._owners or part + EFFECTS in self._owners

    def variable_of(self, part: str) -> str:
        return part_name(self._owners[part], part)

    def argument(self, part: str) -> Floats:
        """One of the CTCRW's or its path's arguments."""
        if part not in self._arguments:
            self._arguments[part] = self.draws(self.variable_of(part))
        return self._arguments[part]

    def _picked(self, part: str, pick: Pick) -> Any:
        if not self.has(part):
            return None
        is_random = self.variable_of(part) in self.posterior
        return np.array((pick if is_random else _FIRST)(self.argument(part)), order="C")

    def _picked_factor(self, part: str, pick: Pick, pick_effects: Pick | None) -> Factor:
        """Or any other argument, if it was not given as `log_linear`."""
        if not self.has(part + EFFECTS):
            return self._picked(part, pick)
        design = self._picked(part + DESIGN, _FIRST)
        return LogLinear(design, self._picked(part + EFFECTS, pick_effects or pick))

    def ctcrw_arguments(self, pick: Pick, pick_effects: Pick | None = None) -> CTCRWArguments:
        """`pick` takes one value from an array of (chain, draw, ...).

        `pick_effects` takes its place for the effects of covariates, which may be negative.
        """
        errors = {part: self._picked(part, pick) for part in Errors._fields}
        for part in filter(self.has, BY_FIX):
            group = self._picked(f"{part}_group", _FIRST)
            errors[part] = ErrorTerm(errors[part], group)
        movement = {
            p: self._picked_factor(p, pick, pick_effects) for p in filter(self.has, DECLARED)
        }
        return CTCRWArguments(movement, Errors(**errors))

    def path_arguments(self, pick: Pick) -> PathArguments:
        if self.path_name is None:
            return ONE_STATE
        return PathArguments._make(
            self._picked_factor(p, pick, None) for p in PathArguments._fields
        )

    def label(self, states: Ints) -> Any:
        """The states' names if the model gave them any, and else their numbers."""
        numbered = self.states == [str(state) for state in range(len(self.states))]
        return states if numbered else pd.Index(self.states)[states]

    def paths(self) -> Floats:
        """(chain, draw, bouts), in the stored form."""
        if self.path_name is None:
            return np.zeros((*self.shape, len(self.layout.segments)))
        return self.draws(self.path_name)

    def own_variables(self) -> set[str]:
        """The names of the distributions, and of everything that they added."""
        parts = {
            part_name(o, part) for o, about in self.descriptions.items() for part in about["parts"]
        }
        return parts | set(self.descriptions)


def open_fit(idata: Trace | Fit, name: str | None) -> Fit:
    """For a public function. The command and the report give it their own `Fit`, to share it."""
    if isinstance(idata, Fit):
        return idata
    fit = Fit(idata, name)
    for path in fit.full_paths:
        warnings.warn(full_array_message(path), stacklevel=3)
    return fit


def once(function: Callable[[Fit], Result]) -> Callable[[Fit], Result]:
    """Work it out only once for each `Fit`. Callers must not change the result."""

    @functools.wraps(function)
    def remembered(fit: Fit) -> Result:
        if function not in fit.worked_out:
            fit.worked_out[function] = function(fit)
        return fit.worked_out[function]

    return remembered
