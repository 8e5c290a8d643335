"""A researcher's own instances and methods through the runner, with tables, tests and figures."""

import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from fireopt.analysis.uncertainty.scoring import AssessOn
from fireopt.core.errors import InputError, shown, unknown
from fireopt.core.problem import AnyProblem
from fireopt.core.progress import OPTIMALITY_GAP
from fireopt.experiments.comparing import assessing
from fireopt.experiments.comparing.best_known import BestKnown, matched
from fireopt.experiments.comparing.contenders import Contenders, named_contenders
from fireopt.experiments.comparing.grids import chosen_measures
from fireopt.experiments.comparing.instance_files import holds_instances, instance_files
from fireopt.experiments.comparing.names import class_of, named_instances
from fireopt.experiments.comparing.presentation import Presentation, with_bounds
from fireopt.experiments.comparing.scores import by_class, with_scores
from fireopt.experiments.runner.execute import run_all
from fireopt.experiments.runner.judging import judged
from fireopt.experiments.runner.records import COUNTER, RecordListener
from fireopt.experiments.runner.specs import RELAXATION, Generated, Recipe, RunSpec, Task, instance_of
from fireopt.experiments.tables import curves
from fireopt.experiments.tables.folder import OutputFolder, as_html
from fireopt.experiments.tables.table import Table
from fireopt.problems.registry import problem_named
from fireopt.solving.choice import method_of
from fireopt.storage.files import PathLike
from fireopt.storage.inputs import protect, protecting_inputs

TABLES = ("summary", "methods", "tests", "comparison")
FIGURES = ("profile", "convergence")


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """What `compare_methods` found. A notebook shows its summary.

    Attributes:
        runs: A row for each run, with its scores.
        table: A row for each instance and method, over the seeds.
        summary: A row for each method.
        index: The HTML page with every table and figure.
        tests: A row for each measure and pair of methods.
        classes: With `by`, a row for each class of instances and method.
        assessment: With `assess_on`, a row for each instance and method, with its score and paired difference.
    """

    runs: pd.DataFrame
    table: pd.DataFrame
    summary: pd.DataFrame
    index: Path
    tests: pd.DataFrame = field(default_factory=pd.DataFrame)
    classes: pd.DataFrame = field(default_factory=pd.DataFrame)
    assessment: pd.DataFrame = field(default_factory=pd.DataFrame)
    _shown: Table | None = field(default=None, kw_only=True)

    def __repr__(self) -> str:
        counts = {column: self.runs[column].nunique() for column in ("method", "instance", "seed")}
        sizes = (f"{count} {noun}" if count == 1 else f"{count} {noun}s" for noun, count in counts.items())
        return f"<Comparison of {', '.join(sizes)}: {self.index}>"

    def _repr_html_(self) -> str:
        return as_html(self._shown or Table("summary", "By method", self.summary), heading=repr(self)[1:-1])


@protecting_inputs()
def compare_methods(
    instances: Iterable[Recipe] | Mapping[str, Recipe] | Recipe,
    methods: Contenders,
    out: PathLike,
    *,
    seeds: Iterable[int] = (0,),
    solver: str = "highs",
    tolerance: float = OPTIMALITY_GAP,
    best_known: BestKnown | None = None,
    measures: Sequence[str] | None = None,
    by: str | Callable[[Any], Any] | None = None,
    control: str | None = None,
    assess_on: AssessOn | Mapping[str, AssessOn] | None = None,
    formulations: bool = False,
    caption: str = "",
    label: str = "",
    shift: float = 1.0,
    jobs: int | None = None,
    scheduler: str | None = None,
    memory_limit: float | None = None,
    retry_failed: bool = False,
    resume: bool = False,
    on_record: RecordListener | None = None,
    **settings: Any,
) -> Comparison:
    """Run each method on each instance with each seed, and write the tables and figures.

    Args:
        instances: Files, bundled names, instances or `Generated` recipes, or a folder of files. A dict gives them
            your own names.
        methods: Names, heuristics, formulations or `Contender` objects. A dict gives them your own names.
        out: The folder for the records, tables and figures. Runs of our own methods with a record there are
            not done again.
        seeds: Each method runs once with each of these.
        solver: The solver of every method that has none of its own.
        tolerance: A plan within this relative distance of an instance's best has reached it.
        best_known: Objectives by instance name, or a CSV file with a name and a value on each row.
        measures: The columns of `Comparison.table` that the tables `methods` and `classes` show for each method.
        by: Puts the instances into classes, for a table and a figure of their means. It is a generator's keyword,
            a field such as "incidents", which stands for their number, or a function of the instance.
        control: A method's name in the tables. It is tested against each other method, and no other pair is.
        assess_on: Scenarios on which all plans for an instance are scored: a function that makes them from the
            instance, a dict or folder of them by the instances' names, or how many to draw afresh where the instances
            are samples. This adds the table `assessment`, and the measures "score" and "infeasible %".
        formulations: Whether to add the table of formulations, with curves of the bounds and a profile of the time
            to proof. Each formulation's LP relaxation then takes a further run.
        caption: What each table's caption begins with.
        label: What each table's LaTeX label begins with, as in `tab:LABEL-summary`.
        shift: The seconds by which geometric means of times are shifted.
        jobs: The number of cores to use, by default all. A run on several threads takes that many.
        scheduler: The address of a Dask cluster to use instead.
        memory_limit: MiB for each run. The default is its share of the free memory.
        retry_failed: Whether to repeat the runs whose records hold no result.
        resume: Whether to reuse the records of runs with your own code too. Say so only if it has not changed.
        on_record: Called with each new record, the number of runs that have ended, and the number to do.
            It takes the place of the display of progress.
        **settings: Keywords of `fireopt.solve` for every method, such as `time_limit`.
    """
    if "seed" in settings or not isinstance(seeds, Iterable):
        raise InputError("give the seeds as a list, such as seeds=[0, 1, 2]")
    if not (isinstance(shift, int | float) and 0 < shift < math.inf):
        raise InputError(f"the shift must be a number of seconds above 0, got {shown(shift)}")
    if not (isinstance(tolerance, int | float) and tolerance >= 0):
        raise InputError(f"the tolerance must be a number of at least 0, got {shown(tolerance)}")
    if isinstance(instances, str | os.PathLike) and holds_instances(os.fspath(instances)):
        instances = instance_files(Path(instances), None, [out, best_known, settings.get("warm_start")])
    recipes, legend = named_instances(instances)
    contenders = named_contenders(methods)
    seeds = list(dict.fromkeys(seeds))
    if not (recipes and contenders and seeds):
        raise InputError("a comparison needs at least one instance, one method and one seed")
    if control is not None and control not in list(contenders):
        raise InputError(f"control: {unknown('method', str(control), contenders)}")
    known = matched(best_known, recipes)
    shown_measures = chosen_measures(measures, len(seeds), bool(known))
    if assess_on is None and (needing := [name for name in shown_measures if name in assessing.MEASURES]):
        raise InputError(f"the measure {needing[0]!r} needs scenarios to assess the plans on")
    scenarios = None if assess_on is None else assessing.scenarios_by_instance(recipes, assess_on)
    with_lp = formulations or bool({"LP bound", "root gap %"} & set(shown_measures))
    classes = {name: class_of(recipe, by) for name, recipe in recipes.items()} if by else {}
    specs = []
    relaxations = []
    for name, recipe in recipes.items():
        problem = problem_named((recipe if isinstance(recipe, Generated) else instance_of(recipe)).problem)
        for method, contender in contenders.items():
            own = contender.settings_for(problem, settings)
            labels = {"instance": name, "method": method} | ({"class": classes[name]} if by else {})
            spec = RunSpec(recipe, contender.method, contender.solver or solver, own, labels)
            specs += [replace(spec, settings=own | {"seed": seed}) for seed in seeds]
            if with_lp:
                relaxations += _relaxation_of(spec, problem)
    protect(best_known, *recipes.values(), *(spec.settings.get("warm_start") for spec in specs))
    extra = ["classes"] if by else []
    tables = [*TABLES, *extra, *(["formulations"] if formulations else [])]
    tables += ["assessment"] if scenarios else []
    folder = OutputFolder(out, tables, [*FIGURES, *extra, *(["bounds", "proofs"] if formulations else [])])
    everything = run_all(
        specs + relaxations,
        out,
        jobs=jobs,
        scheduler=scheduler,
        memory_limit=memory_limit,
        retry_failed=retry_failed,
        resume=resume,
        on_record=on_record,
    )
    everything = judged(everything)
    runs = everything[: len(specs)].assign(seed=[spec.settings["seed"] for spec in specs])
    runs = runs.assign(
        **{name: math.nan for name in shown_measures if name.startswith(COUNTER) and name not in runs}
    )
    if with_lp:
        bounds = everything[len(specs) :].set_index(["instance", "method"])["bound"]
        runs = runs.join(bounds.rename("LP bound"), on=["instance", "method"])
    assessment = None
    if scenarios:
        runs, assessment = assessing.assessed(runs, scenarios, control)
    class_name = by if isinstance(by, str) else "class" if by else ""
    class_measures = shown_measures if measures else ["off best %", "sgm seconds"]
    presentation = Presentation(
        tolerance,
        shift,
        shown_measures,
        legend,
        caption,
        label,
        class_name,
        class_measures,
        control,
        formulations,
        assessment,
    )
    return write_comparison(folder, with_scores(runs, tolerance, known), presentation)


def _relaxation_of(spec: RunSpec, problem: AnyProblem) -> list[RunSpec]:
    """The run that solves a formulation's LP relaxation. Other methods have none."""
    if isinstance(spec.method, Task) or method_of(problem, spec.method).kind != "formulation":
        return []
    settings = {name: spec.all_settings()[name] for name in ("time_limit", "options", "constraints")}
    settings |= {"formulation": spec.method, "solver": spec.solver}
    labels = {**spec.labels, "contender": f"{spec.labels['method']}, relaxed"}
    return [RunSpec(spec.instance, RELAXATION, settings=settings, labels=labels)]


def write_comparison(folder: OutputFolder, runs: pd.DataFrame, presentation: Presentation) -> Comparison:
    """Write the tables and figures of scored runs."""
    tables = presentation.tables(runs)
    figures = {
        "summary": {"profile": curves.profile(runs, presentation.tolerance)},
        "comparison": {"convergence": curves.convergence(runs)},
    }
    classes = by_class(runs, presentation.shift) if presentation.by else pd.DataFrame()
    if presentation.by:
        figures["classes"] = {
            "classes": curves.by_class(classes, presentation.by, presentation.class_measures)
        }
    if presentation.formulations and len(with_bounds(runs)):
        figures["formulations"] = {
            "bounds": curves.convergence(with_bounds(runs), "bound"),
            "proofs": curves.proof_profile(with_bounds(runs)),
        }
    for name, table in tables.items():
        folder.write_table(table, figures.get(name, {}))
    shown_names = [name for name, table in tables.items() if len(table.frame)]
    index = folder.write_index(presentation.caption or "Comparison of methods", shown_names)
    by_instance, summary, tests = (tables[name].frame for name in ("comparison", "summary", "tests"))
    assessment = tables["assessment"].frame if "assessment" in tables else pd.DataFrame()
    return Comparison(runs, by_instance, summary, index, tests, classes, assessment, _shown=tables["summary"])
