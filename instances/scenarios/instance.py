"""A set of scenarios, which is an instance like any other."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import cached_property
from numbers import Integral
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from fireopt.core import display
from fireopt.core.arrays import Floats
from fireopt.core.digest import digest_of
from fireopt.core.errors import InfeasibleError, InputError, Remark, listed, shown, unknown
from fireopt.core.features import further_fields
from fireopt.core.immutable import derived
from fireopt.core.limits import MAX_MATRIX_CELLS
from fireopt.core.records import Instance, PlanOfInstance, without_mistake_warnings
from fireopt.core.references import resolve
from fireopt.instances.fields import Finite, Name, Named
from fireopt.instances.scenarios import risk as risks
from fireopt.instances.scenarios.building import with_valid_values
from fireopt.instances.scenarios.cases import case_of, change_from
from fireopt.instances.scenarios.changes import Changes, Listed
from fireopt.instances.scenarios.distributions import distribution_from, text_of
from fireopt.instances.scenarios.fields import declaring_class, family_of, field_named
from fireopt.instances.scenarios.linearity import linear_in
from fireopt.instances.scenarios.numbering import label_of, numbering
from fireopt.instances.scenarios.optima import Optima
from fireopt.instances.scenarios.probabilities import checked_probabilities
from fireopt.instances.scenarios.sampling import Sampled, Sampling
from fireopt.tabular.names import folded

# A problem's scenarios are a problem of their own, whose name has this ending.
ENDING = "-scenarios"
# A problem has one sense. Regret is minimised, so where the base problem maximises it needs a further one.
REGRET_ENDING = "-regret"
# A plan has a value in each scenario, and these must fit in memory.
MAX_SCENARIOS = 10_000_000
# What `Sampling` holds for a distribution that has no text.
_OTHER = "other"


class Scenarios(Instance[PlanOfInstance]):
    """An instance whose data is uncertain. One plan serves every scenario, and is valued by a risk measure.

    Args:
        base: An instance of one of the five problems or of a variant, or anything that `load` takes.
        changes: For each scenario, a dict of the fields that differ from the base's, such as `response_time` or
            `incidents.severity`. A field is given in full, or as a dict of only the entries that differ, by name.
            A changed copy of the base will do too. A dict of scenarios gives them their `names`.
        probabilities: One for each scenario. By default they are equal.
        risk: "mean", "cvar", "worst" or "regret".
        level: CVaR is the mean of the worst 1 − `level` of the probability.
    """

    base: Any
    """The instance from which each scenario differs."""
    changes: Any
    """For each scenario, the fields that differ from the base's."""
    names: Named[Name] | None = None
    """A name for each scenario."""
    stated_probabilities: tuple[Finite, ...] | None = Field(default=None, alias="probabilities")
    """Each scenario's probability, unless they are all equal."""
    risk: risks.Risk = "mean"
    """The objective: mean, cvar, worst or regret."""
    level: Annotated[Finite, Field(ge=0, lt=1)] = 0.9
    """CVaR is the mean of the worst 1 − level of the probability."""
    sampling: Sampling | None = None
    """How the scenarios were drawn, if they are a sample."""

    def __init__(
        self,
        /,
        base: Instance[PlanOfInstance] | Any = None,
        changes: Any = None,
        probabilities: ArrayLike | None = None,
        risk: str = "mean",
        level: float = 0.9,
        **fields: Any,
    ) -> None:
        base = _checked_base(base)
        if not isinstance(risk, str) or risk not in risks.RISKS:
            raise InputError(unknown("risk", risk, risks.RISKS))
        stated = fields.pop("problem", base.problem + ENDING)
        if stated not in (base.problem + ENDING, base.problem + REGRET_ENDING):
            raise InputError(f"problem: is {shown(stated)}, but the base is of {base.problem!r}")
        if isinstance(changes, Mapping):
            if not all(isinstance(case, Mapping | Instance) for case in changes.values()):
                raise InputError("changes: must be a list with a dict for each scenario, but is one dict")
            fields["names"] = list(changes)
            changes = list(changes.values())
        names = fields.get("names")
        names = names if isinstance(names, list | tuple) else ()
        changes = _checked_changes(base, changes, names)
        if names and len(names) != len(changes):
            raise InputError(f"names: needs {len(changes)} entries, one per scenario, but has {len(names)}")
        if len({folded(str(name)) for name in names}) < len(names):
            raise InputError("names: two scenarios have the same name, but for case or spacing")
        has_other_sense = risk == "regret" and family_of(base) == "helicopters"
        self._fill(
            fields
            | {
                "problem": base.problem + (REGRET_ENDING if has_other_sense else ENDING),
                "base": base,
                "changes": changes,
                "probabilities": checked_probabilities(probabilities, len(changes), names),
                "risk": risk,
                "level": level,
            }
        )

    @classmethod
    def sample(
        cls,
        base: Instance[PlanOfInstance] | Any,
        distributions: Mapping[str, Any],
        count: int = 100,
        seed: int = 0,
        *,
        shared: bool | str | Collection[str] = False,
        risk: str = "mean",
        level: float = 0.9,
    ) -> Self:
        """Equally likely scenarios, in which random draws multiply some of the base's fields.

        Counts, such as needs, are then rounded. The numbers are drawn whenever they are needed, so a sample
        of any size takes no memory. It is the beginning of each larger sample with the same seed.

        Args:
            base: An instance, or anything that `load` takes.
            distributions: For each field, a distribution of `scipy.stats` or its text, such as "lognorm(0.3)".
            count: The number of scenarios.
            seed: The random seed.
            shared: The fields that get one draw in each scenario, for all their entries, or True for every field.
                In the others, each entry gets a draw of its own.
            risk: "mean", "cvar", "worst" or "regret".
            level: CVaR is the mean of the worst 1 − `level` of the probability.
        """
        base = _checked_base(base)
        if not isinstance(distributions, Mapping) or not distributions:
            raise InputError(f"expected a dict of a distribution for each field, got {shown(distributions)}")
        if not _is_integer(count) or not 1 <= count <= MAX_SCENARIOS:
            raise InputError(f"count must be a whole number from 1 to {MAX_SCENARIOS:,}, got {shown(count)}")
        if not _is_integer(seed) or seed < 0:
            raise InputError(f"seed must be a whole number of at least 0, got {shown(seed)}")
        by_field = {
            field_named(base, name).name: distribution_from(given) if isinstance(given, str) else given
            for name, given in distributions.items()
        }
        if len(by_field) < len(distributions):
            raise InputError(f"{listed(distributions)} name one field twice")
        common = _shared_fields(base, shared, by_field)
        texts = {name: text_of(distribution) or _OTHER for name, distribution in by_field.items()}
        return cls(
            base,
            Sampled(base, by_field, common, int(count), int(seed)),
            risk=risk,
            level=level,
            sampling={"seed": int(seed), "distributions": texts, "shared": common},
        )

    @property
    def is_sample(self) -> bool:
        """Whether the scenarios were drawn at random, independently of each other."""
        return self.sampling is not None

    def redrawn(self, count: int, seed: int) -> Self:
        """Another sample from the same distributions, with the same risk.

        Args:
            count: The number of scenarios.
            seed: The random seed. With the sample's own, the first scenarios are the same again.
        """
        if self.sampling is None:
            raise InputError("these scenarios were given case by case, so no others can be drawn like them")
        distributions = self.changes.distributions if isinstance(self.changes, Sampled) else None
        if distributions is None and _OTHER in self.sampling.distributions.values():
            raise InputError(
                "the sample's distribution could not be saved; draw again with `Scenarios.sample`"
            )
        return self.sample(
            self.base,
            distributions or self.sampling.distributions,
            count,
            seed,
            shared=self.sampling.shared,
            risk=self.risk,
            level=self.level,
        )

    def subset(self, positions: Sequence[int]) -> Self:
        """Some of the scenarios, equally likely, with the same risk.

        Args:
            positions: Counted from 0. One that is repeated gives a further scenario.
        """
        changes = Listed(self.base, [self.changes[self._position(position)] for position in positions])
        return type(self)(self.base, changes, risk=self.risk, level=self.level)

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed, such as `risk` and `level`."""
        fields = self._changed(self.__pydantic_fields__.keys() - {"problem"}, {})
        # Other scenarios are not this sample, and a sample with other probabilities is none.
        if "changes" in changes:
            fields |= {"names": None, "sampling": None}
        if changes.get("probabilities") is not None:
            fields["sampling"] = None
        copy = self.from_dict(fields | changes)
        if changes.keys().isdisjoint({"base", "changes"}) and self.known_optima is not None:
            copy.keep_optima(self.known_optima)
        return copy

    def __len__(self) -> int:
        return len(self.changes)

    @derived
    def probabilities(self) -> Floats:
        """Each scenario's probability."""
        if self.stated_probabilities is None:
            return np.broadcast_to(1 / len(self), len(self))
        return np.array(self.stated_probabilities, dtype=np.float64) / np.float64(
            math.fsum(self.stated_probabilities)
        )

    @property
    def family(self) -> str:
        """The built-in problem that the base is of, or of which its problem is a variant."""
        return family_of(self.base)

    @property
    def base_maximises(self) -> bool:
        """Whether a higher value is better in each scenario. Regret is minimised even then."""
        return self.family == "helicopters"

    @property
    def varying(self) -> tuple[str, ...]:
        """The names of the fields in which some scenario differs from the base."""
        return tuple(self.changes.shapes)

    def values(
        self, field: str, start: int = 0, stop: int | None = None, entries: ArrayLike | None = None
    ) -> Floats:
        """A field in a range of scenarios, as one array whose first axis is the scenario. No instance is built.

        Args:
            field: Any field that may vary. Times that the base derives from a speed count as stated.
            start: The first scenario, counted from 0.
            stop: The scenario after the last. By default, all that follow `start`.
            entries: Positions in one scenario's flattened field. Only those are then drawn and returned.
        """
        found = field_named(self.base, field)
        chosen = range(len(self))[start:stop]
        positions = None if entries is None else np.asarray(entries, dtype=np.int64)
        if found.name in self.changes.shapes:
            block: Floats = self.changes.block(
                found.name, chosen.start, chosen.start + len(chosen), positions
            )
            return block
        own = found.of(self.base) if positions is None else found.of(self.base).take(positions)
        return np.broadcast_to(own, (len(chosen), *own.shape))

    def scenario(self, position: int) -> Any:
        """One scenario as an instance of the base problem.

        Args:
            position: Counted from 0. Messages and tables number the scenarios from 1.
        """
        position = self._position(position)
        with numbering(position, self.names or ()):
            return with_valid_values(self.base, self.changes[position])

    def instances(self) -> Iterator[Any]:
        """Each scenario in turn, as an instance of the base problem."""
        for position, change in enumerate(self.changes):
            with numbering(position, self.names or ()):
                scenario = with_valid_values(self.base, change)
            yield scenario

    def label(self, position: int) -> str:
        """What messages call a scenario, such as `scenario 2 ('night')`.

        Args:
            position: Counted from 0.
        """
        return label_of(position, self.names or ())

    def _position(self, position: int) -> int:
        if not _is_integer(position) or not -len(self) <= position < len(self):
            raise InputError(
                f"a scenario's position must be from 0 to {len(self) - 1}, got {shown(position)}"
            )
        return int(position) % len(self)

    def mean_instance(self) -> Any:
        """The mean scenario: the instance of the base problem in which each field has its expected value.

        Counts are rounded. A pair that is unreachable in some scenario is unreachable, except in location, whose
        assignment adapts: there it has its mean time in the other scenarios. So a plan that keeps the base
        problem's rules in every scenario keeps them here too.
        """
        return self._mean_instance

    @cached_property
    def _mean_instance(self) -> Any:
        return with_valid_values(self.base, {name: self._mean_of(name) for name in self.varying})

    def _mean_of(self, name: str) -> Floats:
        shape = self.changes.shapes[name]
        total, mass = np.zeros(shape), np.zeros(shape)
        least, most = np.full(shape, np.inf), np.full(shape, -np.inf)
        for start, stop in self.changes.blocks():
            block = self.values(name, start, stop)
            is_finite = np.isfinite(block)
            total += np.tensordot(self.probabilities[start:stop], np.where(is_finite, block, 0.0), 1)
            mass += np.tensordot(self.probabilities[start:stop], is_finite, 1)
            least, most = np.fmin(least, block.min(axis=0)), np.maximum(most, block.max(axis=0))
        # Clipping gives an entry that never varies all its digits back.
        mean = np.clip(total / np.where(mass > 0, mass, 1.0), least, most)
        if self.family != "location":
            mean[np.isinf(most)] = np.inf
        return np.floor(mean + 0.5) if field_named(self.base, name).is_integer else mean

    @property
    def is_linear(self) -> bool:
        """Whether each plan's mean value is its value in the mean scenario, which then solves `mean` exactly."""
        return len(self) == 1 or linear_in(self.base, self.varying)

    @property
    def known_optima(self) -> Optima | None:
        """The scenarios' own optima, as far as they have been looked for."""
        optima: Optima | None = vars(self).get("_optima")
        return optima

    def keep_optima(self, optima: Optima) -> None:
        """Remember the optima. They lie beside the fields, so they are never compared or saved."""
        vars(self)["_optima"] = optima

    def __getstate__(self) -> dict[Any, Any]:
        """A pickle has the optima too, so that each worker measures regret against the same ones."""
        state = super().__getstate__()
        return state | {"__dict__": state["__dict__"] | {"_optima": self.known_optima}}

    @property
    def optima(self) -> Optima:
        """Each scenario's own optimum, and whether it is proven. The first use solves them, for at most a minute."""
        known = self.known_optima
        if known is None or np.isnan(known.values).any():
            find: Callable[[Any], Optima] = resolve("fireopt.solving.scenario_optima:required_optima")
            return find(self)
        return known

    def risk_of(self, values: ArrayLike) -> Any:
        """The objective of a plan that has these values.

        Args:
            values: By scenario, or by [plan][scenario].
        """
        optima = self.optima.values if self.risk == "regret" else None
        outcomes = np.asarray(values, dtype=np.float64)
        return risks.measure(self.risk, outcomes, self.probabilities, self.level, self.base_maximises, optima)

    @classmethod
    def minutes_per_unit(cls, fields: Mapping[str, Any]) -> float | None:
        base: Instance = fields["base"]
        return base.minutes_per_unit(vars(base))

    @property
    def unit_of_time(self) -> str | None:
        unit: str | None = self.base.unit_of_time
        return unit

    @property
    def unit_of_money(self) -> str | None:
        unit: str | None = self.base.unit_of_money
        return unit

    def unused_data(self) -> Iterator[Remark]:
        yield from self.base.reading_remarks

    def features_used(self) -> frozenset[str]:
        # Each method is asked this first, and would hold all the numbers.
        self.require_storable()
        # A feature that some scenario brings in, a release or times by type, shows in the mean scenario.
        features: frozenset[str] = self.base.features_used() | self.mean_instance().features_used()
        return features

    def require_feasible(self) -> None:
        for position, scenario in enumerate(self.instances()):
            self.require_feasible_in(position, scenario)

    def require_feasible_in(self, position: int, scenario: Instance) -> None:
        """Raise `InfeasibleError`, with the scenario's number, if its data alone shows that it has no plan."""
        try:
            scenario.require_feasible()
        except InfeasibleError as error:
            raise InfeasibleError(f"{self.label(position)}: {error}") from None

    def require_storable(self) -> None:
        """Refuse a sample whose numbers are too many to hold at once."""
        numbers = len(self) * sum(math.prod(shape) for shape in self.changes.shapes.values())
        if numbers > MAX_MATRIX_CELLS:
            raise InputError(
                f"the {len(self):,} scenarios have {numbers:,} numbers, above the limit of {MAX_MATRIX_CELLS:,}; "
                "use fewer, or draw them where they are needed"
            )

    def _digested(self) -> dict[str, Any]:
        """What the digest covers. Where the numbers came from says nothing of the plans' values."""
        return {
            "base": digest_of(self.base),
            "changes": self.changes.digest,
            "probabilities": self.stated_probabilities,
            "risk": self.risk,
            "level": self.level,
        }

    def to_dict(self) -> dict[str, Any]:
        self.require_storable()
        data = self.model_dump(mode="json", by_alias=True, exclude_none=True, exclude={"base", "changes"})
        return data | {
            "base": self.base.to_dict(),
            "changes": [case_of(self.base, change) for change in self.changes],
        }

    def _facts(self) -> dict[str, Any]:
        facts = {
            "problem": self.base.problem,
            "count": len(self),
            "varying": list(self.varying),
            "risk": self.risk,
        }
        if self.risk == "cvar":
            facts["level"] = self.level
        return facts if self.sampling is None else facts | {"seed": self.sampling.seed}

    def __repr__(self) -> str:
        return display.call_text("Scenarios", self._facts())

    def _repr_html_(self) -> str:
        base = display.folded("base", self.base._repr_html_())
        return display.card("Scenarios", display.facts_html(self._facts()), base)


def base_of(instance: Instance) -> Instance:
    """The base of a set of scenarios. Any other instance is returned as it is."""
    base: Instance = instance.base if isinstance(instance, Scenarios) else instance
    return base


def _is_integer(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _checked_base(source: Any) -> Any:
    if source is None:
        raise InputError("base: is missing")
    # Only the layers above know every problem and every form of file.
    load: Callable[[Any], Any] = resolve("fireopt.io.documents:load")
    try:
        base = load(source)
    except InputError as error:
        raise InputError(f"base: {error}") from None
    if isinstance(base, Scenarios):
        raise InputError("base: is itself a set of scenarios; give its `base`, or one `scenario`")
    family_of(base)
    if added := further_fields(base, declaring_class(type(base), base.problem) or type(base)):
        raise InputError(
            f"base: {base.problem!r} has no {listed(sorted(added))}; register your class as a variant"
        )
    if getattr(base, "lexicographic", None):
        raise InputError(
            "base: a lexicographic objective has no risk, since it is not one number; use weights"
        )
    return base


def _checked_changes(base: Instance, changes: Any, names: Sequence[str]) -> Changes:
    if isinstance(changes, Sampled):
        sampled = changes if changes.base is base else changes.on(base)
        sampled.require_usable()
        if mistake := sampled.first_mistake():
            raise InputError(f"{label_of(mistake[0], names)}: an invalid draw for {mistake[1]}")
        return sampled
    if isinstance(changes, Listed) and changes.base is base and changes:
        return changes
    if isinstance(changes, Iterator):
        changes = list(changes)
    if not isinstance(changes, list | tuple | Listed) or not 1 <= len(changes) <= MAX_SCENARIOS:
        raise InputError(f"changes: must be a list with a dict for each scenario, got {shown(changes)}")
    checked, numbers = [], 0
    for position, case in enumerate(changes):
        with numbering(position, names), without_mistake_warnings():
            checked.append(change_from(base, case))
        numbers += sum(values.size for values in checked[-1].values())
        if numbers > MAX_MATRIX_CELLS:
            raise InputError(f"changes: have more than the limit of {MAX_MATRIX_CELLS:,} numbers")
    return Listed(base, checked)


def _shared_fields(base: Instance, shared: Any, drawn: Collection[str]) -> list[str]:
    if isinstance(shared, bool):
        return list(drawn) if shared else []
    if not isinstance(shared, Collection):
        raise InputError(f"shared must be True, False or the names of fields, got {shown(shared)}")
    names = {field_named(base, name).name for name in ([shared] if isinstance(shared, str) else shared)}
    if others := names.difference(drawn):
        raise InputError(f"shared: {listed(sorted(others))} has no distribution")
    return [name for name in drawn if name in names]
