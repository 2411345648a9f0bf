"""A trace with a fit's parameters and other tracks. It has no path yet."""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._compat import make_trace
from ..kernels.jit import Array
from ..model.ctcrw_arguments import BY_ROW, BY_STATE, core_ndim
from ..model.error_terms import BY_FIX
from ..model.factors import DESIGN, LogLinear
from ..model.misuse import path_digest, weights_digest
from ..model.record import DESCRIPTION, FORMAT_VERSION, WEIGHTS, part_name
from ..model.stream_families import stream_values
from ..results.formulas import FITTED, designs_of, fitted_data, matrix_at, movement_factors
from ..results.one_step_ahead import require_no_other_terms
from ..results.stream_tables import stream_names
from ..results.trace import FIT_ATTRIBUTE, Fit
from ..tracks.covariates.columns import complete_values, held_values
from ..tracks.covariates.flow import flow_of
from ..tracks.inside import error_sources, layout_of
from ..tracks.packing import pack
from ..tracks.tracks import Tracks


def _require_nothing_by_row(fit: Fit) -> None:
    """A model of the user's own does not say how such values would follow for other rows."""
    require_no_other_terms(fit)
    if fit.settings:
        return
    by_row = [*filter(fit.has, ("rate_factor", *BY_ROW)), *stream_names(fit)]
    by_row += [
        p for p in filter(fit.has, BY_FIX) if fit.argument(p).ndim > 2 and not fit.has(f"{p}_group")
    ]
    if by_row:
        raise ValueError(
            f"decode cannot carry {by_row[0]} over to other tracks, as the trace has its values "
            "for the fitted rows only. Use msc.fit with a formula, or write a model of both tracks."
        )


def _by_class(fit: Fit, tracks: Tracks, column: str, codes: Array) -> Array:
    """Each new row's code: that of the fitted rows of its class."""
    old, new = (
        held_values(each, column, "The fit")[layout_of(each).has_fix]
        for each in (fit.tracks, tracks)
    )
    known = pd.Series(codes[fit.layout.has_fix], old.to_numpy()).groupby(level=0).first()
    if len(unseen := new[new.notna() & ~new.isin(known.index)]):
        raise ValueError(
            f"The new tracks have fixes whose {column} is {unseen.iloc[0]!r}, and the fit has "
            f"learnt the errors of {known.index.tolist()} only. Fit tracks that have such fixes."
        )
    return new.map(known).reindex(range(len(tracks))).fillna(-1).to_numpy(np.int64)


def _parts_by_row(fit: Fit, tracks: Tracks) -> dict[str, Array]:
    parts = {}
    if fit.settings:  # its model is made for the sources that it met
        _by_class(fit, tracks, "error_source", pd.factorize(error_sources(fit.tracks))[0])
    for part in (part for part in BY_FIX if fit.has(f"{part}_group")):
        column = fit.about.get("grouped_by", {}).get(part, "error_source" if fit.settings else None)
        if column is None:
            raise ValueError(f"This older trace does not name the classes of {part}. Sample again.")
        parts[f"{part}_group"] = _by_class(fit, tracks, column, fit.argument(f"{part}_group")[0, 0])
    if "flow" in fit.settings:
        parts["flow"] = flow_of(tracks, fit.settings["flow"])
    terms = {}
    for formula, design in designs_of(fit).items():
        values = {
            name: complete_values(tracks, name, f"The fit's {formula}")
            for name in design.covariates
        }
        terms[formula] = LogLinear(matrix_at(fit, formula, pd.DataFrame(values)), np.zeros(1))
    factors = movement_factors(terms) | {"rate_factor": terms.get("switching")}
    return parts | {name + DESIGN: factor.design for name, factor in factors.items() if factor}


def _for_animals(
    fit: Fit, draws: xr.Dataset, part: str, tracks: Tracks, rng: np.random.Generator
) -> Array:
    """A fitted animal keeps its own values, and any other draws them from the population."""
    place = pd.Index(fit.tracks.animals).get_indexer(tracks.animals)
    name = fit.variable_of(part)
    values = (
        draws[name].to_numpy()
        if name in draws
        else fit.argument(part)[:, [0] * draws.sizes["draw"]]
    )
    values = values[:, :, place]
    if (is_new := place < 0).any() and np.ptp(fit.argument(part)) > 0:
        if not (fit.settings and f"{part}_spread" in draws):
            raise ValueError(
                f"{part} has a value for each fitted animal, and none for "
                f'{tracks.animals[is_new.argmax()]!r}. Use msc.fit with pooling="partial".'
            )
        typical, spread = (
            draws[f"{part}_{n}"].to_numpy()[:, :, None] for n in ("population", "spread")
        )
        size = values[:, :, is_new].shape
        values[:, :, is_new] = typical * (
            rng.gamma(spread**-2, spread**2, size)
            if part == "rates"
            else rng.lognormal(0, spread, size)
        )
    return values


def _parts_by_animal(fit: Fit) -> list[str]:
    ranks = {name: core_ndim(name, fit.argument(name)[0, 0]) for name in filter(fit.has, BY_STATE)}
    ranks |= {"rates": 1, "jump_probs": 2} if fit.path_name else {}
    return [name for name, rank in ranks.items() if fit.argument(name).ndim > 2 + rank]


def _variable(name: str, values: Array, leading: tuple[str, ...] = ()) -> xr.DataArray:
    own = [f"{name}_dim_{axis}" for axis in range(values.ndim - len(leading))]
    return xr.DataArray(values, dims=[*leading, *own])


def carried_over(fit: Fit, tracks: Tracks, each: int, rng: np.random.Generator) -> Fit:
    """With `each` evenly spaced draws of every chain."""
    _require_nothing_by_row(fit)
    layout, (matrix, header) = layout_of(tracks), pack(tracks)
    draws = fit.posterior.isel(draw=np.arange(each) * fit.shape[1] // each).assign_coords(
        draw=range(each)
    )
    owners = [name for name in (fit.name, fit.path_name, *stream_names(fit)) if name is not None]
    about: dict[str, Any] = {
        name: fit.descriptions[name] | {"format": FORMAT_VERSION} for name in owners
    }
    about[fit.name] |= {"tracks": header, "digest": weights_digest(layout)}
    if fit.path_name is not None:
        kept_parts = [part for part in about[fit.path_name]["parts"] if part != "known_states"]
        about[fit.path_name] |= {"parts": kept_parts, "digest": path_digest(layout)}
    recorded = {part_name(owner, part) for owner in owners for part in about[owner]["parts"]}
    recorded.discard(part_name(fit.name, WEIGHTS))

    # A variable of the user's own may have been computed from the fitted path.
    kept = recorded | (set(draws) - fit.own_variables() if fit.settings else set())
    posterior = {n: draws[n] for n in draws if n in kept and "animal" not in draws[n].dims}
    constants = {n: fit.constants[n].to_numpy() for n in fit.constants if n in recorded}
    for part in _parts_by_animal(fit):
        values, name = _for_animals(fit, draws, part, tracks, rng), fit.variable_of(part)
        constants.pop(name, None)
        posterior[name] = _variable(name, values, ("chain", "draw"))
        if fit.settings:
            labels = {"animal": tracks.animals, "state": draws["state"]}
            posterior[part] = xr.DataArray(values, labels, ("chain", "draw", "animal", "state"))

    observed = {fit.name: layout.xy}
    for name, stream in fit.settings.get("streams", {}).items():
        observed[name] = stream_values(tracks, stream["column"], stream["family"])
        constants[part_name(name, "observed")] = observed[name]
    constants |= {fit.variable_of(part): v for part, v in _parts_by_row(fit, tracks).items()}
    constants[part_name(fit.name, "tracks")] = matrix
    constants |= {part_name(FITTED, name): values for name, values in fitted_data(fit).items()}
    for owner in owners:
        constants[part_name(owner, DESCRIPTION)] = np.frombuffer(
            json.dumps(about[owner]).encode(), np.uint8
        )
    axes = {axis: draws[axis] for axis in ("chain", "draw")}
    blank = np.zeros((fit.shape[0], each), np.int64)  # ArviZ would drop a group with no variable
    if fit.path_name is not None:
        posterior[fit.path_name] = xr.DataArray(blank, axes)
    datasets = {
        "posterior": xr.Dataset(posterior, axes, draws.attrs),
        "sample_stats": xr.Dataset({"cycles": xr.DataArray(blank, axes)}),
        "constant_data": xr.Dataset({name: _variable(name, v) for name, v in constants.items()}),
        "observed_data": xr.Dataset({name: _variable(name, v) for name, v in observed.items()}),
    }
    settings = {key: value for key, value in fit.settings.items() if key != "known_states"}
    return Fit(make_trace(datasets, {FIT_ATTRIBUTE: json.dumps(settings)}), fit.name)
