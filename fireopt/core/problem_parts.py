"""A problem's optional parts. Each field of each has a default, so a problem gives only what it has."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from fireopt.core.plan_views import Call, Closure, Feature, KeyedTable, Quantity
from fireopt.core.saved_tables import SavedTables

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Term(NamedTuple):
    """What a checker's term means, and whether it is a part of the objective or only describes the plan."""

    meaning: str
    counted: bool = True


class Picture(NamedTuple):
    """`draw(instance, plan, ax)`, and `height(instance, plan)`: the inches that suit them.

    `change(before, after)` takes two (instance, plan) pairs. It returns what draws their difference, or None.
    """

    draw: "Callable[[Any, Any, Axes | None], Axes]"
    height: Callable[[Any, Any], float] = lambda instance, plan: 4.0
    change: "Callable[[Any, Any], Callable[[Axes], object] | None]" = lambda before, after: None


@dataclass(frozen=True, kw_only=True)
class Samples:
    """The instances that come with a problem."""

    examples: Path | None = None
    """A folder of JSON files, each of which `load` finds by its name."""
    small: Callable[[int], Iterable[Any]] | None = None
    """Given a seed, varied instances that any formulation solves at once, on which `verify` tries a method."""
    warm_up: Callable[[], Iterable[Any]] | None = None
    """Instances that are soon proven, by kernels that `fireopt warmup` would otherwise not reach."""
    kernels: tuple[str, ...] = ()
    """Functions without arguments, as `module:name`, by which `fireopt warmup` reaches the kernels of no method."""


@dataclass(frozen=True, kw_only=True)
class PlanSpace:
    """How to go through an instance's plans. Where a plan is a front, these are fronts of one point."""

    all_plans: Callable[[Any], Iterable[Any]] | None = None
    """Every feasible plan of a tiny instance, and perhaps others. `verify` then needs no method as its reference."""
    neighbour: Callable[[Any, Any, Any], Any] | None = None
    """`function(instance, plan, random)`: a plan after a random move, or None. A variant's local search uses it."""


@dataclass(frozen=True, kw_only=True)
class PlanFiles:
    """How a plan is read back from what was saved or typed."""

    field: str = "solution"
    """Where a result file holds the plan. Under another name it holds only the plan's field of that name."""
    read_tables: Callable[[Any, SavedTables], Any] | None = None
    """The inverse of `plan_tables`. Without it, saved tables also hold the plan's fields, as JSON."""
    complete: Callable[[Any, Mapping[str, Any]], Any] | None = None
    """Fills in what a user may leave out of a plan's data, and returns the plan or its data."""
    restate: Callable[[Any, Any], Any] = lambda instance, plan: plan
    """Computes again the parts of a plan that are no decisions, such as those that adapt to each scenario."""
    outdated_part: Callable[[Any, Any, Mapping[str, float]], str | None] = (
        lambda instance, plan, saved_terms: None
    )
    """A message if an edit to one part of a plan has left behind another that was chosen to suit it."""


@dataclass(frozen=True, kw_only=True)
class PlanViews:
    """What reports, maps and contrasts say of a feasible plan. Each function takes the instance, and then the plan."""

    summarise: Callable[[Any, Any], str] = lambda instance, plan: ""
    """The plan in a sentence or two."""
    term_weights: Callable[[Any], Mapping[str, float]] | None = None
    """Each term's signed coefficient in the objective, where that is not the plain sum of the terms."""
    quantities: Mapping[str, Quantity] = field(default_factory=dict)
    """Which terms and columns, and whether the `objective`, are in the instance's unit of time or of money."""
    decisions: Callable[[Any, Any], Mapping[str, KeyedTable]] | None = None
    """The tables in which two plans are set side by side. Without it, their fields are."""
    calls: Callable[[Any, Any], Sequence[Call]] | None = None
    """When the plan reaches each place, for the share of calls reached within a time."""
    features: Callable[[Any, Any], Iterable[Feature]] | None = None
    """The plan on a map, for GeoJSON. With None for the plan, the places alone."""


@dataclass(frozen=True, kw_only=True)
class Changes:
    """Ways to derive another instance from one."""

    replan: Callable[[Any, Any, Any, Any], Any] | None = None
    """`function(instance, plan, at, update)`: what is left when the plan has been followed for a while."""
    closure: Closure | None = None
    """Makes the scenario in which a station, or its like, is closed."""


@dataclass(frozen=True, kw_only=True)
class Studies:
    """The experiments of a problem of your own. Those of the built-in problems are in `fireopt.experiments`."""

    papers: Sequence[Any] = ()
    """The `Study` objects that `fireopt reproduce` runs."""
    benchmark: Any = None
    """A module or object with `runs(seed)`, for `fireopt benchmark`."""
