"""How much a fit can still sample before its time limit."""

import math
import time
from typing import Any

import pandas as pd


def _seconds(max_time: Any) -> float:
    try:
        seconds = pd.to_numeric("inf" if max_time is None else str(max_time), errors="coerce")
        if math.isnan(seconds):
            seconds = pd.Timedelta(max_time).total_seconds()
    except (ValueError, TypeError, OverflowError):
        seconds = math.nan
    if not seconds > 0:
        raise ValueError(
            f'max_time is {max_time!r}. Give seconds, a duration such as "10min", or None.'
        )
    return float(seconds)


class TimeLimit:
    """Stages are sized beforehand and never cut short, so the clock cannot bias the draws."""

    def __init__(self, max_time: Any) -> None:
        self.seconds, self._began = _seconds(max_time), time.monotonic()
        self.cycle_seconds = 0.0

    def cycles(self, turns: int, share: float = 1.0) -> float:
        """For each chain, if they take that many turns on the cores and this share of the rest."""
        left = max(self.seconds - (time.monotonic() - self._began), 0.0)
        return share * left / (turns * max(self.cycle_seconds, 1e-9))
