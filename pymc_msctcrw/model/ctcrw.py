"""The distribution of the fixes, given the path."""

import warnings
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import Distribution

from .._compat import Variable, in_double_precision
from ..kernels.jit import Floats, Ints
from ..kernels.parameters import is_forced
from ..tracks.inside import layout_of, require_tracks
from ..tracks.packing import pack
from ..tracks.tracks import Tracks
from . import state_path, weights_rv
from .coordinates import check_animal_order, check_state_order, require_in_model, state_labels
from .ctcrw_arguments import (
    BY_STATE,
    NAMES,
    CTCRWArguments,
    core_ndim,
    ctcrw_arguments,
    warn_if_confounded,
)
from .error_terms import ByGroup
from .errors import Errors, warn_if_unused
from .exact_fixes import check_exact_fixes
from .factors import log_linear_parts
from .fixes_rv import CTCRWRV, FixesInputs, fixes_variable, inputs_of
from .graph import is_drawn_by, random_parents, shape_of, unwrap
from .misuse import require_steps, weights_digest
from .ops import KalmanLikelihood
from .record import WEIGHTS, part_name, record
from .roles import mark
from .weights_rv import Weights, WeightsRV

_MOST_FOR_RANDOM_WALK = 16  # numbers. NUTS is the faster beyond that.


def _choose_tracks(path: Variable | None, observed: Any, tracks: Any) -> Tracks:
    given = {"observed": observed, "tracks": tracks}
    given["path"] = None if path is None else state_path.tracks_of(path)
    found = {
        name: require_tracks(value, name) for name, value in given.items() if value is not None
    }
    if not found:
        raise ValueError("CTCRW has no times. Pass observed=tracks, or tracks= to simulate.")
    (source, chosen), *others = found.items()
    for name, other in others:
        ours, theirs = layout_of(chosen), layout_of(other)
        if not (
            np.array_equal(ours.clock, theirs.clock)
            and np.array_equal(ours.segments, theirs.segments)
        ):
            raise ValueError(
                f"{source} and {name} have different times or segments ({len(chosen)} and "
                f"{len(other)} rows). Use the same Tracks for both."
            )
    return chosen


def _arguments(tracks: Tracks, path: Variable | None, given: dict[str, Any]) -> CTCRWArguments:
    arguments = ctcrw_arguments(tracks, 1 if path is None else state_path.n_states_of(path), given)
    arguments.require_valid()
    return arguments


def _require_same_gaps(xy: Floats, template: Floats) -> None:
    """A row with no position has no error, so one filled in by pm.observe would count as exact."""
    if xy.shape == template.shape and (extra := np.isnan(template) & ~np.isnan(xy)).any():
        raise ValueError(
            f"The value has a position in row {np.argmax(extra.any(axis=1))}, where the CTCRW's "
            "tracks have none. Make a Tracks of the fixes, and pass it as observed=."
        )


def _warn_of_other_start(xy: Floats, template: Floats, segments: Ints) -> None:
    if xy.shape == template.shape and (xy != template)[segments[:, 0]].any():
        warnings.warn(
            "These fixes do not start where the CTCRW's tracks do. The density is right, but "
            "predictive draws will start at the old place. Pass the fixes as observed= to move it.",
            stacklevel=2,
        )


def _check_labels(
    model: pm.Model,
    tracks: Tracks,
    path: Variable | None,
    given: dict[str, Any],
    checked: CTCRWArguments,
) -> list[str]:
    """Returns the states' names."""
    axes = {}
    for name in (name for name in BY_STATE if name in checked.movement):
        ndim = core_ndim(name, checked.movement[name])
        check_animal_order(model, tracks.animals, ndim, **{name: given[name]})
        axes[name] = given[name], -ndim
    if path is not None:
        axes["rates"] = unwrap(state_path.inputs_of(path).switching.rates), -1
    naming = [axes[name] for name in ("beta", "sigma", "rates") if name in axes]
    states = state_labels(model, naming, checked.n_states)
    check_state_order(model, states, **axes)
    return states


def _unnamed_weights(tracks: Tracks, errors: Errors) -> Variable:
    tails = errors.tails(layout_of(tracks))
    return Weights.dist(tails.df, tails.wild_share)


def _require_named_weights(error: Variable) -> None:
    if any(is_drawn_by(p, WeightsRV) and p.name is None for p in random_parents([error])):
        raise NotImplementedError(
            "With error_df, the fixes have a density only given their errors' weights. Use "
            "CTCRW(name, ...) in a model, or msc.marginal_log_likelihood."
        )


def mark_parents(fixes: Variable) -> None:
    arguments = list(inputs_of(fixes).parameters)
    for weights in random_parents([inputs_of(fixes).parameters.error]):
        if is_drawn_by(weights, WeightsRV):
            arguments += weights_rv.inputs_of(weights)
            mark(unwrap(weights_rv.inputs_of(weights).wild_share), "wild_share")
    with_own_step = state_path.StatePathRV | WeightsRV | CTCRWRV
    parents = [p for p in random_parents(arguments) if not is_drawn_by(p, with_own_step)]
    # Standardised effects are nearly independent, and suit a Langevin step even if there are many.
    effects = random_parents([parts.effects for parts in map(log_linear_parts, arguments) if parts])
    size = sum(np.prod(shape_of(parent)) for parent in parents if parent not in effects)
    has_one_state = isinstance(inputs_of(fixes).path, pt.TensorConstant)
    # The forced filter is too slow for NUTS's many evaluations to pay, where there are few numbers.
    is_plain = has_one_state and not is_forced(inputs_of(fixes).parameters)
    for parent in parents:
        mark(parent, "movement")
        if is_plain or size > _MOST_FOR_RANDOM_WALK:
            mark(parent, "for_nuts")


class CTCRW(Distribution):
    """The fixes of a continuous-time correlated random walk whose parameters depend on the state.

    The density is that of the later fixes given the first of each segment. Position and velocity
    are integrated out by a Kalman filter. The variable has shape (rows, 2). Predictive draws keep
    each segment's first fix, and are NaN in rows with no position.

    Parameters
    ----------
    name : str
        The variable's name in the model and the trace.
    path : StatePath or None
        None is the model with one state.
    beta : (states,) or (states, 2, 2)
        How fast velocity is forgotten, in 1/time. This and the other parameters by state may
        have a leading animal axis.
    sigma : (states,) or (states, 2, 2)
        The velocity's noise, in distance / time^1.5.
    observed : Tracks, optional
        The tracks to fit.
    tracks : Tracks, optional
        The times and first fixes, when there is neither `observed` nor a path.
    error_sd, error_scale : scalar, (rows,), column name or by_group, optional
        A circular error added to each fix, and a multiplier of its stated error. The covariance is
        `error_scale**2 * stated + error_sd**2 * I`.
    error_minor_scale : as error_sd, optional
        Multiplies the short axis of each stated Argos ellipse, before those two apply.
    error_df : as error_sd, optional
        Makes each error a bivariate Student t with this many degrees of freedom, and with that
        covariance as its scale matrix. The model gains the variable `<name>__weights`.
    wild_share, wild_scale : scalar, optional
        With `error_df`: the share of fixes that are wild (outliers), and the typical distance by
        which they miss. Their error is a bivariate Cauchy with that scale, whatever they state.
    initial_velocity_sd : scalar, optional
        The SD of each segment's first velocity. By default that of the first state at equilibrium.
    drift : (states, 2), optional
        The mean velocity.
    attraction : (states,), optional
        The pull towards `centre`, in 1/time^2. 0 leaves a state free.
    centre : (states, 2), optional
        In the coordinates of the tracks' `x` and `y`.
    beta_factor, sigma_factor : (rows, states) or log_linear, optional
        Multiply `beta` and `sigma` from each row to the next. A column's name is one factor for
        all states, and a list of names one for each. The first velocity uses the first row's.
    flow : (rows, 2), optional
        The velocity of the air or water from each row to the next, along `x` and `y` and in the
        tracks' units. The parameters then describe movement through it, and `vx` and `vy` in the
        results are over the ground.
    dims : pair of str, optional
        Names for the row and axis dimensions.
    """

    rv_type = CTCRWRV

    def __new__(
        cls,
        name: str,
        path: Variable | None,
        beta: Any,
        sigma: Any,
        *,
        observed: Tracks | None = None,
        tracks: Tracks | None = None,
        error_sd: Any = None,
        error_scale: Any = None,
        error_minor_scale: Any = None,
        error_df: Any = None,
        wild_share: Any = None,
        wild_scale: Any = None,
        initial_velocity_sd: Any = None,
        drift: Any = None,
        attraction: Any = None,
        centre: Any = None,
        beta_factor: Any = None,
        sigma_factor: Any = None,
        flow: Any = None,
        dims: Any = None,
    ) -> Variable:
        given = {keyword: value for keyword, value in locals().items() if keyword in NAMES}
        model, tracks = pm.modelcontext(None), _choose_tracks(path, observed, tracks)
        if path is not None:
            require_in_model(model, path)
        arguments = _arguments(tracks, path, given)
        states = _check_labels(model, tracks, path, given, arguments)
        warn_if_confounded(arguments.movement)
        warn_if_unused(layout_of(tracks), arguments.errors)
        if observed is not None:
            check_exact_fixes(tracks, arguments.errors)
        # As a constant, so that PyMC does not try to impute the missing positions.
        xy = None if observed is None else pt.constant(layout_of(tracks).xy)
        weights = None
        if error_df is not None:
            weights = model.register_rv(
                _unnamed_weights(tracks, arguments.errors), part_name(name, WEIGHTS)
            )
        given |= {"tracks": tracks, "_weights": weights}
        with in_double_precision():
            fixes = super().__new__(cls, name, path, observed=xy, dims=dims, **given)
        mark_parents(fixes)
        fixes.owner.op.observed_tracks, fixes.owner.op.states = observed, states

        matrix, header = pack(tracks)
        description = {
            "kind": "CTCRW",
            "path": None if path is None else path.name,
            "states": states,
            "tracks": header,
            "grouped_by": {n: v.column for n, v in given.items() if isinstance(v, ByGroup)},
        }
        if weights is not None:
            description["digest"] = weights.owner.op.digest = weights_digest(layout_of(tracks))
        groups = {f"{part}_group": term.group for part, term in arguments.errors.by_fix().items()}
        parts = {**arguments.values(), **groups, WEIGHTS: weights, "tracks": matrix}
        record(model, fixes, description, parts)
        return fixes

    @classmethod
    def dist(
        cls,
        path: Variable | None,
        beta: Any,
        sigma: Any,
        *,
        tracks: Tracks | None = None,
        shape: Any = None,
        _weights: Variable | None = None,
        **options: Any,
    ) -> Variable:
        """The same distribution, outside any model. `options` are those of `CTCRW`."""
        tracks = _choose_tracks(path, None, tracks)
        layout = layout_of(tracks)
        if shape is not None:
            given = tuple(pt.stack(shape).eval(mode="FAST_COMPILE").tolist())
            if given != layout.xy.shape:
                raise ValueError(
                    f"dims or shape gives {given}, but the fixes have shape {layout.xy.shape}. "
                    "Use one dimension for the rows of the tracks and one for x and y."
                )
        arguments = _arguments(tracks, path, {"beta": beta, "sigma": sigma, **options})
        if _weights is None and arguments.errors.error_df is not None:
            _weights = _unnamed_weights(tracks, arguments.errors)
        bouts = np.zeros(len(layout.segments)) if path is None else path
        return fixes_variable(
            FixesInputs(layout.xy, bouts, arguments.for_kernels(layout, _weights))
        )

    def logp(value: Variable, *inputs: Variable) -> Variable:
        require_steps(value, "a CTCRW that is not observed")
        given = FixesInputs.regroup(inputs)
        template, parameters = given.template, given.parameters
        _require_named_weights(parameters.error)
        if isinstance(value, pt.TensorConstant) and isinstance(template, pt.TensorConstant):
            _require_same_gaps(value.data, template.data)
            _warn_of_other_start(value.data, template.data, parameters.segments.data)
        return KalmanLikelihood()(value.astype("float64"), given.path, parameters).sum()

    def support_point(rv: Variable, size: Variable, *inputs: Variable) -> Variable:
        return FixesInputs.regroup(inputs).template
