"""The contract of a problem: all that shared code may ask of one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic

from fireopt.core.errors import InputError, NotApplicableError, unknown
from fireopt.core.method import DefaultMethod, Method
from fireopt.core.plan_views import Front
from fireopt.core.problem_parts import (
    Changes,
    Picture,
    PlanFiles,
    PlanSpace,
    PlanViews,
    Samples,
    Studies,
    Term,
)
from fireopt.core.records import InstanceType, PlanType
from fireopt.core.verdict import Tables, Verdict


@dataclass(frozen=True, kw_only=True)
class Problem(Generic[InstanceType, PlanType]):
    """One optimisation problem. `fireopt.register` adds it to the five that are built in.

    The fields up to `methods` are required. A field that may be a string takes `"package.module:name"`, which is
    imported on first use, so that no command waits for Pyomo or numba before it needs them.
    """

    name: str
    """What the `problem` field of its instances holds."""
    summary: str
    instance_type: type[InstanceType]
    plan_type: type[PlanType]
    check: Callable[[InstanceType, PlanType], Verdict]
    """Values any well-formed plan, and names each rule that it breaks. It shares no code with a method."""
    methods: Sequence[Method]
    """The default is the one named `exact`, or else the first."""

    maximise: bool = False
    front: Front | None = None
    """Set where a plan is a Pareto front."""
    measure: Callable[[InstanceType], str] | None = None
    """Names what the objective measures, where that depends on the instance. A front has its own."""
    formulation_driver: Callable[..., Any] | str = "fireopt.exact.formulation.driver:solve_formulation"
    """`function(formulation, instance, run, **options)`, which solves a formulation and returns an `Outcome`."""
    evaluator: Callable[[InstanceType], Callable[..., Any]] | str | None = None
    """Makes the function that `fireopt.evaluator` returns."""
    generate: Callable[..., InstanceType] | None = None
    """Makes a synthetic instance. Its keyword-only parameters, `seed` among them, become flags."""

    plan_tables: Callable[[InstanceType, PlanType], Tables] = lambda instance, plan: {}
    """A feasible plan as tables, the main one first."""
    terms: Mapping[str, Term] = field(default_factory=dict)
    picture: Picture | None = None
    """The built-in problems' pictures are in `fireopt.reports`, which finds them by name."""

    samples: Samples = field(default_factory=Samples)
    space: PlanSpace = field(default_factory=PlanSpace)
    files: PlanFiles = field(default_factory=PlanFiles)
    views: PlanViews = field(default_factory=PlanViews)
    changes: Changes = field(default_factory=Changes)
    studies: Studies = field(default_factory=Studies)
    base: "Problem[Any, Any] | None" = None
    """The problem of which this one is a variant, or whose scenarios it takes."""
    has_scenarios: bool = False
    """Whether its instances are `Scenarios` of the base problem."""

    @property
    def family(self) -> str:
        """The name of the problem from which a variant or scenarios start, and otherwise the problem's own."""
        return self.name if self.base is None else self.base.family

    @property
    def is_variant(self) -> bool:
        """Whether it is a variant, or takes the scenarios of one."""
        return self.base is not None and (self.base.is_variant or not self.has_scenarios)

    @property
    def examples(self) -> dict[str, Path]:
        """The bundled instances' files, by name."""
        files = self.samples.examples.glob("*.json") if self.samples.examples else ()
        return dict(sorted((path.stem, path) for path in files))

    def method(self, name: str) -> Method:
        """The method of that name."""
        for method in self.methods:
            if method.name == name:
                return method
        if isinstance(name, DefaultMethod):
            return self.methods[0]
        if self.base is not None and any(method.name == name for method in self.base.methods):
            names = " or ".join(repr(method.name) for method in self.methods[:2])
            if self.has_scenarios:
                raise NotApplicableError(
                    f"method {name!r} solves one instance of {self.base.name}, and no scenarios; use {names}"
                )
            lack = "gives it no constraints=" if name == "tight" else "has changes that it cannot obey"
            raise NotApplicableError(
                f"method {name!r} solves {self.base.name}, and the variant {self.name!r} {lack}; use {names}"
            )
        raise InputError(unknown(f"{self.name} method", name, (method.name for method in self.methods)))


AnyProblem = Problem[Any, Any]
