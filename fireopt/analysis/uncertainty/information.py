"""What it is worth to plan for the scenarios, and what it would be worth to know which of them comes.

In a problem that minimises, with the risk ρ and a plan's values f(x, s):

    RP  = min_x ρ(f(x, ·))      the best plan for the scenarios
    EEV = ρ(f(x̄, ·))            where x̄ is a best plan for the mean scenario
    WS  = ρ(min_x f(x, ·))      each scenario's own optimum ("wait and see")

    VSS = EEV − RP              the value of the stochastic solution
    EVPI = RP − WS              the expected value of perfect information

Each of our risks is monotone in the values, so WS ≤ RP ≤ EEV under any of them. Under regret, WS is 0.
Where RP or an own optimum is unproven, its bound gives each figure a range that is certain to hold it.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fireopt.analysis.uncertainty.assessment import Assessment, assess
from fireopt.analysis.uncertainty.distribution import finite
from fireopt.analysis.uncertainty.inputs import scenarios_from
from fireopt.analysis.uncertainty.intervals import Interval
from fireopt.analysis.uncertainty.solves import planned, solved_within
from fireopt.core import display
from fireopt.core.method import DEFAULT_METHOD, AnyMethod
from fireopt.core.verdict import Row
from fireopt.instances.scenarios.instance import Scenarios
from fireopt.instances.scenarios.optima import Optima
from fireopt.io.documents import Source
from fireopt.problems.registry import problem_named
from fireopt.problems.scenarios.definition import risk_name
from fireopt.results.result import Result
from fireopt.solving.choice import method_of
from fireopt.solving.scenario_optima import own_optima
from fireopt.solving.solve import DEFAULT_TIME_LIMIT, checked_run

# The shares of the time left for the mean scenario, and then for the own optima. The scenarios together get the rest.
_MEAN_SHARE, _OPTIMA_SHARE = 0.15, 0.45
# Two values that differ by less than this share are the same sum in another order.
_ROUNDING = 1e-10


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ValueOfInformation:
    """What `value_of_information` finds. The figures are in the objective's unit, under the scenarios' risk."""

    vss: float
    """The value of the stochastic solution: what the plan for the scenarios gains over that for their mean.

    It is `inf` if the plan for the mean scenario is infeasible in some scenario.
    """
    evpi: float
    """The expected value of perfect information: what is gained by knowing the scenario before planning."""
    proven: bool
    """Whether every optimum on which the two rest is proven."""
    vss_range: Interval
    """Where the VSS lies, by the bounds of the unproven solves."""
    evpi_range: Interval
    """Where the EVPI lies, by the bounds of the unproven solves."""
    rp: float
    """The objective of the best plan for the scenarios."""
    eev: float
    """The objective, over the scenarios, of the plan for the mean scenario."""
    ws: float
    """The objective if each scenario gets its own best plan."""
    result: Result
    """The solve of the scenarios."""
    mean_result: Result
    """The solve of the mean scenario."""
    headline: str
    """What the figures measure."""
    notes: tuple[str, ...]
    """What they rest on."""

    def rows(self) -> list[Row]:
        """The figures as a table."""
        figures = [
            ("EEV", "the plan for the mean scenario", self.eev, None),
            ("RP", "the plan for the scenarios", self.rp, None),
            ("WS", "each scenario's own plan", self.ws, None),
            ("VSS", "the gain from planning for the scenarios", self.vss, self.vss_range),
            ("EVPI", "the further gain from knowing the scenario", self.evpi, self.evpi_range),
        ]
        rows: list[Row] = []
        for name, meaning, value, ends in figures:
            rows.append({"figure": name, "meaning": meaning, "value": value})
            if ends and not self.proven:
                rows[-1] |= {"at least": ends.low, "at most": ends.high}
        return rows

    def to_dict(self) -> dict[str, Any]:
        """The data that `fireopt information --json` prints. An infinite value is null."""
        return {
            **{name: finite(getattr(self, name)) for name in ("vss", "evpi", "rp", "eev", "ws")},
            "proven": self.proven,
            "vss_range": [finite(end) for end in self.vss_range],
            "evpi_range": [finite(end) for end in self.evpi_range],
            "notes": list(self.notes),
            "result": self.result.to_dict(),
            "mean_result": self.mean_result.to_dict(),
        }

    def __repr__(self) -> str:
        return display.call_text(
            "ValueOfInformation", {"vss": self.vss, "evpi": self.evpi, "proven": self.proven}
        )

    def _repr_html_(self) -> str:
        return display.card(
            self.headline, display.rows_html(self.rows()), *map(display.paragraph, self.notes)
        )


def value_of_information(
    scenarios: Source,
    method: AnyMethod = DEFAULT_METHOD,
    solver: str = "highs",
    *,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    threads: int = 1,
    seed: int = 0,
) -> ValueOfInformation:
    """The value of the stochastic solution (VSS), and the expected value of perfect information (EVPI).

    It solves the mean scenario, each scenario by itself, and all of them together. Of a front, the last point counts.

    Args:
        scenarios: `Scenarios`, or a file of them. The figures are under their risk.
        method: What solves the scenarios together. A single scenario is solved by its problem's default method.
        solver: As `solve` takes it.
        time_limit: In seconds, for all the solves together, or None for none.
        threads: The most threads to use.
        seed: For the heuristics and the solver.

    Raises:
        InfeasibleError: If no plan is feasible in every scenario.
    """
    many = scenarios_from(scenarios)
    budget = checked_run(solver, time_limit, threads=threads, seed=seed).budget
    method_of(problem_named(many.problem), method)
    many.require_feasible()
    mean_result = solved_within(budget.part(_MEAN_SHARE), many.mean_instance(), DEFAULT_METHOD, solver)
    if mean_result.status != "infeasible":
        planned(mean_result, "the mean scenario")
    own_optima(many, budget.part(_OPTIMA_SHARE), solver)
    if budget.stop.is_set():
        raise KeyboardInterrupt
    result = planned(solved_within(budget, many, method, solver), "the scenarios")
    return _concluded(many, result, mean_result)


def _concluded(many: Scenarios, result: Result, mean_result: Result) -> ValueOfInformation:
    """All comparisons are made on costs, which are the objectives times `sign`."""
    sign = -1.0 if problem_named(many.problem).maximise else 1.0
    optima = many.known_optima
    assert optima is not None
    own = assess(many, result.solution)
    of_mean = None if mean_result.solution is None else assess(many, mean_result.solution)
    eev = math.inf if of_mean is None else sign * float(many.risk_of(of_mean.values))
    # An unproven solve may have missed the plan for the mean scenario.
    rp = min(eev, sign * float(many.risk_of(own.values)))
    rp_bound = -math.inf if result.bound is None else min(rp, sign * result.bound)
    ws, ws_bound = _wait_and_see(many, optima, [own] if of_mean is None else [own, of_mean])
    is_linear = many.risk == "mean" and many.is_linear
    vss = 0.0 if is_linear else _excess(eev, rp)
    vss_range = Interval(vss, 0.0 if is_linear else _excess(eev, max(rp_bound, ws_bound)))
    evpi_range = Interval(_excess(rp_bound, ws), _excess(rp, ws_bound))
    if many.risk == "regret" and not optima.proven.all():
        # Better optima would raise each plan's regret by an unknown amount.
        vss_range, evpi_range = Interval(vss if math.isinf(vss) else 0.0, math.inf), Interval(0.0, math.inf)
    doubts = _doubts(result, mean_result, optima)
    return ValueOfInformation(
        vss=vss,
        evpi=_excess(rp, ws),
        proven=not doubts,
        vss_range=vss_range,
        evpi_range=evpi_range,
        rp=sign * rp,
        eev=sign * (rp if is_linear else eev),
        ws=sign * ws,
        result=result,
        mean_result=mean_result,
        headline=f"The {risk_name(many)} over {len(many):,} scenarios; {'higher' if sign < 0 else 'lower'} is better.",
        notes=(
            *(doubts or ["The figures rest on proven optima."]),
            *([_OWN_MODEL] if "model" in (result.bound_scope, mean_result.bound_scope) else []),
            _LINEAR if is_linear else _about_mean_plan(of_mean),
            *([_OF_A_SAMPLE] if many.is_sample else []),
        ),
    )


def _wait_and_see(many: Scenarios, optima: Optima, assessed: list[Assessment]) -> tuple[float, float]:
    """WS as a cost, by the best plans known for the scenarios, and a lower bound on it."""
    if many.risk == "regret":
        return 0.0, 0.0
    sign = -1.0 if many.base_maximises else 1.0
    best = np.fmin.reduce([sign * optima.values, *(sign * one.values for one in assessed)])
    bounds = np.minimum(best, np.where(np.isnan(optima.bounds), -np.inf, sign * optima.bounds))
    return sign * float(many.risk_of(sign * best)), sign * float(many.risk_of(sign * bounds))


def _excess(larger: float, smaller: float) -> float:
    """The difference, or 0 if it is negative or only rounding error."""
    return 0.0 if larger <= smaller or math.isclose(larger, smaller, rel_tol=_ROUNDING) else larger - smaller


_OWN_MODEL = "The proofs hold for a user's formulation or constraints, and are right only if those are."
_LINEAR = (
    "The VSS is 0 because the objective is linear in what varies: the mean scenario has the same best plans."
)
_OF_A_SAMPLE = (
    "The figures are those of this sample, to which the plan is fitted. `assess` both plans on fresh scenarios to "
    "see how much of the VSS remains."
)


def _doubts(result: Result, mean_result: Result, optima: Optima) -> list[str]:
    doubts = []
    if result.status != "optimal":
        doubts.append("The plan for the scenarios is not proven optimal.")
    if mean_result.status == "feasible":
        doubts.append(
            "The plan for the mean scenario is not proven optimal, and the VSS is that of this plan."
        )
    if unproven := int((~optima.proven).sum()):
        doubts.append(
            f"The own optima of {unproven:,} of the {len(optima.proven):,} scenarios are not proven."
        )
    return doubts


def _about_mean_plan(of_mean: Assessment | None) -> str:
    if of_mean is None:
        return "The mean scenario has no plan, so the VSS is infinite."
    if of_mean.infeasible:
        return (
            f"The plan for the mean scenario is infeasible with a probability of {of_mean.infeasible:.3g}, so the "
            f"VSS is infinite. {of_mean.violation}"
        )
    return "If the mean scenario has several best plans, another of them may give another VSS."
