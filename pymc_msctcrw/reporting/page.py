"""Putting the report together."""

import os

import pandas as pd

from .._compat import Trace
from ..plots.quantities import unit_of
from ..results.fix_errors import fix_errors, is_wild
from ..results.prediction import can_locate
from ..results.safe_files import replacing
from ..results.summary import estimates
from ..results.trace import Fit
from ..tracks.inside import notes_of
from ..tracks.overview import by_animal, facts
from .figures import pictures
from .tables import estimate_rows, glossary, mode_rows, run_facts, wild_rows
from .verdict import judge


def render(idata: Trace, fit: Fit, table: pd.DataFrame, errors: pd.DataFrame | None = None) -> str:
    """The page, given the table of estimates and perhaps that of `fix_errors`."""
    import jinja2  # here, so that importing the package does not pay for it

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    tracks = fit.tracks
    if errors is None and can_locate(fit):
        errors = fix_errors(idata, name=fit.name)
    return environment.get_template("page.html").render(
        animals=tracks.animals,
        states=fit.states,
        verdict=judge(idata, fit, table),
        stopped=fit.settings.get("stopped"),
        facts=facts(tracks),
        notes=notes_of(tracks),
        by_animal=by_animal(tracks).rename(columns=str.capitalize),
        length_unit=unit_of("position", tracks),
        time_unit=unit_of("tau", tracks),
        estimates=estimate_rows(fit, table),
        glossary=glossary(fit, table),
        pictures=pictures(idata, fit, errors),
        n_wild=None if errors is None else int(is_wild(errors).sum()),
        wild=None if errors is None else wild_rows(errors),
        heavy_tails=fit.has("error_df"),
        has_blanks=table["mean"].isna().any(),
        modes=mode_rows(fit.settings.get("modes", [])),
        priors=fit.settings.get("priors") or fit.about.get("priors"),
        own_model=not fit.settings,
        run=run_facts(fit),
    )


def report(idata: Trace, file: str | os.PathLike[str], *, name: str | None = None) -> None:
    """Write one HTML page that needs no other file, no network and no scripts.

    It gives the verdict on convergence, then the data, estimates, figures, modes, priors, versions
    and seed. Where a figure cannot be drawn for the model, the page says why.

    Parameters
    ----------
    idata : trace
        From `fit`, `sample`, `pm.sample` or `load`.
    file : path
        An existing file is replaced, and only once the new one is complete.
    name : str, optional
        Which `CTCRW`, if there are several.
    """
    fit = Fit(idata, name)
    with replacing(file) as scratch:
        scratch.write_text(render(idata, fit, estimates(fit)), encoding="utf-8")
