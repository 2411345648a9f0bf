import arviz as az
import numpy as np
import pytest
import xarray as xr

from pymc_msctcrw._compat import ARVIZ_1, make_trace, pointwise_loo
from pymc_msctcrw.results.comparison import Elpd, compare, conclusion, doubts

NOISE = np.tile([1.0, -1.0], 50)  # a difference with this noise has a standard error of 10


def table(*behind, converged=True, unreliable=0):
    """For 1, 2... states, each so far behind the best."""
    scores = [-(gap / 100 + NOISE * (gap > 0)) for gap in behind]
    return compare([Elpd(s, unreliable, converged, n) for n, s in enumerate(scores, 1)])


@pytest.mark.parametrize(("behind", "chosen"), [((19, 5, 0), 1), ((21, 19, 0), 2), ((99, 0, 1), 2)])
def test_the_smallest_within_two_standard_errors_is_chosen(behind, chosen):
    assert f"has {chosen} state" in conclusion(table(*behind))
    assert doubts(table(*behind)) == []


def test_doubts():
    assert "largest that was fitted" in doubts(table(50, 0))[0]
    assert "2-state fit failed its convergence" in doubts(table(0, 5, converged=False))[1]
    assert "unreliable at 3 fix" in doubts(table(0, 5, unreliable=3))[0]


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_the_table_is_that_of_arviz():
    rng, traces = np.random.default_rng(0), {}
    for n in (1, 2):
        values = rng.normal(-n, 1, 40) + 0.1 * rng.normal(size=(1, 400, 40))
        values[..., 0] = -3 * rng.exponential(size=400)  # its weights have a Pareto k of 3
        densities = xr.Dataset({"fixes": (("chain", "draw", "fix"), values)})
        traces[n] = make_trace({"posterior": densities, "log_likelihood": densities})
    loo = {n: pointwise_loo(trace, "fixes") for n, trace in traces.items()}
    assert [np.flatnonzero(flags).tolist() for _, flags in loo.values()] == [[0], [0]]
    ours = compare([Elpd(by_fix, 0, True, n) for n, (by_fix, _) in loo.items()]).iloc[1]
    exact = {"round_to": "none"} if ARVIZ_1 else {}
    theirs = az.compare({str(n): trace for n, trace in traces.items()}, **exact).loc["2"]
    assert [ours.elpd_diff, ours.dse] == pytest.approx([abs(theirs.elpd_diff), theirs.dse])
    bessel = np.sqrt(40 / 39) if ARVIZ_1 else 1  # for se alone, ArviZ 1 divides by n - 1
    assert ours.se * bessel == pytest.approx(theirs.se)
