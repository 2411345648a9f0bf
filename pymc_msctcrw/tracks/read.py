"""Reading a Movebank export."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .projection import centred_on, parse_crs, project
from .tracks import Provenance, Tracks


def read_tracks(source: str | Path, *, crs: Any = None) -> Tracks:
    """Read a Movebank CSV export, in kilometres and hours.

    Parameters
    ----------
    source : path
    crs : optional
        The projection to work in. By default a conformal one centred on the data.
    """
    table = pd.read_csv(source, dtype={"individual-local-identifier": str})
    names = {
        "timestamp": "time",
        "location-long": "lon",
        "location-lat": "lat",
        "individual-local-identifier": "animal",
    }
    for name in names:
        if name not in table:
            raise ValueError(f"{source} has no column {name!r}. Give a Movebank CSV export.")
    table = table.rename(columns=names)
    table["time"] = pd.to_datetime(table["time"], utc=True, format="ISO8601")
    reason = pd.Series("", index=table.index)
    reason[table["lon"].isna() | table["lat"].isna()] = "no position"
    reason[table["animal"].isna()] = "no animal"
    if "visible" in table:
        reason[table["visible"].astype(str).str.lower() == "false"] = "marked as an outlier"
    kept = table[reason == ""].sort_values(["animal", "time"], kind="stable")
    lon, lat = kept["lon"].to_numpy(float), kept["lat"].to_numpy(float)
    crs = centred_on(lon, lat) if crs is None else parse_crs(crs, "crs")
    xy = np.column_stack(project(crs, lon, lat))
    frame = Tracks.from_arrays(kept["time"], xy, animal=kept["animal"]).to_frame()
    frame = frame.assign(row=kept.index, lon=lon, lat=lat)
    frame = frame.join(kept.drop(columns=list(names.values())).reset_index(drop=True))
    dropped = reason[reason != ""].rename_axis("row").reset_index(name="reason")
    return Tracks(frame, Provenance(crs, bool(lon.max() > 180), dropped))
