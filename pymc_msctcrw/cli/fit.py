"""`msctcrw fit`."""

import argparse
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ..fitting.covariates import columns_named, given_among
from ..fitting.fit import fit_undiagnosed
from ..fitting.request import MOST_STATES, state_labels, states_and_covariates
from ..reporting.tables import as_text
from ..results import comparison
from ..results.diagnosis import diagnose, has_converged, sampling_problems
from ..results.estimates import estimates
from ..results.safe_files import remove_scratch, write_csv
from ..results.trace import Fit
from ..tracks.inside import layout_of
from ..tracks.tracks import Tracks
from . import covariate_options, study, track_options
from .candidates import Candidate, candidates
from .example import TRUTH, example_tracks
from .fit_files import COMPARISON, FILES, INTERRUPTED, warn_of_leftovers, write_results
from .fit_options import NOT_CONVERGED, add_options
from .output import check_folder, write_all

_CHECKPOINT = "checkpoint.nc"


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "fit", help="fit a tracking file", description="Fit a tracking file."
    )
    add_options(parser)
    parser.set_defaults(run=run)


class Ending(NamedTuple):
    """Of one fit, or of all those in a comparison."""

    converged: bool
    out_of_time: bool = False

    @classmethod
    def of(cls, fit: Fit) -> "Ending":
        return cls(has_converged(fit), fit.settings.get("out_of_time", False))


def _is_resumed(folder: Path | None, arguments: argparse.Namespace) -> bool:
    """Such a fit was given its folder when it began, and may have written some of the files."""
    return arguments.resume and folder is not None and (folder / _CHECKPOINT).is_file()


def _fit_one(
    tracks: Tracks, model: Candidate, folder: Path | None, arguments: argparse.Namespace
) -> Fit:
    """Fit, print and write."""
    given = model.keywords.copy()
    overwrite = arguments.overwrite or _is_resumed(folder, arguments)
    if folder is not None:
        folder.mkdir(parents=True, exist_ok=True)
        if not arguments.resume:
            (folder / _CHECKPOINT).unlink(missing_ok=True)
        given |= {"checkpoint": folder / _CHECKPOINT, "resume": arguments.resume}
    fit = fit_undiagnosed(
        tracks,
        model.n_states,
        cores=arguments.cores,
        random_seed=arguments.seed,
        progressbar=sys.stdout.isatty(),
        **given,
    )
    diagnosis = diagnose(fit)
    diagnosis.show()
    print(as_text(estimates(fit)).to_string(), end="\n\n")
    if arguments.example:
        print("Simulated from", ", ".join(f"{name} = {value}" for name, value in TRUTH.items()))
    elif layout_of(tracks).dated and tracks.crs is not None:
        print("Units: kilometres and hours.")
    if folder is not None:
        if fit.settings["interrupted"] and any((folder / name).exists() for name in FILES):
            folder, overwrite = folder / INTERRUPTED, True
        write_results(fit, diagnosis, folder, overwrite)
    if fit.settings["interrupted"]:
        chains, draws = fit.shape
        raise KeyboardInterrupt(f"the results are from {chains} chain(s) of {draws} draws.")
    return fit


@contextmanager
def _warnings_about(subject: str) -> Iterator[None]:
    show = warnings.showwarning
    with warnings.catch_warnings():
        warnings.showwarning = lambda text, *rest, **kw: show(f"{subject}: {text}", *rest, **kw)
        yield


def _fit_and_compare(
    tracks: Tracks,
    models: list[Candidate],
    folders: list[Path | None],
    arguments: argparse.Namespace,
) -> Ending:
    elpds, endings = [], []
    for model, folder in zip(models, folders, strict=True):
        print(f"With {model}:", flush=True)
        try:
            with _warnings_about(f"With {model}"):
                fit = _fit_one(tracks, model, folder, arguments)
                elpds.append(
                    comparison.estimate_elpd(fit, not sampling_problems(fit), model.differing)
                )
                endings.append(Ending.of(fit))
        except KeyboardInterrupt as interrupt:
            message = f"no comparison was made. Stopped at {model}"
            raise KeyboardInterrupt(": ".join([message, *interrupt.args])) from None
        print()

    table = comparison.compare(elpds)
    print(table.to_string(index=False, float_format="{:.1f}".format), end="\n\n")
    print(comparison.conclusion(table), flush=True)
    for doubt in comparison.doubts(table):
        warnings.warn(doubt, stacklevel=1)
    if arguments.out is not None:
        write_all(arguments.out, {COMPARISON: partial(write_csv, table)}, overwrite=True)
        warn_of_leftovers(arguments.out, [COMPARISON, *(f.name for f in folders if f)])
    return Ending(all(e.converged for e in endings), any(e.out_of_time for e in endings))


def _folders(models: list[Candidate], arguments: argparse.Namespace) -> list[Path | None]:
    """Where each fit goes. All are checked before the first fit starts."""
    out = arguments.out
    if out is None:
        if arguments.resume:
            raise ValueError("--resume needs --out, the folder of the unfinished fit.")
        return [None] * len(models)
    folders = [out / model.folder_name if len(models) > 1 else out for model in models]
    resumed = [folder for folder in folders if _is_resumed(folder, arguments)]
    if len(models) > 1:
        check_folder(out, [COMPARISON], arguments.overwrite or bool(resumed))
    for folder in folders:
        if (folder / _CHECKPOINT).exists() and not (arguments.resume or arguments.overwrite):
            raise OSError(
                f"{folder} holds an unfinished fit. Pass --resume to go on with it, or "
                "--overwrite to start again."
            )
        check_folder(folder, FILES, arguments.overwrite or folder in resumed)
    return list(folders)


def _tracks(models: list[Candidate], arguments: argparse.Namespace) -> Tracks:
    """A fault in the last model's covariates is found here, and not after fitting the first."""
    tracks = example_tracks() if arguments.example else track_options.read(arguments)
    tracks = covariate_options.add_covariates(track_options.prepare(tracks, arguments), arguments)
    for model in models:
        tracks = covariate_options.with_sun_for(tracks, columns_named(given_among(model.keywords)))
        states_and_covariates(tracks, model.n_states, model.keywords)
    return tracks


def run(arguments: argparse.Namespace) -> int:
    if (most := max(arguments.states)) > MOST_STATES:
        raise ValueError(f"--states is {most}. Fit at most {MOST_STATES} states.")
    if arguments.state_names and len(arguments.states) > 1:
        raise ValueError(
            "--state-names fits one number of states. Leave it out to compare several."
        )
    state_labels(arguments.state_names, most)
    models = candidates(arguments)
    study.check_options(models, arguments)
    folders = [] if arguments.each else _folders(models, arguments)
    tracks = _tracks(models, arguments)
    print(tracks, end="\n\n", flush=True)
    if arguments.each:
        ending = Ending(study.fit_animals(tracks, models[0], arguments))
    elif len(folders) > 1:
        ending = _fit_and_compare(tracks, models, folders, arguments)
    else:
        ending = Ending.of(_fit_one(tracks, models[0], arguments.out, arguments))
    for folder in filter(None, folders):
        if not ending.out_of_time:
            (folder / _CHECKPOINT).unlink(missing_ok=True)
        for name in (_CHECKPOINT, *FILES):
            remove_scratch(folder / name)
    if arguments.out is None:
        print("Nothing was written. Pass --out DIR to keep the results.")
    elif ending.out_of_time:
        print("To go on sampling from here, run the same command with --resume.")
    return NOT_CONVERGED if arguments.strict and not ending.converged else 0
