"""The columns in which every table gives an estimate."""

import numpy as np

from ..kernels.jit import Floats


def mean_and_interval(draws: Floats, prefix: str = "") -> dict[str, Floats]:
    """Over the first axis, without NaN. With a prefix such as "speed", the mean has that name."""
    mean, (lower, upper) = draws.mean(axis=0), np.quantile(draws, [0.025, 0.975], axis=0)
    if (in_part := np.isnan(mean) & ~np.isnan(draws).all(axis=0)).any():
        mean[in_part] = np.nanmean(draws[:, in_part], axis=0)
        lower[in_part], upper[in_part] = np.nanquantile(draws[:, in_part], [0.025, 0.975], axis=0)
    names = (prefix, f"{prefix}_lower", f"{prefix}_upper") if prefix else ("mean", "lower", "upper")
    return dict(zip(names, (mean, lower, upper), strict=True))
