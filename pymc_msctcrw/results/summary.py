"""The `summary` function."""

import pandas as pd

from .._compat import Trace
from .diagnosis import diagnose
from .estimates import estimates
from .trace import Fit


def summary(idata: Trace, *, name: str | None = None) -> pd.DataFrame:
    """The posterior of the model's parameters, and of the quantities derived from them.

    It warns if the draws cannot be trusted, or if the states or errors may not be true of the
    animal. docs/warnings.md says what to do about each warning.

    Parameters
    ----------
    idata : trace
        From `fit`, `sample`, `pm.sample` or `load`.
    name : str, optional
        Which `CTCRW`, if there are several.

    Returns
    -------
    DataFrame
        Rows such as `beta[slow]`, then `tau` (time), `nu` (mean speed), `diffusion`, `dwell` (mean
        dwell time), `budget` (long-run share of time) and `n_switches`; with attraction, also
        `tau_position` and `tau_velocity`. A row with no meaning in the model is left out. Columns
        `mean`, `sd`, `lower` and `upper` (the central 95%), `ess_bulk`, `ess_tail` and `r_hat`.
        The first four are NaN for a quantity that the fixes do not identify. With
        `states_by="speed"`, `speed` replaces `beta`, `sigma`, `tau`, `nu` and `diffusion`.
    """
    fit = Fit(idata, name)
    diagnose(fit).show()
    return estimates(fit)
