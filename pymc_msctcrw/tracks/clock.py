"""One representation for times: microseconds since 1970 if dated, else the numbers as given."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Clock = NDArray[Any]

MICROSECONDS_PER_HOUR = 3_600_000_000


def is_dated(times: pd.Series) -> bool:
    return bool(pd.api.types.is_datetime64_any_dtype(times))


def to_utc(times: Any) -> pd.Series:
    """Timestamps in UTC. Those with no time zone are taken to be in UTC already."""
    return pd.to_datetime(pd.Series(times), utc=True).dt.as_unit("us")


def to_clock(times: pd.Series) -> Clock:
    if is_dated(times):
        return to_utc(times).dt.tz_localize(None).to_numpy().view(np.int64)
    return times.to_numpy(float)


def from_clock(clock: Clock) -> pd.Series:
    return to_utc(clock.view("datetime64[us]")) if clock.dtype == np.int64 else pd.Series(clock)


def to_model_time(duration: Clock) -> NDArray[np.float64]:
    """A difference of clock readings in the model's unit: hours if dated."""
    return duration / MICROSECONDS_PER_HOUR if duration.dtype == np.int64 else duration


def duration_on_clock(duration: Any, dated: bool, argument: str) -> float | int:
    """A positive duration such as "30min". A number means hours, or the tracks' own unit."""
    if isinstance(duration, str) and re.search(r",\d|\d,", duration):  # pandas would drop it
        raise ValueError(
            f"{argument}={duration!r} has a comma in a number. Write a decimal point and no "
            'thousands mark, as in "1.5h".'
        )
    if isinstance(duration, str) and re.search(r"\d[\s'_]+\d", duration):  # and would join these
        raise ValueError(
            f'{argument}={duration!r} has a gap in a number. Give each a unit, as in "1h 30min".'
        )
    try:
        if isinstance(duration, int | float | np.floating | np.integer) and not isinstance(
            duration, np.timedelta64
        ):
            length = round(duration * MICROSECONDS_PER_HOUR) if dated else float(duration)
        elif dated and not str(duration).replace(".", "").isdigit():
            length = pd.Timedelta(duration) // pd.Timedelta(microseconds=1)
        else:
            return duration_on_clock(float(duration), dated, argument)
    except (ValueError, TypeError, OverflowError):
        length = 0
    if not 0 < length < np.inf:
        form = 'a duration such as "30min"' if dated else "a number, as the tracks have no dates"
        raise ValueError(f"{argument}={duration!r} is not a positive length of time. Give {form}.")
    return length
