"""`msctcrw fit`."""

import argparse
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ..fitting.fit import fit_undiagnosed
from ..fitting.request import MOST_STATES, state_labels
from ..reporting.tables import as_text
from ..results import comparison
from ..results.diagnosis import diagnose
from ..results.estimates import estimates
from ..results.safe_files import remove_scratch, write_csv
from ..results.trace import Fit
from ..tracks.inside import layout_of
from ..tracks.tracks import Tracks
from . import track_options
from .example import TRUTH, example_tracks
from .fit_files import COMPARISON, FILES, INTERRUPTED, warn_of_leftovers, write_results
from .output import check_folder, write_all

NOT_CONVERGED = 3  # an exit status
_CHECKPOINT = "checkpoint.nc"
_PASSED_ON = ("errors", "states_by", "state_names", "pooling", "max_time")


def add_command(commands: Any) -> None:
    parser = commands.add_parser(
        "fit", help="fit a tracking file", description="Fit a tracking file."
    )
    source = parser.add_mutually_exclusive_group()
    source.add_argument("file", nargs="?", type=Path, metavar="FILE", help="the tracks")
    source.add_argument("--example", action="store_true", help="fit a simulated track instead")
    parser.add_argument(
        "--states",
        nargs="+",
        default=["2"],
        metavar="N",
        help="how many; give several numbers to fit each and compare them (default: 2)",
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="write the results here")
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results in DIR")
    parser.add_argument("--resume", action="store_true", help="go on with an unfinished fit in DIR")
    parser.add_argument(
        "--strict",
        action="store_true",
        help=f"exit with {NOT_CONVERGED} if a fit has not converged",
    )
    parser.add_argument(
        "--states-by",
        choices=["movement", "speed"],
        help="what tells states apart; use speed for very frequent fixes (default: movement)",
    )
    parser.add_argument("--state-names", nargs="+", metavar="NAME", help="slowest first")
    parser.add_argument(
        "--errors",
        choices=["robust", "stated"],
        help="allow for wild fixes and learn the errors' size, or trust the file (default: robust)",
    )
    parser.add_argument(
        "--error-sd",
        type=float,
        metavar="KM",
        help="SD of the fixes that state no error; 0 for exact fixes (default: estimate it)",
    )
    parser.add_argument(
        "--pooling",
        choices=["complete", "partial"],
        help="animals share their parameters, or vary about a common mean (default: complete)",
    )
    track_options.add_options(parser)
    sampling = parser.add_argument_group("sampling")
    sampling.add_argument(
        "--draws", type=int, help="for each chain (default: until they converge, or --max-time)"
    )
    sampling.add_argument("--tune", type=int, default=500, help="for each chain (default: 500)")
    sampling.add_argument("--chains", type=int, default=4, help="default: 4")
    sampling.add_argument("--cores", type=int, help="default: up to 4")
    sampling.add_argument("--seed", type=int, help="for a repeatable fit")
    sampling.add_argument(
        "--max-time", metavar="DURATION", help="for each fit without --draws (default: 10min)"
    )
    parser.set_defaults(run=run, settle=partial(_settle, parser))


def _settle(parser: argparse.ArgumentParser, arguments: argparse.Namespace) -> None:
    """--states and --state-names take every word after them, and the last may be FILE."""
    words, names = arguments.states, arguments.state_names or []
    if arguments.file is None and not arguments.example and names and Path(names[-1]).is_file():
        arguments.file = Path(names.pop())
    if len(names) == 1 and words != ["1"]:
        arguments.state_names = names[0].split(",")
    if arguments.file is None and not arguments.example:
        if len(words) == 1 or (words[-1].isdigit() and not Path(words[-1]).is_file()):
            parser.error("one of the arguments FILE --example is required")
        arguments.file = Path(words.pop())
    try:
        arguments.states = sorted({int(word) for word in words})
    except ValueError:
        parser.error(f"argument --states: {' '.join(words)!r} must be whole numbers")


class Fitted(NamedTuple):
    fit: Fit
    passed: bool  # the convergence checks
    converged: bool  # that, and sampling did not stop short of its targets


def _is_resumed(folder: Path | None, arguments: argparse.Namespace) -> bool:
    """Such a fit was given its folder when it began, and may have written some of the files."""
    return arguments.resume and folder is not None and (folder / _CHECKPOINT).is_file()


def _fit_one(
    tracks: Tracks, n_states: int, folder: Path | None, arguments: argparse.Namespace
) -> Fitted:
    """Fit, print and write."""
    given: dict[str, Any] = {keyword: getattr(arguments, keyword) for keyword in _PASSED_ON}
    overwrite = arguments.overwrite or _is_resumed(folder, arguments)
    if folder is not None:
        folder.mkdir(parents=True, exist_ok=True)
        if not arguments.resume:
            (folder / _CHECKPOINT).unlink(missing_ok=True)
        given |= {"checkpoint": folder / _CHECKPOINT, "resume": arguments.resume}
    fit = fit_undiagnosed(
        tracks,
        n_states,
        error_sd=arguments.error_sd,
        draws=arguments.draws,
        tune=arguments.tune,
        chains=arguments.chains,
        cores=arguments.cores,
        random_seed=arguments.seed,
        progressbar=sys.stdout.isatty(),
        **{keyword: value for keyword, value in given.items() if value is not None},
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
    passed = not diagnosis.problems
    return Fitted(fit, passed, passed and not fit.settings.get("fell_short"))


@contextmanager
def _warnings_about(subject: str) -> Iterator[None]:
    show = warnings.showwarning
    with warnings.catch_warnings():
        warnings.showwarning = lambda text, *rest, **kw: show(f"{subject}: {text}", *rest, **kw)
        yield


def _fit_and_compare(
    tracks: Tracks, folders: dict[int, Path | None], arguments: argparse.Namespace
) -> bool:
    """Returns whether all converged."""
    elpds: dict[int, comparison.Elpd] = {}
    converged = True
    for n_states, folder in folders.items():
        print(f"With {n_states} state(s):", flush=True)
        try:
            with _warnings_about(f"With {n_states} state(s)"):
                fitted = _fit_one(tracks, n_states, folder, arguments)
                elpds[n_states] = comparison.estimate_elpd(fitted.fit, fitted.passed)
                converged &= fitted.converged
        except KeyboardInterrupt as interrupt:
            message = f"no comparison was made. Stopped at {n_states} state(s)"
            raise KeyboardInterrupt(": ".join([message, *interrupt.args])) from None
        print()

    table = comparison.compare(elpds)
    print(table.to_string(index=False, float_format="{:.1f}".format), end="\n\n")
    print(comparison.conclusion(table), flush=True)
    for doubt in comparison.doubts(table):
        warnings.warn(doubt, stacklevel=1)
    if arguments.out is not None:
        write_all(arguments.out, {COMPARISON: partial(write_csv, table)}, overwrite=True)
        warn_of_leftovers(arguments.out, [COMPARISON, *(f.name for f in folders.values() if f)])
    return converged


def _folders(arguments: argparse.Namespace) -> dict[int, Path | None]:
    """Where each fit goes. All are checked before the first fit starts."""
    states, out = arguments.states, arguments.out
    if out is None:
        if arguments.resume:
            raise ValueError("--resume needs --out, the folder of the unfinished fit.")
        return dict.fromkeys(states)
    folders = {n: out / f"states_{n}" if len(states) > 1 else out for n in states}
    resumed = [folder for folder in folders.values() if _is_resumed(folder, arguments)]
    if len(states) > 1:
        check_folder(out, [COMPARISON], arguments.overwrite or bool(resumed))
    for folder in folders.values():
        if (folder / _CHECKPOINT).exists() and not (arguments.resume or arguments.overwrite):
            raise OSError(
                f"{folder} holds an unfinished fit. Pass --resume to go on with it, or "
                "--overwrite to start again."
            )
        check_folder(folder, FILES, arguments.overwrite or folder in resumed)
    return dict(folders)


def run(arguments: argparse.Namespace) -> int:
    if (most := max(arguments.states)) > MOST_STATES:
        raise ValueError(f"--states is {most}. Fit at most {MOST_STATES} states.")
    if arguments.state_names and len(arguments.states) > 1:
        raise ValueError(
            "--state-names fits one number of states. Leave it out to compare several."
        )
    state_labels(arguments.state_names, most)
    folders = _folders(arguments)
    tracks = track_options.prepare(
        example_tracks() if arguments.example else track_options.read(arguments), arguments
    )
    print(tracks, end="\n\n", flush=True)
    if len(folders) > 1:
        converged = _fit_and_compare(tracks, folders, arguments)
    else:
        converged = _fit_one(tracks, most, arguments.out, arguments).converged
    for folder in filter(None, folders.values()):
        (folder / _CHECKPOINT).unlink(missing_ok=True)
        for name in (_CHECKPOINT, *FILES):
            remove_scratch(folder / name)
    if arguments.out is None:
        print("Nothing was written. Pass --out DIR to keep the results.")
    return NOT_CONVERGED if arguments.strict and not converged else 0
