"""The plan of the engines problem: a front of dispatches."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from fireopt.core.arrays import Ints
from fireopt.core.errors import InputError, NotApplicableError
from fireopt.core.limits import MAX_COUNT, MAX_MATRIX_CELLS
from fireopt.core.records import Plan, Record
from fireopt.instances.engines.instance import EnginesInstance
from fireopt.instances.engines.times import fire_times
from fireopt.instances.fields import Count, Finite, names_of
from fireopt.instances.labels import in_order

# Above this many numbers in all, a front's points are stored as increments where they can be.
_SPELLED_OUT_CELLS = 20_000
# Times this close count as equal, so that rounding error cannot put a point on the front.
TIE = 1e-12


def seconds_to_finish(points: int, numbers: int = 0) -> float:
    """About how long a front takes to store and check, which a time limit must leave room for."""
    return max(0.0, 4e-5 * points + 3e-7 * numbers - 0.5)


def require_storable_front(instance: EnginesInstance) -> None:
    """Refuse an instance for which a full dispatch for each total is too much to hold."""
    if (cells := len(instance.totals) * instance.travel_time.size) > MAX_MATRIX_CELLS:
        raise NotApplicableError(
            f"the front would hold {cells:,} numbers, above the limit of {MAX_MATRIX_CELLS:,}; "
            "use fewer depots or engines, or give the fires a max_engines"
        )


class Point(Record):
    """One point of a front: a full `dispatch[depot][fire]`, or the point before with one engine added."""

    engines: Count
    """How many are sent in all."""
    time: Finite
    """The total time."""
    dispatch: tuple[tuple[Count, ...], ...] | None = None
    """The engines sent, `[depot][fire]`."""
    add: tuple[Count, Count] | None = None

    """The depot and the fire of the added engine, counted from 0."""

    value: Finite | None = None
    """Its objective, in a variant in which that is not the time."""

    @property
    def objective(self) -> float:
        return self.time if self.value is None else self.value

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.dispatch is None) == (self.add is None):
            raise ValueError("give either dispatch or add")
        return self


class EnginesPlan(Plan):
    """The non-dominated points, by rising engine count."""

    front: Annotated[tuple[Point, ...], Field(min_length=1)]

    """The points."""

    @model_validator(mode="after")
    def _starts_in_full(self) -> Self:
        if self.front[0].dispatch is None:
            raise ValueError("front[0]: the first point must give its dispatch")
        return self

    def __len__(self) -> int:
        return len(self.front)

    def __getitem__(self, position: int) -> Point:
        return self.front[position]

    def __iter__(self) -> Iterator[Point]:  # type: ignore[override]
        return iter(self.front)

    def dispatches(self) -> Iterator[Ints]:
        """Each point's `dispatch[depot][fire]` in full."""
        dispatch = np.zeros((0, 0), dtype=np.int64)
        for point in self.front:
            if point.add is None:
                dispatch = np.array(point.dispatch, dtype=np.int64)
            else:
                dispatch[point.add] += 1
            yield dispatch.copy()

    def split(self) -> Iterator[Self]:
        """Each point as a front of its own."""
        for point, dispatch in zip(self.front, self.dispatches(), strict=True):
            yield type(self)(front=[point.model_copy(update={"dispatch": dispatch.tolist(), "add": None})])

    @classmethod
    def joined(cls, valued: Iterable[tuple[float, Self]]) -> Self:
        """The non-dominated ones among fronts of one point.

        Args:
            valued: Each front's objective, as the checker gives it, and the front.
        """
        points: list[Point] = []
        for value, plan in sorted(valued, key=lambda pair: (pair[1].front[0].engines, pair[0])):
            (point,) = plan.front
            if not points or value < points[-1].objective - TIE * abs(points[-1].objective):
                is_time = math.isclose(value, point.time, rel_tol=TIE)
                points.append(point.model_copy(update={"value": None if is_time else value}))
        return cls(front=points)

    def within(self, engines: int) -> Self | None:
        """The last point with at most `engines`, as a front of its own, or None if every point has more."""
        count = bisect_right(self.front, engines, key=lambda point: point.engines)
        if count == 0:
            return None
        dispatch = next(islice(self.dispatches(), count - 1, None))
        return self.from_dispatches([(self.front[count - 1].time, dispatch)])

    @classmethod
    def from_dispatch(cls, instance: EnginesInstance, dispatch: ArrayLike) -> Self:
        """A front of one point, with its engines counted and its time computed.

        A dispatch under which a fire never goes out gets a time of 0, and `check` says what is wrong with it.

        Args:
            instance: The instance that the dispatch is for.
            dispatch: Engines by [depot][fire], or a DataFrame by their names. They are rounded to integers.
        """
        axes = ("depot", names_of(instance.depots)), ("fire", names_of(instance.fires))
        depots, fires = instance.travel_time.shape
        try:
            sent = np.rint(np.asarray(in_order(dispatch, *axes), dtype=np.float64))
        except InputError:
            raise
        except (TypeError, ValueError):
            sent = np.zeros(0)
        if sent.shape != (depots, fires) or not ((sent >= 0) & (sent <= MAX_COUNT)).all():
            raise InputError(
                f"a dispatch needs {depots} rows (depots) of {fires} counts (fires), each from 0 to {MAX_COUNT:,}"
            )
        whole = sent.astype(np.int64)
        with np.errstate(divide="ignore", invalid="ignore"):
            times = fire_times(instance, whole)
        ends = ((times >= 0) & (times < np.inf)).all()
        return cls.from_dispatches([(math.fsum(times) if ends else 0.0, whole)])

    @classmethod
    def from_dispatches(cls, timed: Iterable[tuple[float, ArrayLike]]) -> Self:
        """The front among (time, dispatch) pairs: dominated ones are removed.

        Args:
            timed: Each dispatch's time, as the evaluator gives it, and its engines by [depot][fire].
        """
        arrays = ((time, np.asarray(dispatch)) for time, dispatch in timed if time < math.inf)
        kept: list[tuple[float, Ints]] = []
        for time, dispatch in sorted(arrays, key=lambda pair: (pair[1].sum(), pair[0])):
            if not kept or time < kept[-1][0] * (1 - TIE):
                kept.append((time, dispatch))
        compact = sum(dispatch.size for _, dispatch in kept) > _SPELLED_OUT_CELLS
        points = []
        rows: dict[int, tuple[int, ...]] = {}
        for position, (time, dispatch) in enumerate(kept):
            before = kept[position - 1][1] if position else dispatch - 1
            depots = np.flatnonzero((dispatch != before).any(axis=1)).tolist()
            # Points share the rows that do not change, which is most of them.
            rows |= {depot: tuple(dispatch[depot].tolist()) for depot in depots}
            form: dict[str, Any] = {"dispatch": tuple(rows.values())}
            if compact and position and len(depots) == 1:
                change = np.abs(dispatch[depots[0]] - before[depots[0]])
                form = {"add": (depots[0], int(change.argmax()))} if change.sum() == 1 else form
            # Validating millions of our own integers would cost more than finding them.
            points.append(Point.model_construct(engines=int(dispatch.sum()), time=float(time), **form))
        return cls.from_dict({"front": points})

    @classmethod
    def from_increments(cls, first: Ints, fires: list[int], times: list[float]) -> Self:
        """One depot's front: `first` engines by fire, then one more at each of `fires`."""
        engines = int(first.sum())
        points = [{"engines": engines, "time": times[0], "dispatch": [first.tolist()]}]
        compact = len(times) * first.size > _SPELLED_OUT_CELLS
        counts = first.tolist()
        for step, fire in enumerate(fires, 1):
            if not times[step] < times[step - 1] * (1 - TIE):
                break
            counts[fire] += 1
            form = {"add": (0, fire)} if compact else {"dispatch": [counts.copy()]}
            points.append({"engines": engines + step, "time": times[step], **form})
        return cls.from_dict({"front": points})
