"""Saving and loading a trace."""

import os
from pathlib import Path

import xarray as xr

from .._compat import Trace, groups, make_trace
from ..model.record import FORMAT_VERSION
from .files import replacing
from .reading import require_known_format

_VERSION_ATTRIBUTE = "pymc_msctcrw_format"
_COMPRESSED_FROM = 1000


def save(idata: Trace, file: str | os.PathLike[str]) -> None:
    """Write a trace as netCDF, which ArviZ opens too.

    An existing file is replaced, and only once the new one is complete.
    """
    datasets = groups(idata)
    if "sample_stats" in datasets:  # kept warnings are Python objects, which netCDF cannot hold
        datasets["sample_stats"] = datasets["sample_stats"].drop_vars("warning", errors="ignore")
    tree = xr.DataTree.from_dict({name: data.drop_encoding() for name, data in datasets.items()})
    tree.attrs = {**idata.attrs, _VERSION_ATTRIBUTE: FORMAT_VERSION}
    encoding = {
        f"/{group}": {
            name: {"zlib": True, "complevel": 1, "shuffle": True}
            for name, values in data.variables.items()
            if values.dtype.kind in "fiu" and values.size >= _COMPRESSED_FROM
        }
        for group, data in datasets.items()
    }
    with replacing(file) as scratch:
        tree.to_netcdf(scratch, engine="h5netcdf", encoding=encoding)


def load(file: str | os.PathLike[str]) -> Trace:
    """Read a trace into memory, from `save` or from ArviZ's own `to_netcdf`."""
    if not Path(file).is_file():
        raise FileNotFoundError(f"There is no file {file}. Give the path of a saved fit.")
    try:
        with xr.open_datatree(Path(file), engine="h5netcdf") as tree:
            tree.load()
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise ValueError(
            f"{file} is damaged, or is not a saved fit ({error}). Give a file written by save."
        ) from None
    attrs = {str(key): value for key, value in tree.attrs.items()}
    require_known_format(attrs.pop(_VERSION_ATTRIBUTE, FORMAT_VERSION), str(file))
    if not tree.children:
        raise ValueError(f"{file} holds no trace. Give a file written by save.")
    return make_trace(groups(tree), attrs)
