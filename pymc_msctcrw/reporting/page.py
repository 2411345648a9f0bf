"""Putting the report together."""

import os

import pandas as pd

from .._compat import Trace
from ..plots.quantities import unit_of
from ..results.files import replacing
from ..results.reading import Fit
from ..results.summary import estimates
from ..tracks.overview import by_animal, facts
from .figures import pictures
from .tables import estimate_rows, glossary, mode_rows, run_facts
from .verdict import judge


def render(idata: Trace, fit: Fit, table: pd.DataFrame) -> str:
    """The page, given the table of estimates."""
    import jinja2  # here, so that importing the package does not pay for it

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    tracks = fit.tracks
    return environment.get_template("page.html").render(
        animals=tracks.animals,
        states=fit.states,
        verdict=judge(idata, fit, table),
        stopped=fit.settings.get("stopped"),
        facts=facts(tracks),
        notes=tracks._provenance.notes,
        by_animal=by_animal(tracks).rename(columns=str.capitalize),
        length_unit=unit_of("position", tracks),
        time_unit=unit_of("tau", tracks),
        estimates=estimate_rows(fit, table),
        glossary=glossary(fit, table),
        pictures=pictures(idata, fit),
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
