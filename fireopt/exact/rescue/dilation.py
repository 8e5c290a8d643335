"""Shor's r-algorithm, which raises a Lagrangian bound. It only chooses multipliers, and any give a valid bound.

A subgradient method zigzags where the bound has a sharp ridge, as it has when a path can serve a cluster of stops twice
or not at all. This method walks along a subgradient until the bound falls, and then *dilates* the space along the
difference of the last two subgradients, so that later steps cross that ridge less. The steps are B Bᵀ g for a matrix B.

Shor (1985), Minimization Methods for Non-Differentiable Functions, Springer.
"""

from collections.abc import Callable

import numpy as np

from fireopt.core.arrays import Floats

# A dilation shortens later steps across its ridge by this factor.
_DILATION = 2.0
# A run's first step would close this share of the gap if the bound were linear.
_FIRST_STEP = 0.1
# The step grows while a walk goes on, and shrinks after a walk of one step.
_GROWTH = 1.2
_SHRINKAGE = 0.95
# The function changes between runs, so B's singular values are then raised to this power, which moves them towards 1.
_PERSISTENCE = 0.9
# Guards the divisions by a length.
_TINY = 1e-100


class Ascent:
    """Runs of the r-algorithm on functions that are alike, each of which begins with the ridges of the last."""

    def __init__(self, size: int) -> None:
        self._transform = np.eye(size)  # B

    def maximise(
        self,
        evaluate: Callable[[Floats], tuple[float, Floats]],
        multipliers: Floats,
        target: float,
        steps: int,
        should_stop: Callable[[], bool],
    ) -> Floats:
        """The best multipliers found in so many steps from the given ones.

        `evaluate` returns the bound and a subgradient, and `target` is a value that no bound exceeds.
        """
        axes, lengths, _ = np.linalg.svd(self._transform)
        transform = self._transform = axes * (lengths / lengths[0]) ** _PERSISTENCE
        best, subgradient = evaluate(multipliers)
        step = _FIRST_STEP * (target - best) / _length(subgradient @ transform)
        trial = multipliers
        walked = 0
        for _ in range(steps):
            if should_stop():
                break
            direction = transform @ _unit(subgradient @ transform)
            trial = trial + step * direction
            value, newest = evaluate(trial)
            if value > best:
                best = value
                multipliers = trial
            walked += 1
            if newest @ direction > 0:
                step *= _GROWTH if walked > 1 else 1
                continue
            step *= _SHRINKAGE if walked == 1 else 1
            walked = 0
            ridge = _unit((newest - subgradient) @ transform)
            transform -= (1 - 1 / _DILATION) * np.outer(transform @ ridge, ridge)
            subgradient = newest
        return multipliers


def _length(vector: Floats) -> float:
    return max(float(np.linalg.norm(vector)), _TINY)


def _unit(vector: Floats) -> Floats:
    return vector / _length(vector)
