"""What a checker says of a plan."""

from dataclasses import dataclass, field

from fireopt.core import display

# A plan as tables for people: each table's name, and its rows as column name to value.
Row = dict[str, str | int | float | None]
Tables = dict[str, list[Row]]


@dataclass(frozen=True)
class Violation:
    """A broken rule: its short name, and what breaks it in the user's terms.

    `amount` may say by how much it is broken. A variant's local search then has a way down to a feasible plan.
    """

    rule: str
    message: str
    amount: float = 1.0

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


@dataclass(frozen=True)
class Verdict:
    """A plan's objective, its terms, and each broken rule. A plan too broken to value has no objective."""

    objective: float | None
    terms: dict[str, float] = field(default_factory=dict)
    violations: tuple[Violation, ...] = ()

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def headline(self) -> str:
        count = len(self.violations)
        return f"The plan breaks {count} rule{'s' * (count > 1)}." if count else "The plan obeys every rule."

    def __repr__(self) -> str:
        facts = {"feasible": self.feasible, "objective": self.objective, "terms": self.terms}
        broken = [str(violation) for violation in self.violations[:1]]
        broken += [f"and {len(self.violations) - 1} more"] * (len(self.violations) > 1)
        return display.call_text("Verdict", facts | ({"violations": broken} if broken else {}))

    def _repr_html_(self) -> str:
        broken = [{"rule": violation.rule, "cause": violation.message} for violation in self.violations]
        figures = {"objective": self.objective, **self.terms} if self.objective is not None else {}
        return display.card(self.headline, display.rows_html(broken), display.facts_html(figures))
