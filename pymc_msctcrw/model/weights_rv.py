"""The latent weights of heavy-tailed errors. `kernels.tails` says what they mean."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import Distribution
from pytensor.graph.basic import Apply
from pytensor.link.numba.dispatch.random import numba_core_rv_funcify
from pytensor.tensor.random.op import RandomVariable

from .._compat import Variable, random_variable
from ..kernels.generator import SEED_LIMIT
from ..kernels.jit import SOURCE_VERSION, Floats
from ..kernels.tails import WILD_DF, draw_weights
from .misuse import require_steps

# In turn. Weights that were all 1 would draw error_df towards infinity.
DEFAULT_START = np.array([0.5, 1.5])


class WeightsInputs(NamedTuple):
    """The parameters of a `WeightsRV`, in order."""

    df: Variable
    wild_share: Variable


def _draw(rng: Any, df: Any, wild_share: Any) -> Floats:
    return draw_weights(rng.integers(0, SEED_LIMIT), df, wild_share)


class WeightsRV(RandomVariable):
    name = "error_weights"
    signature = "(n),(u)->(n)"
    dtype = "float64"
    _print_name = ("ErrorWeights", r"\operatorname{ErrorWeights}")

    def rng_fn(self, rng: np.random.Generator, *parameters_and_size: Any) -> Floats:
        return _draw(rng, *parameters_and_size[:-1])


@numba_core_rv_funcify.register(WeightsRV)
def _compile_draw(op: WeightsRV, node: Apply) -> tuple[Callable[..., Any], int]:
    return numba.njit(_draw), SOURCE_VERSION


def _log_gamma_density(weight: Variable, df: Variable) -> Variable:
    """Of Gamma(df / 2, rate df / 2), in a form that keeps its digits however large df is."""
    shape, log_weight = df / 2, pt.log(weight)
    direct = shape * (pt.log(shape) - 1) - pt.gammaln(shape)
    stirling = pt.log(shape / (2 * np.pi)) / 2 - 1 / (12 * shape)
    at_one = pt.where(shape < 1000, direct, stirling)
    return at_one + shape * (log_weight - (weight - 1)) - log_weight


class Weights(Distribution):
    rv_type = WeightsRV

    @classmethod
    def dist(cls, df: Any, wild_share: Any) -> Variable:
        return random_variable(WeightsRV(), [df, wild_share])

    def logp(value: Variable, df: Variable, wild_share: Variable) -> Variable:
        require_steps(value, "error_df, and so a weight for each fix")
        # Stand-ins for the rows with no weight keep NaN out of the gradient.
        used, is_wild = ~pt.isinf(df), value < 0
        size, own_df = pt.where(used, pt.abs(value), 1.0), pt.where(used & ~is_wild, df, WILD_DF)
        total = pt.where(used, _log_gamma_density(size, own_df), 0.0).sum()
        for count, chance in ((is_wild, wild_share[0]), (~is_wild, 1 - wild_share[0])):
            count = pt.where(used & count, 1.0, 0.0).sum()
            total += count * pt.log(pt.where(count > 0, chance, 1.0))
        valid = pt.all(df > 0) & pt.all(size > 0) & (wild_share[0] >= 0) & (wild_share[0] <= 1)
        return pt.where(valid, total, -np.inf)

    def support_point(rv: Variable, size: Variable, df: Variable, wild_share: Variable) -> Variable:
        return pt.where(
            pt.isinf(df), np.nan, pt.constant(DEFAULT_START)[pt.arange(df.shape[0]) % 2]
        )


def inputs_of(weights: Variable) -> WeightsInputs:
    return WeightsInputs(*weights.owner.op.dist_params(weights.owner))
