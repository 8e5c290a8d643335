"""A node of the tree, and what all the nodes of one tree share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from fireopt.core.arrays import Floats
from fireopt.core.budget import Budget
from fireopt.exact.rescue.branching import Brancher, Decision
from fireopt.exact.rescue.cuts import Separator
from fireopt.exact.rescue.graph import UnitType
from fireopt.exact.rescue.master import Snapshot
from fireopt.exact.rescue.parameters import ExactParameters
from fireopt.exact.rescue.primal import Primal
from fireopt.exact.rescue.pruning import Pruning
from fireopt.exact.rescue.restrictions import Restrictions
from fireopt.heuristics.rescue.arrays import Arrays


@dataclass(frozen=True)
class Node:
    """The plans that obey some branching decisions. The last decision is not yet applied to the other fields."""

    decisions: tuple[Decision, ...]
    allowed: Restrictions
    start: Snapshot  # the parent's master
    duals: Floats  # those of the parent's best bound
    fixed_at_gap: float = math.inf  # the gap at which arcs were last fixed


@dataclass
class Experience:
    """What the nodes learn for each other. It only saves work."""

    too_wide: float = math.inf  # the least gap at which a thorough enumeration had too many labels


@dataclass(frozen=True)
class Context:
    """What the nodes of one tree share."""

    data: Arrays
    types: Sequence[UnitType]
    parameters: ExactParameters
    budget: Budget
    pruning: Pruning
    primal: Primal
    separator: Separator
    brancher: Brancher
    reference_cost: float  # the incumbent's when the tree began
    box_width: Floats  # by incident: the first width of the box around its rows' duals
    experience: Experience = field(default_factory=Experience)
