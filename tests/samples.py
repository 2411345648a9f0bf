"""Small made-up tracking tables."""

import numpy as np
import pandas as pd

CLEAN = """\
timestamp,location-long,location-lat,gps:hdop,individual-local-identifier,note
2008-04-09 15:08:00,-2.78853,56.44706,1.5,007,first fix
2008-04-09 15:38:04,-2.78434,56.43897,2.25,007,
2008-04-13 16:08:00,-2.7712,56.4301,3.0,007,a
2008-04-09 15:08:00,-2.68853,56.34706,3.5,Zoë,b
2008-04-21 19:38:04,-2.68434,56.33897,1.0,Zoë,c
"""


def fixes(rows=4, lon=10.0, lat=50.0, **columns):
    """Hourly fixes of one animal, wandering north-east from the given place."""
    step = np.arange(rows)
    table = {
        "timestamp": pd.date_range("2020-01-13", periods=rows, freq="h"),
        "lon": lon + 0.01 * step,
        "lat": lat + 0.001 * step**2,
    }
    return pd.DataFrame({**table, **columns})


def ellipses(rows, major=2000.0, minor=200.0, angle=70.0, **columns):
    """Half-hourly Argos fixes that state this ellipse, in metres and degrees."""
    table = fixes(rows, smaj=major, smin=minor, eor=angle, **columns)
    return table.assign(timestamp=pd.date_range("2020-01-13", periods=rows, freq="30min"), lat=50.0)
