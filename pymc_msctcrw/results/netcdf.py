"""Saving and loading a trace."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import xarray as xr

from .._compat import Trace, groups, make_trace
from ..model.record import FORMAT_VERSION, require_known_format
from .checksum import is_intact, seal
from .safe_files import replacing

_VERSION_ATTRIBUTE, _ZONE_ATTRIBUTE = "pymc_msctcrw_format", "pymc_msctcrw_timezone"
_COMPRESSED_FROM = 1000
_GROUPS_OF_A_TRACE = {"posterior", "prior", "sample_stats", "predictions", "log_likelihood"}
_GROUPS_OF_A_TRACE |= {"posterior_predictive", "prior_predictive", "observed_data", "constant_data"}


def _for_netcdf(data: xr.Dataset) -> xr.Dataset:
    """netCDF has no time zones, categories or other Python objects, which coordinates may be."""
    data = data.drop_encoding()
    for name, index in data.indexes.items():
        if isinstance(index.dtype, np.dtype) and index.dtype != object:
            continue
        index = pd.Index(index.tolist(), tupleize_cols=False)
        if isinstance(index, pd.DatetimeIndex) and index.tz is not None:
            zone = {_ZONE_ATTRIBUTE: str(index.tz)}
            data = data.assign_coords({name: (name, index.tz_convert(None).to_numpy(), zone)})
        elif index.inferred_type != "string" or data[name].dtype.name == "category":
            is_plain = isinstance(index.dtype, np.dtype) and index.dtype != object
            values = index.to_numpy() if is_plain else np.array([str(label) for label in index])
            data = data.assign_coords({name: values})
    return data


def _with_time_zones(data: xr.Dataset) -> xr.Dataset:
    for name, index in data.indexes.items():
        if zone := data[name].attrs.get(_ZONE_ATTRIBUTE):
            data = data.assign_coords({name: index.tz_localize("UTC").tz_convert(zone)})
    return data


def save(idata: Trace, file: str | os.PathLike[str]) -> None:
    """Write a trace as netCDF, which ArviZ opens too, with a checksum.

    An existing file is replaced, and only once the new one is complete.
    """
    datasets = {name: _for_netcdf(data) for name, data in groups(idata).items()}
    if "sample_stats" in datasets:  # kept warnings are Python objects, which netCDF cannot hold
        datasets["sample_stats"] = datasets["sample_stats"].drop_vars("warning", errors="ignore")
    tree = xr.DataTree.from_dict(datasets)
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
        seal(scratch)


@contextmanager
def _blaming(file: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise ValueError(
            f"{file} is damaged, or is not a saved fit ({error}). Give a file written by save."
        ) from None


def _check(file: Path) -> None:
    """Without reading any array."""
    with _blaming(file), h5py.File(file, "r") as root:
        version = np.ravel(root.attrs.get(_VERSION_ATTRIBUTE, FORMAT_VERSION))[0]
        is_whole = is_intact(file, root)
        is_trace = any(isinstance(root.get(name), h5py.Group) for name in _GROUPS_OF_A_TRACE)
    require_known_format(version, str(file))
    if not is_whole:
        raise ValueError(
            f"{file} is damaged, or was changed after it was saved: its checksum does not match. "
            "Use another copy, or fit again."
        )
    if not is_trace:
        raise ValueError(f"{file} holds no trace. Give a file written by save.")


def load(file: str | os.PathLike[str]) -> Trace:
    """Read a trace into memory, from `save` or from ArviZ's own `to_netcdf`.

    A file that does not match its checksum, or holds no trace, is refused.
    """
    file = Path(file)
    if not file.is_file():
        raise FileNotFoundError(f"There is no file {file}. Give the path of a saved fit.")
    _check(file)
    with _blaming(file), xr.open_datatree(file, engine="h5netcdf") as tree:
        tree.load()
    attrs = {str(key): value for key, value in tree.attrs.items() if key != _VERSION_ATTRIBUTE}
    return make_trace({name: _with_time_zones(data) for name, data in groups(tree).items()}, attrs)
