"""What printing a `Tracks` shows."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from .tracks import Tracks

_MOST_LISTED = 12


def duration_in_words(value: float, dated: bool) -> str:
    if not dated:
        return f"{value:.4g}"
    units = (("d", 24, 48), ("h", 1, 1), ("min", 1 / 60, 1 / 60), ("s", 1 / 3600, 0))
    unit, hours = next((unit, hours) for unit, hours, least in units if value >= least)
    return f"{value / hours:.3g} {unit}"


def _moment(time: object) -> str:
    return f"{time:%Y-%m-%d %H:%M}" if isinstance(time, pd.Timestamp) else f"{time:.10g}"


def _counts(values: pd.Series) -> str:
    return "; ".join(f"{name}: {count}" for name, count in values.value_counts().items())


def projection_in_words(tracks: "Tracks") -> str:
    if tracks.crs is None:
        return "none; x and y are as given"
    known = tracks.crs.name != "unknown"
    return (
        f"{tracks.crs.name if known else tracks.crs.srs.removesuffix(' +type=crs')}; x and y in km"
    )


def printable(text: str) -> str:
    """A name from a file must not be able to drive the terminal."""
    return "".join(c if c.isprintable() else "?" for c in text)


def by_animal(tracks: "Tracks") -> pd.DataFrame:
    frame = tracks._frame[["animal", "segment", "time", "x"]]
    groups = frame.groupby("animal", sort=False)
    columns = {
        "fixes": groups["x"].count(),
        "segments": groups["segment"].nunique(),
        "first": groups["time"].min().map(_moment),
        "last": groups["time"].max().map(_moment),
    }
    return pd.DataFrame(columns).reset_index()


def facts(tracks: "Tracks") -> dict[str, str]:
    layout, frame, dated = tracks._layout, tracks._frame, tracks._dated
    fixes, dropped = int(layout.has_fix.sum()), tracks._provenance.dropped
    intervals = layout.gaps().interval
    low, median, high = np.quantile(intervals, [0, 0.5, 1]) if len(intervals) else (0, 0, 0)
    return {
        "Tracks": f"{layout.n_animals} animal(s), {len(layout.segments)} segment(s), {fixes} fixes"
        + (f", {len(frame) - fixes} rows with no position" if fixes < len(frame) else ""),
        "Span": f"{_moment(frame['time'].min())} to {_moment(frame['time'].max())}"
        + " UTC" * dated,
        "Intervals": f"median {duration_in_words(median, dated)}, "
        f"from {duration_in_words(low, dated)} to {duration_in_words(high, dated)}",
        "Error sources": _counts(frame["error_source"][layout.has_fix]),
        "Projection": projection_in_words(tracks),
        "Dropped": f"{len(dropped)} row(s)"
        + (f" ({_counts(dropped['reason'])})" if len(dropped) else ""),
    }


def overview(tracks: "Tracks") -> str:
    lines = [f"{label + ':':15}{fact}" for label, fact in facts(tracks).items()]
    lines += [
        f"{'' if i else 'Read as:':15}{note}" for i, note in enumerate(tracks._provenance.notes)
    ]
    animals = by_animal(tracks)
    lines += ["", *animals[:_MOST_LISTED].to_string(index=False).split("\n")]
    if len(animals) > _MOST_LISTED:
        lines.append(f"and {len(animals) - _MOST_LISTED} more")
    return "\n".join(map(printable, lines))
