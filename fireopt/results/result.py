"""What a solve returns, and what a result file holds."""

from typing import Any, Generic, Literal, Self

from pydantic import Field, SerializeAsAny
from typing_extensions import TypeVar

from fireopt.core import display
from fireopt.core.digest import digest_of
from fireopt.core.errors import InputError
from fireopt.core.problem import AnyProblem
from fireopt.core.progress import Progress
from fireopt.core.records import FORMAT_VERSION, Document, Plan, require_known_version
from fireopt.instances.fields import Finite
from fireopt.problems.registry import problem_named
from fireopt.storage.files import PathLike, write_json

Status = Literal["optimal", "feasible", "infeasible", "no_solution"]
Stop = Literal["finished", "gap", "time_limit", "interrupted", "solver_limit"]


PlanOfResult = TypeVar("PlanOfResult", bound=Plan, covariant=True, default=Any)


class Result(Document, Generic[PlanOfResult]):
    """A plan that the checker has passed, with its bound and how it was found."""

    problem: str
    """The problem's name."""
    version: int = FORMAT_VERSION
    """The file format's version."""
    instance_digest: str | None = Field(default=None, repr=False)
    """A hash of the instance that was solved. The objective, bound and status hold for that instance alone."""
    plan_digest: str | None = Field(default=None, repr=False)
    """A hash of the plan that was found, by which a file whose plan was edited is told from a result."""
    method: str
    """The method's name."""
    solver: str | None = None
    """The solver, if the method used one."""
    status: Status
    """`optimal` is a proven relative gap of at most 1e-6; `feasible` and `no_solution` lack a proof."""
    objective: Finite | None = None
    """The checker's value of the plan."""
    objective_name: str | None = None
    """What the objective measures, where that depends on the instance."""
    bound: Finite | None = None
    """A value that no plan beats. A heuristic gives none."""
    gap: Finite | None = None
    """The distance from objective to bound, as a share of the objective."""
    bound_scope: Literal["problem", "model"] = "problem"
    """`model` if the bound and the status hold only for a user's formulation or constraints."""
    seconds: Finite
    """The wall time, less imports and compilation."""
    stop: Stop = "finished"
    """Why the run ended."""
    reason: str = ""
    """The same in words, or why there is no plan."""
    terms: dict[str, int | Finite] = Field(default_factory=dict)
    """The parts of the objective."""
    build_seconds: Finite | None = None
    """The part of the time spent on building a Pyomo model."""
    solve_seconds: Finite | None = None
    """The rest of the time."""
    model_size: dict[str, int] | None = None
    """The numbers of variables, constraints and nonzeros."""
    nodes: int | None = None
    """The number of branch-and-bound nodes."""
    counters: dict[str, int | Finite] = Field(default_factory=dict)
    """Further numbers that the method recorded, by name."""
    seed: int | None = None
    """The random seed."""
    started_from: str | None = None
    """Where the first plan came from."""
    warm_start: Literal["accepted", "rejected"] | None = None
    """What the solver made of that plan."""
    withdrawn: tuple[str, ...] = ()
    """A sentence for each bound or proof that a feasible plan refuted. The other fields no longer claim it."""
    notes: tuple[str, ...] = ()
    """Remarks on the run, such as a setting that the solver does not have."""
    versions: dict[str, str] = Field(default_factory=dict)
    """Those of Python, fireopt and the libraries used."""
    history: tuple[Progress, ...] = Field(default=(), repr=False)
    """(seconds, objective, bound) whenever one of them improved."""
    solution: SerializeAsAny[PlanOfResult] | None = Field(default=None, repr=False)
    """The plan, in the problem's own class."""

    def __init__(self, /, **data: Any) -> None:
        problem = problem_named(data.get("problem"))
        require_known_version(data.get("version", FORMAT_VERSION))
        if data.get(problem.files.field) is not None:
            data["solution"] = plan_from(problem, data.pop(problem.files.field))
        elif problem.files.field != "solution":
            data.pop(problem.files.field, None)
        super().__init__(**data)

    @classmethod
    def from_dict(cls, data: object) -> Self:
        """Validate data in the form of the JSON file."""
        result = super().from_dict(data)
        if result.plan_digest is not None and (
            result.solution is None or digest_of(result.solution) != result.plan_digest
        ):
            raise InputError(
                "the plan was changed after it was solved, so its status and objective no longer hold; "
                "`check` judges the plan as it stands"
            )
        return result

    @property
    def front(self) -> Any:
        """The points of an `engines` front, or None."""
        return getattr(self.solution, "front", None)

    def __repr__(self) -> str:
        return display.result_repr(self)

    def _repr_html_(self) -> str:
        return display.result_html(self)

    def to_dict(self) -> dict[str, Any]:
        data = self.model_dump(mode="json", exclude={"solution"})
        if self.bound_scope == "problem":
            del data["bound_scope"]
        plan = None if self.solution is None else self.solution.to_dict()
        field = problem_named(self.problem).files.field
        return data | {field: plan if plan is None or field == "solution" else plan[field]}

    def save(self, path: PathLike) -> None:
        """Write the result as JSON."""
        write_json(path, self.to_dict())


def plan_from(problem: AnyProblem, data: Any) -> Plan:
    """A problem's plan, from itself or from the value of a result file's `solution` or `front`."""
    if isinstance(data, Plan):
        if type(data) is not problem.plan_type:
            raise InputError(
                f"the instance is of problem {problem.name!r}, but the plan is a {type(data).__name__}"
            )
        return data
    if problem.files.field != "solution":
        data = data if isinstance(data, dict) else {problem.files.field: data}
    try:
        plan: Plan = problem.plan_type.from_dict(data)
    except InputError as error:
        raise InputError(f"solution: {error}" if problem.files.field == "solution" else str(error)) from None
    return plan
