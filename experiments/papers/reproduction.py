"""Runs studies, and writes their tables and figures."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from fireopt.core.errors import InputError, shown, unknown
from fireopt.core.method import Formulation
from fireopt.core.settings import ModelError
from fireopt.experiments.papers.catalogue import all_studies, chosen_studies
from fireopt.experiments.papers.study import Study
from fireopt.experiments.runner.execute import run_all
from fireopt.experiments.runner.judging import judged
from fireopt.experiments.runner.readings import withdrawals
from fireopt.experiments.runner.specs import Generated, RunSpec, Task, instance_of
from fireopt.experiments.tables.folder import OutputFolder
from fireopt.experiments.tables.table import Table
from fireopt.problems.registry import problem_named
from fireopt.solvers.backends.by_name import backend_named
from fireopt.storage.files import PathLike
from fireopt.storage.inputs import protecting_inputs

SCALES = ("quick", "paper")


def reproduce(
    studies: str | Iterable[str] = (),
    *,
    out: PathLike,
    scale: str = "quick",
    time_limit: float | None = None,
    solver: str | None = None,
    **runner: Any,
) -> dict[str, pd.DataFrame]:
    """Run some studies, write their tables and figures, and return the tables by name.

    Args:
        studies: Names of studies, or of problems, which stand for all their studies. The default is every study.
        out: The folder for the records, tables and figures. Runs with a record there are not done again.
        scale: "quick", or "paper" for the papers' sizes and time limits.
        time_limit: Seconds at which each run's own limit is capped.
        solver: The solver of every formulation, such as "gurobi", in place of the study's own choice.
        **runner: Keywords of `run_all`, such as `jobs` and `resume`.
    """
    reproduced = Reproduction.of(studies, scale, time_limit, solver).run(out, **runner)
    return {table.name: table.frame for table in reproduced.tables}


@dataclass(frozen=True)
class Reproduced:
    """The tables that were written, the runs behind them, and the page that shows them."""

    tables: list[Table]
    runs: pd.DataFrame
    index: Path


@dataclass(frozen=True)
class Reproduction:
    """The runs of some studies at one scale, by study name."""

    specs: dict[str, list[RunSpec]]
    quick: bool
    cap: float | None

    @classmethod
    def of(
        cls, names: str | Iterable[str], scale: str, cap: float | None = None, solver: str | None = None
    ) -> "Reproduction":
        if scale not in SCALES:
            raise InputError(unknown("scale", scale, SCALES))
        if cap is not None and not cap > 0:
            raise InputError(f"the time limit must be above 0, got {shown(cap)}")
        quick = scale == "quick"
        specs = {}
        for study in chosen_studies([names] if isinstance(names, str) else names):
            own = [_capped(spec, cap) for spec in study.runs(quick)]
            specs[study.name] = own if solver is None else _on_solver(own, solver)
        return cls(specs, quick, cap)

    def time_limits(self) -> list[float]:
        """One for each run, however many studies share it."""
        distinct = {_identity(spec): spec for specs in self.specs.values() for spec in specs}
        return [spec.time_limit or 0.0 for spec in distinct.values()]

    @protecting_inputs()
    def run(self, out: PathLike, **runner: Any) -> Reproduced:
        studies = all_studies()
        folder = OutputFolder(out, self.specs, [name for name in self.specs if studies[name].figure])
        everything = judged(run_all([spec for specs in self.specs.values() for spec in specs], out, **runner))
        tables = []
        first = 0
        for name, specs in self.specs.items():
            study = studies[name]
            runs = self.labelled(name, everything[first : first + len(specs)])
            first += len(specs)
            ours = study.table(runs)
            tables.append(self.table(study, runs, ours))
            folder.write_table(tables[-1], {name: study.figure(runs, ours)} if study.figure else {})
        index = folder.write_index("fireopt beside the papers", list(studies))
        return Reproduced(tables, everything.drop_duplicates("key"), index)

    def labelled(self, name: str, runs: pd.DataFrame) -> pd.DataFrame:
        """A study's rows, with their labels as it gave them, and with the solver of a run that failed."""
        specs = self.specs[name]
        runs = runs.reset_index(drop=True)
        runs["solver"] = [
            spec.solver if pd.isna(used) and _is_formulation(spec) else used
            for spec, used in zip(specs, runs["solver"], strict=True)
        ]
        # Among other studies' rows, integer labels have become floats.
        labels = pd.DataFrame([dict(spec.labels) for spec in specs])
        runs[labels.columns] = labels
        return runs

    def table(self, study: Study, runs: pd.DataFrame, ours: pd.DataFrame) -> Table:
        """Our table beside the published one, laid out and with its notes."""
        frame = study.beside_published(ours)
        solvers = " and ".join(dict.fromkeys(s.solver for s in self.specs[study.name] if _is_formulation(s)))
        scale = ("quick" if self.quick else "paper") + (f", capped at {self.cap:g} s" if self.cap else "")
        facts = {"origin of instances": study.origin.value, "scale": scale}
        facts |= {"solver of formulations": solvers} if solvers else {}
        notes = [
            study.findings(runs, ours) if study.findings else "",
            *withdrawals(runs),
            *self._notes(study, solvers),
        ]
        grids = [layout.grid(frame) for layout in study.layouts]
        return Table(study.name, f"{study.name}: {study.title}", frame, notes, facts, grids)

    def _notes(self, study: Study, solvers: str) -> list[str]:
        about = [f"After {study.source}."] if study.source else []
        if any(layout.quotes for layout in study.layouts):
            about.append("Figures marked publ. are quoted from it. All others are ours.")
        about.append(f"The instances are {study.origin.value}.")
        about += [f"Formulations were solved by {solvers}."] if solvers else []
        scale = f"Quick scale. {study.left_out}" if self.quick else "Paper scale."
        cap = f" Every time limit was capped at {self.cap:g} s." if self.cap else ""
        return [" ".join(about), " ".join(study.notes), scale + cap]


def _capped(spec: RunSpec, cap: float | None) -> RunSpec:
    if cap is None:
        return spec
    return replace(spec, settings={**spec.settings, "time_limit": min(cap, spec.time_limit or cap)})


def _identity(spec: RunSpec) -> tuple[Any, ...]:
    instance = spec.instance if isinstance(spec.instance, Generated | str) else id(spec.instance)
    return instance, spec.method, spec.solver, spec.repeat, repr(sorted(spec.all_settings().items()))


def _is_formulation(spec: RunSpec) -> bool:
    if not isinstance(spec.method, str):
        return isinstance(spec.method, Formulation)
    problem = (spec.instance if isinstance(spec.instance, Generated) else instance_of(spec.instance)).problem
    return problem_named(problem).method(spec.method).kind == "formulation"


def _on_solver(specs: list[RunSpec], solver: str) -> list[RunSpec]:
    """The runs with every formulation on one solver. Those that differed only in their solver become one."""
    try:
        backend_named(solver)
    except ModelError as error:
        raise InputError(str(error)) from None
    moved = []
    for spec in specs:
        if isinstance(spec.method, Task) and "solver" in spec.settings:
            moved.append(replace(spec, settings={**spec.settings, "solver": solver}))
        else:
            moved.append(replace(spec, solver=solver) if _is_formulation(spec) else spec)
    return list({(*_identity(spec), repr(spec.labels)): spec for spec in moved}.values())
