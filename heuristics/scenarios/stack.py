"""What the methods for scenarios ask of each problem."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.core.budget import Budget
from fireopt.core.errors import NotApplicableError
from fireopt.core.references import resolve
from fireopt.instances.scenarios.instance import Scenarios
from fireopt.runtime.memory import available_bytes

if TYPE_CHECKING:
    from fireopt.heuristics.scenarios.annealing import Kernels

# A stack's arrays, and those from which they are made, for each number of one scenario.
_BYTES_PER_NUMBER = 64
# Below this, the free memory is not looked up.
_SMALL_BYTES = 2**27


class Stack(ABC):
    """A problem's data in a range of scenarios, as arrays whose first axis is the scenario.

    A plan's decisions are a table of integers, and its loss in a scenario is the sum of its rows' losses. A row is a
    unit's route in rescue, a station in shortage, a fire in engines, and the whole fleet in location. The loss is the
    plan's value, negated where the problem maximises, and infinite where the plan is infeasible.
    """

    kernels: ClassVar["Kernels | None"] = None
    """The compiled loops that value and anneal the rows."""
    heat: ClassVar[float] = 0.1
    """The first temperature of a cooling, as a share of a plan's loss over the `size`."""

    def __init__(self, many: Scenarios, start: int = 0, stop: int | None = None) -> None:
        self.many = many
        self.base = many.base
        self.scenarios = range(len(many))[start:stop]
        self._fields: dict[str, Floats] = {}

    def __len__(self) -> int:
        return len(self.scenarios)

    def field(self, name: str, entries: Ints | None = None) -> Floats:
        """A field that may vary, in these scenarios. A whole one is kept, so that a sample draws it only once."""
        if entries is not None:
            return self.many.values(name, self.scenarios.start, self.scenarios.stop, entries)
        if name not in self._fields:
            self._fields[name] = self.many.values(name, self.scenarios.start, self.scenarios.stop)
        return self._fields[name]

    @property
    @abstractmethod
    def numbers(self) -> int:
        """About how many numbers the stack holds for each scenario."""

    @property
    def numbers_read(self) -> int:
        """About how many of them the `losses` of one plan need."""
        return self.numbers

    @property
    @abstractmethod
    def size(self) -> int:
        """About how many decisions a plan makes. The search's effort and temperature are in proportion to it."""

    @property
    def start_scenarios(self) -> int:
        """For how many scenarios, the heaviest, the search makes its starts."""
        return len(self)

    @cached_property
    def data(self) -> Any:
        """The tuple of arrays that the kernels take."""
        self.require_memory()
        return self._data()

    def require_memory(self) -> None:
        """Refuse scenarios that are too many to hold at once."""
        needed = len(self) * self.numbers * _BYTES_PER_NUMBER
        if needed > _SMALL_BYTES and needed > available_bytes():
            raise NotApplicableError(
                f"solving {len(self):,} scenarios would need about {needed / 2**30:,.1f} GiB of memory, which is "
                "more than is free; solve fewer, and `assess` the plan on all"
            )

    @abstractmethod
    def _data(self) -> Any: ...

    @abstractmethod
    def obeys_fixed_rules(self, plan: Any) -> bool:
        """Whether a plan keeps the rules that are the same in every scenario. Only then has it `decisions`."""

    @abstractmethod
    def decisions(self, plan: Any) -> Any:
        """A plan as a table."""

    @abstractmethod
    def plan(self, decisions: Any) -> Any:
        """A table as a plan."""

    def row_losses(self, rows: Ints, entries: Ints) -> Floats:
        """By [candidate][scenario], the loss of row `rows[candidate]` if it holds `entries[candidate]`."""
        assert self.kernels is not None
        losses = np.empty((len(rows), len(self)))
        self.kernels.value(
            self.data, np.array(rows, np.int64), np.array(entries, np.int64, order="C"), losses
        )
        return losses

    def losses(self, decisions: Any) -> Floats:
        """The loss in each scenario."""
        return np.asarray(self.row_losses(np.arange(len(decisions)), decisions).sum(axis=0))

    @abstractmethod
    def weighted(self, weights: Floats) -> Any:
        """An instance of the base problem that stands for the weighted mean of the scenarios."""

    def mean(self) -> Any:
        """`weighted` under the probabilities. Where that is the mean scenario, the scenarios are never all held."""
        if self.many.is_linear:
            return self.many.mean_instance()
        self.require_memory()
        return self.weighted(self.many.probabilities)

    @property
    def is_linear(self) -> bool:
        """Whether `weighted` has the plans that are feasible in all scenarios, each at its weighted mean value."""
        return True

    @property
    def is_relaxed(self) -> bool:
        """Whether `weighted` has at least those plans, and values none of them worse."""
        return self.is_linear

    @abstractmethod
    def base_search(self, instance: Any, budget: Budget) -> Any:
        """The plan that the base problem's heuristic finds, or None. The budget's iterations are moves of annealing."""

    def repaired(self, decisions: Any, budget: Budget) -> Any:
        """Decisions that are feasible in every scenario, from some that are not, or from None. None on failure."""
        return None


def stack_of(many: Scenarios, start: int = 0, stop: int | None = None) -> Stack:
    make: Callable[..., Stack] = resolve(
        f"fireopt.heuristics.scenarios.{many.family}:{many.family.capitalize()}Stack"
    )
    return make(many, start, stop)


def scaled(budget: Budget, moves_per_iteration: int) -> Budget:
    """The budget, for a heuristic whose iteration costs as much as so many moves."""
    if budget.iterations is None:
        return budget
    return budget.part(iterations=1 + budget.iterations // moves_per_iteration)


def weighted_mean(values: Floats, weights: Floats) -> Floats:
    """The mean over the first axis. An entry that is infinite in any scenario, even one without weight, stays so."""
    largest = values.max(axis=0)
    mean = np.tensordot(weights, np.where(np.isinf(values), 0.0, values), 1)
    # Clipping keeps an entry that never varies as it is, and every entry within its field's limits.
    return np.where(np.isinf(largest), np.inf, np.clip(mean, values.min(axis=0), largest))
