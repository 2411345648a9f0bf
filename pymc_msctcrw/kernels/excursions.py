"""Proposals that exchange a run of wild fixes for a real excursion, or the reverse.

Both explain fixes that lie away from their neighbours, but either change alone is absurd: an
excursion that no fix shows, or trusted fixes that the animal never reached. So the path and the
weights of the run are drawn together, by configurational-bias Monte Carlo (Siepmann & Frenkel
1992). Gap by gap, one of several candidates is chosen by how well it predicts the next fix. The
product of their mean weights estimates the evidence for that explanation. The present one is
retraced in the same way, and the ratio of the two products is the Metropolis ratio.
"""

import math
from typing import NamedTuple

from .block_proposals import draw_freely, free_log_weight
from .dynamics import AnyMovement, cross
from .fixes import Fixes, step_to
from .generator import RandomState, exponential, pick, uniform
from .jit import Floats, kernel, routine
from .kalman import Belief, log_density, no_terms, observe, predict
from .messages import Message, join
from .paths import MOST_PROPOSED, Cursor, Paths, advance, copy_switches
from .plane import Block, load, store
from .switching import Chain, Switching, average, log_ratio_to_mean
from .tails import (
    Tails,
    draw_weight,
    for_residual,
    prior_over_proposal,
    weighted,
    with_wild_chance,
)
from .tape import softplus
from .workspace import Workspace, up_to

LONGEST_RUN = 4  # fixes
_MOST_IN_GAP = MOST_PROPOSED // (LONGEST_RUN + 2)  # switches
_SCRATCH = MOST_PROPOSED - _MOST_IN_GAP  # where a candidate's are drawn
_CANDIDATES_IF_TRUSTED, _CANDIDATES_IF_WILD = 20, 6  # an excursion is harder to find


class RunChoice(NamedTuple):
    """By the run's first row, and its length less 1. Tuning sets the chances from the tallies."""

    chances: Floats  # that a sweep tries the run
    tries: Floats  # (rows, lengths, 2): those made while it was trusted, and while it was wild
    promise: Floats  # the sum over them of the root of the chance of acceptance


class Excursions(NamedTuple):
    weights: Floats  # changed in place
    scale_matrices: Floats
    tails: Tails
    runs: RunChoice
    drawn: Floats  # room for a candidate's weights


class AroundRun(NamedTuple):
    """The run lies between fixes a and b. The belief is at a, and the message at b."""

    a: int
    b: int
    belief: Belief
    message: Message
    base: Chain
    mean: Chain


@kernel
def choose_run(
    rng: RandomState,
    excursions: Excursions,
    time: Floats,
    fixes: Fixes,
    a: int,
    last: int,
    paths: Paths,
    cursor: Cursor,
) -> int:
    """The fix after a run that follows fix a, or a itself if none is to be tried.

    Its fixes are all wild or all trusted, and none shares its time. Where a trusted run has no
    switch, the weights' own update does as well.
    """
    chances, weights = excursions.runs.chances[fixes.row[min(a + 1, last)]], excursions.weights
    if not uniform(rng) < chances.sum():
        return a
    b = a + 2 + pick(rng, chances)
    if b > last:
        return a
    first = weights[fixes.row[a + 1]]
    for i in range(a + 1, b):
        if not weights[fixes.row[i]] * first > 0 or time[fixes.row[i] + 1] == fixes.time[i]:
            return a
    return b if first < 0 or up_to(paths, cursor, fixes.time[b]).stop > cursor.next else a


@kernel
def _weigh_fix(
    rng: RandomState,
    excursions: Excursions,
    fixes: Fixes,
    i: int,
    predicted: Belief,
    is_wild: bool,
    is_present: bool,
) -> tuple[float, Block, float]:
    """Its weight, its error, and the log of the weight's prior over its proposal."""
    row, tails = fixes.row[i], excursions.tails
    scale, residual = load(excursions.scale_matrices, row), step_to(fixes, i) - predicted.mean.z
    proposal = for_residual(tails, row, scale, residual, predicted.cov.zz)
    proposal = with_wild_chance(proposal, 1.0 if is_wild else 0.0)
    weight = excursions.weights[row] if is_present else draw_weight(rng, proposal, 0.5)
    error = weighted(scale, weight, tails.wild_scale[0])
    return weight, error, math.log(prior_over_proposal(proposal, weight))


@kernel
def _weigh_piece(
    switching: Switching, around: AroundRun, first: int, last: int, paths: Paths, piece: Cursor
) -> float:
    """The log of its prior over its proposal. The evidence at its first row is already counted."""
    time, evidence = switching.time, switching.evidence
    total = free_log_weight(around.mean, time[first], time[last], paths, piece)
    if len(switching.factor) or len(evidence):
        total += log_ratio_to_mean(around.base, around.mean, switching, paths, piece, first, last)
    return total - evidence[first, piece.state] if len(evidence) else total


@kernel
def _grow(
    rng: RandomState,
    movement: AnyMovement,
    switching: Switching,
    fixes: Fixes,
    excursions: Excursions,
    around: AroundRun,
    paths: Workspace,
    cursor: Cursor,
    is_wild: bool,
    retraces: bool,
) -> tuple[float, int]:
    """The log of the product, or NaN to give up; and how many switches the trial path got.

    If it `retraces`, the first candidate in each gap is the present one, and is always chosen.
    """
    (a, b, belief, message, base, mean), (_, ahead, trial, _) = around, paths
    count, log_product = _CANDIDATES_IF_WILD if is_wild else _CANDIDATES_IF_TRUSTED, 0.0
    state, n_drawn = cursor.state, 0
    for i in range(a + 1, b + 1):
        start, end, first, last = fixes.time[i - 1], fixes.time[i], fixes.row[i - 1], fixes.row[i]
        present, cursor = up_to(ahead, cursor, end), advance(ahead, cursor, end)
        if present.stop - present.next > _MOST_IN_GAP:
            return math.nan, 0
        average(base, switching, first, last, mean)
        total, before, room, at = -math.inf, belief, Cursor(state, _SCRATCH, MOST_PROPOSED), n_drawn
        for k in range(count):
            is_present, source, piece, final = retraces and k == 0, ahead, present, cursor.state
            if not is_present:
                final, stop, _ = draw_freely(rng, mean, start, end, trial, room)
                source, piece = trial, Cursor(room.state, room.next, stop)
            if final < 0 or (i == b and final != cursor.state):
                continue

            move, _ = cross(movement, source, piece, start, end, load(fixes.xy, i - 1), first)
            predicted = predict(before, move)
            weight, error, log_weight = math.nan, load(fixes.error, i), 0.0
            if i < b:
                weight, error, log_weight = _weigh_fix(
                    rng, excursions, fixes, i, predicted, is_wild, is_present
                )
            after, likelihood = observe(predicted, no_terms(), step_to(fixes, i), error)
            log_weight += log_density(join(likelihood, after, message) if i == b else likelihood)
            log_weight += _weigh_piece(switching, around, first, last, source, piece)
            if log_weight > -math.inf:
                total = log_weight + softplus(total - log_weight)
            elif is_present:
                return math.nan, 0

            if is_present:
                belief, state = after, final
            elif not retraces and -exponential(rng) < log_weight - total:
                belief, state, excursions.drawn[i - a - 1] = after, final, weight
                n_drawn = copy_switches(trial, piece.next, piece.stop, trial, at)
        if total == -math.inf:
            return math.nan, 0
        log_product += total - math.log(count)
    return log_product, n_drawn


@routine
def propose_exchange(
    rng: RandomState,
    movement: AnyMovement,
    switching: Switching,
    fixes: Fixes,
    excursions: Excursions,
    around: AroundRun,
    paths: Workspace,
    cursor: Cursor,
) -> tuple[Cursor, float]:
    """The candidate's switches in the trial path, and its chance of acceptance."""
    row, length, runs = fixes.row[around.a + 1], around.b - around.a - 1, excursions.runs
    was_wild, log_ratio, n_drawn = excursions.weights[row] < 0, 0.0, 0
    for retraces in (False, True):  # a loop, so that it is compiled once
        is_wild = was_wild == retraces
        log_product, count = _grow(
            rng, movement, switching, fixes, excursions, around, paths, cursor, is_wild, retraces
        )
        log_ratio += -log_product if retraces else log_product
        n_drawn += count
        if math.isnan(log_ratio) or (was_wild and n_drawn == 0):
            log_ratio = -math.inf
            break
    chance = math.exp(min(log_ratio, 0.0))
    runs.tries[row, length - 1, int(was_wild)] += 1
    runs.promise[row, length - 1] += math.sqrt(chance)
    return Cursor(cursor.state, 0, n_drawn), chance


@kernel
def take_weights(excursions: Excursions, fixes: Fixes, a: int, b: int) -> None:
    """Those of the candidate."""
    for i in range(a + 1, b):
        row, weight = fixes.row[i], excursions.drawn[i - a - 1]
        excursions.weights[row], scale = weight, load(excursions.scale_matrices, row)
        store(fixes.error, i, weighted(scale, weight, excursions.tails.wild_scale[0]))
