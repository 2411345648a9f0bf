"""Whether a path ran out of room, which every result must say."""

import warnings

import xarray as xr

from .._compat import Trace, groups
from .record import descriptions


def full_stat(path: str) -> str:
    """The sampler statistic that counts proposals lost to a full array."""
    return f"{path}_full"


def full_array_message(path: str) -> str:
    return (
        f"The array of {path!r} was full, so paths with more switches were left out and the "
        "posterior is wrong. Pass a larger max_switches and sample again."
    )


def full_paths(idata: Trace) -> list[str]:
    """The paths whose array ran out of room during the kept draws."""
    datasets = groups(idata)
    stats, constants = (datasets.get(g, xr.Dataset()) for g in ("sample_stats", "constant_data"))
    return [
        name
        for name in descriptions(constants)
        if full_stat(name) in stats and stats[full_stat(name)].any()
    ]


def warn_if_full(idata: Trace) -> None:
    for name in full_paths(idata):
        warnings.warn(full_array_message(name), stacklevel=3)
