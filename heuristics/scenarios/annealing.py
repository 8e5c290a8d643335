"""Simulated annealing on the risk of a table of decisions, for any problem that can change and value its rows.

A move changes a few rows, so only those are valued again. The scenarios of the current tail are valued first. Their
weighted mean is a lower bound on the new risk (see `envelope`), and most moves are rejected on that alone.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fireopt.core import clock
from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.core.budget import Budget
from fireopt.heuristics.metropolis import acceptance_threshold
from fireopt.heuristics.scenarios.envelope import Envelope
from fireopt.jit.decorators import compiled, inlined, subroutine

# The temperature falls to this share of its first value.
_COOLING = 0.03
# The compiled loop returns about this often, for a look at the clock.
_SECONDS_PER_CALL = 0.02


class Kernels(NamedTuple):
    """One problem's compiled loops."""

    value: Callable[..., None]
    anneal: Callable[..., None]


class Changed(NamedTuple):
    """The rows that a move has changed, without repeats."""

    rows: Ints
    size: Ints  # one number
    is_void: Flags  # one flag: the move breaks a rule, and is to be undone


class _Walk(NamedTuple):
    """The state of one cooling. Between moves, `trial` equals `current`."""

    current: Ints
    trial: Ints
    best: Ints
    changed: Changed
    row_losses: Floats  # [row][scenario]
    trial_row_losses: Floats
    excess: Floats  # [scenario]: the loss less the offset
    trial_excess: Floats
    order: Ints  # the scenarios, with the tail first
    trial_order: Ints
    tail_size: Ints  # one number
    risks: Floats  # of `current`, and of `best`


def annealed(
    kernels: Kernels, data: Any, envelope: Envelope, start: Ints, heat: float, moves: int, budget: Budget
) -> Ints:
    """The best decisions of one cooling, from a start whose losses are finite.

    The first temperature is `heat` times the start's weighted loss.
    """
    current = np.array(start, dtype=np.int64, order="C")
    row_losses = np.empty((len(current), len(envelope.caps)))
    kernels.value(data, np.arange(len(current)), current, row_losses)
    losses = row_losses.sum(axis=0)
    weights = envelope.tail_weights(losses)
    excess = losses - envelope.offsets
    order = np.argsort(-excess, kind="stable")
    walk = _Walk(
        current=current,
        trial=current.copy(),
        best=current.copy(),
        changed=Changed(
            np.zeros(len(current), dtype=np.int64), np.zeros(1, dtype=np.int64), np.zeros(1, dtype=np.bool_)
        ),
        row_losses=row_losses,
        trial_row_losses=row_losses.copy(),
        excess=excess,
        trial_excess=excess.copy(),
        order=order,
        trial_order=order.copy(),
        tail_size=np.array([np.flatnonzero(weights[order])[-1] + 1]),
        risks=np.full(2, weights @ excess),
    )
    temperature = heat * float(weights @ losses)
    done = 0
    batch = 1
    # The course does not depend on how the moves are split into batches.
    while done < moves and not budget.out_of_time():
        began = clock.now()
        until = min(moves, done + batch)
        kernels.anneal(data, envelope.caps, walk, temperature, done, until, moves, budget.random())
        done = until
        if clock.now() - began < _SECONDS_PER_CALL:
            batch *= 2
    return walk.best


def kernels_of(module: str, row_loss: Callable[..., float], propose: Callable[..., None]) -> Kernels:
    """The loops for the problem in that module, from two of its subroutines.

    `row_loss(data, row, entries, scenario)` values one row. `propose(data, trial, changed, random)` makes a random
    move in `trial`, and calls `mark` for each row that it changes.
    """

    def value(data: Any, rows: Ints, entries: Ints, losses: Floats) -> None:
        for candidate in range(len(rows)):
            for scenario in range(losses.shape[1]):
                losses[candidate, scenario] = row_loss(data, rows[candidate], entries[candidate], scenario)

    def anneal(
        data: Any,
        caps: Floats,
        walk: _Walk,
        hottest: float,
        first: int,
        until: int,
        moves: int,
        random: np.random.Generator,
    ) -> None:
        for move in range(first, until):
            walk.changed.size[0] = 0
            walk.changed.is_void[0] = False
            propose(data, walk.trial, walk.changed, random)
            rows = walk.changed.rows[: walk.changed.size[0]]
            temperature = hottest * _COOLING ** (move / moves)
            limit = walk.risks[0] + acceptance_threshold(temperature, random.random())
            is_possible = not walk.changed.is_void[0] and _differs(walk, rows)
            place = 0
            while is_possible and place < len(caps):
                scenario = walk.order[place]
                excess = walk.excess[scenario]
                for row in rows:
                    loss = row_loss(data, row, walk.trial[row], scenario)
                    walk.trial_row_losses[row, scenario] = loss
                    excess += loss - walk.row_losses[row, scenario]
                walk.trial_excess[scenario] = excess
                place += 1
                is_possible = excess < np.inf
                if is_possible and place == walk.tail_size[0]:
                    is_possible = tail_mean(caps, walk.trial_excess, walk.order, place) <= limit
            if not (is_possible and _accepted(caps, walk, rows, limit)):
                for row in rows:
                    _copy(walk.current[row], walk.trial[row])

    # The cache of compiled code tells kernels apart by their modules.
    value.__module__ = anneal.__module__ = module
    value.__qualname__, anneal.__qualname__ = "value", "anneal"
    return Kernels(compiled(value), compiled(anneal))


@subroutine
def mark(changed: Changed, row: int) -> None:
    """Note that a move changes the row."""
    for place in range(changed.size[0]):
        if changed.rows[place] == row:
            return
    changed.rows[changed.size[0]] = row
    changed.size[0] += 1


@inlined
def below(random: np.random.Generator, count: int) -> int:
    """A random integer from 0 to `count` − 1."""
    return int(random.random() * count)


@subroutine
def _differs(walk: _Walk, rows: Ints) -> bool:
    """A move that changes nothing would be accepted, and so be valued in every scenario."""
    for row in rows:
        for place in range(walk.trial.shape[1]):
            if walk.trial[row, place] != walk.current[row, place]:
                return True
    return False


@subroutine
def _accepted(caps: Floats, walk: _Walk, rows: Ints, limit: float) -> bool:
    """Make the trial the current decisions if its risk is within the limit."""
    size = find_tail(caps, walk.trial_excess, walk.trial_order)
    risk = tail_mean(caps, walk.trial_excess, walk.trial_order, size)
    if risk > limit:
        return False
    for row in rows:
        _copy(walk.trial[row], walk.current[row])
        _copy(walk.trial_row_losses[row], walk.row_losses[row])
    _copy(walk.trial_excess, walk.excess)
    _copy(walk.trial_order, walk.order)
    walk.tail_size[0] = size
    walk.risks[0] = risk
    if risk < walk.risks[1]:
        walk.risks[1] = risk
        for row in range(len(walk.best)):
            _copy(walk.current[row], walk.best[row])
    return True


@subroutine
def find_tail(caps: Floats, excess: Floats, order: Ints) -> int:
    """Bring the tail to the front of `order`, with its least scenario last, by quickselect. Returns its size."""
    low = 0
    high = len(order)
    mass = 1.0
    while low < high:
        middle = (low + high) // 2
        pivot = order[middle]
        order[middle] = order[high - 1]
        split = low
        above = 0.0
        for place in range(low, high - 1):
            scenario = order[place]
            # Ties go by the scenario's number, so that equal losses are split evenly too.
            if excess[scenario] > excess[pivot] or (excess[scenario] == excess[pivot] and scenario < pivot):
                order[place] = order[split]
                order[split] = scenario
                split += 1
                above += caps[scenario]
        order[high - 1] = order[split]
        order[split] = pivot
        if above >= mass:
            high = split
        elif above + caps[pivot] >= mass:
            return split + 1
        else:
            mass -= above + caps[pivot]
            low = split + 1
    return low


@subroutine
def tail_mean(caps: Floats, excess: Floats, order: Ints, size: int) -> float:
    """The mean of the first scenarios of `order`, each weighted by its cap until the weights add up to 1."""
    mean = 0.0
    left = 1.0
    for place in range(size):
        weight = min(caps[order[place]], left)
        mean += weight * excess[order[place]]
        left -= weight
    return mean


@inlined
def _copy(source: Any, target: Any) -> None:
    for place in range(len(source)):
        target[place] = source[place]
