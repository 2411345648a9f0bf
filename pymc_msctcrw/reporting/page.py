"""Putting the report together."""

import os

from .._compat import Trace
from ..maps.embedding import map_html
from ..maps.templates import fill
from ..plots.quantities import unit_of
from ..results.diagnosis import Diagnosis, diagnose
from ..results.estimates import estimates
from ..results.fix_errors import errors_if_known, is_wild
from ..results.safe_files import replacing
from ..results.trace import Fit, open_fit
from ..tracks.inside import notes_of
from ..tracks.overview import by_animal, facts
from .figures import pictures
from .findings import findings
from .methods import methods
from .tables import estimate_rows, glossary, mode_rows, run_facts, wild_rows
from .verdict import judge


def render(fit: Fit, diagnosis: Diagnosis) -> str:
    tracks, table, errors = fit.tracks, estimates(fit), errors_if_known(fit)
    paragraph, references = methods(fit)
    return fill(
        "reporting/page.html",
        findings=findings(fit),
        map=None if fit.name in fit.posterior else map_html(fit),
        methods=paragraph,
        references=references,
        animals=tracks.animals,
        states=fit.states,
        verdict=judge(fit, diagnosis),
        stopped=None if fit.settings.get("fell_short") else fit.settings.get("stopped"),
        facts=facts(tracks),
        notes=notes_of(tracks),
        by_animal=by_animal(tracks).rename(columns=str.capitalize),
        length_unit=unit_of("position", tracks),
        time_unit=unit_of("tau", tracks),
        estimates=estimate_rows(fit, table),
        glossary=glossary(fit, table),
        pictures=pictures(fit),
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
    """Write one HTML page that needs no other file and no network.

    It leads with the verdict on convergence, what each state is like, the map, the time budget and
    the distance. Then come the checks, parameters, data and priors, and a paragraph of methods.
    Where a figure cannot be drawn for the model, the page says why.

    Parameters
    ----------
    idata : trace
        From `fit`, `sample`, `pm.sample` or `load`.
    file : path
        An existing file is replaced, and only once the new one is complete.
    name : str, optional
        Which `CTCRW`, if there are several.
    """
    fit = open_fit(idata, name)
    with replacing(file) as scratch:
        scratch.write_text(render(fit, diagnose(fit)), encoding="utf-8")
