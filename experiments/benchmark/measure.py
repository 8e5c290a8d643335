"""Runs the benchmark, and tabulates what it measured."""

import math
from collections.abc import Iterable, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

from fireopt.core.errors import InputError
from fireopt.core.progress import OPTIMALITY_GAP
from fireopt.core.references import resolve
from fireopt.experiments.benchmark import assessment, evaluators, public, simulation
from fireopt.experiments.benchmark.suites import SUITES, THREAD_GROUPS, run
from fireopt.experiments.runner.execute import require_resources, run_all
from fireopt.experiments.runner.judging import judged
from fireopt.experiments.runner.readings import best_objective, percent_off, rows_of, run_remark, withdrawals
from fireopt.experiments.runner.specs import RunSpec, Task
from fireopt.experiments.tables.folder import OutputFolder
from fireopt.experiments.tables.table import Table
from fireopt.problems.registry import PROBLEMS, problem_named
from fireopt.storage.files import PathLike
from fireopt.storage.inputs import protect

# What is timed in this process, without the runner. Each makes one table from a seed.
TIMINGS = {
    evaluators.SUBJECT: evaluators.table,
    assessment.SUBJECT: assessment.table,
    simulation.SUBJECT: simulation.table,
}
_TABLES = ("public", "contenders", "threads", *TIMINGS, "runs")
_RUN_COLUMNS = ["problem", "group", "instance", "contender", "status", "stop", "time_limit"]
_RUN_FIGURES = ["objective", "bound", "gap %", "seconds", "peak_mib", "remarks"]


def has_cp_sat() -> bool:
    return find_spec("ortools") is not None


def planned_runs(
    subjects: Sequence[str],
    seed: int = 0,
    files: Sequence[PathLike] = (),
    *,
    format: str | None = None,
    seconds: float = 300,
    threads: int = 1,
    groups: Sequence[str] = (),
) -> list[RunSpec]:
    """The runs of some problems, files and folders, or of every problem if nothing is named."""
    every = [name for name, problem in PROBLEMS.items() if name in SUITES or problem.studies.benchmark]
    specs: list[RunSpec] = []
    paths = list(files)
    for subject in dict.fromkeys(subjects or ([] if files else every)):
        if subject not in PROBLEMS and Path(subject).exists():
            paths.append(subject)
        else:
            specs += _suite_of(subject, seed)
    for path in paths:
        if found := public.public_files(Path(path), format):
            specs += [spec for file, form in found for spec in public.runs(file, form, seconds, threads)]
        else:
            specs.append(run(f"file {path}", path, "exact", seconds, fresh=True, threads=threads))
    names = list(dict.fromkeys(str(spec.labels["group"]) for spec in specs))
    for text in groups:
        if not any(text in name for name in names):
            raise InputError(f"no group's name holds {text!r}; the groups are {', '.join(map(repr, names))}")
    return [
        spec
        for spec in specs
        if (has_cp_sat() or not isinstance(spec.method, Task))
        and (not groups or any(text in spec.labels["group"] for text in groups))
    ]


def _suite_of(problem: str, seed: int) -> Iterable[RunSpec]:
    if problem in SUITES:
        return SUITES[problem](seed)
    if (benchmark := problem_named(problem).studies.benchmark) is None:
        raise InputError(f"the problem {problem!r} has no benchmark of its own; give files of it")
    return list(resolve(benchmark).runs(seed))


def measure(
    specs: Sequence[RunSpec],
    out: PathLike,
    jobs: int = 1,
    timings: Sequence[str] = (),
    seed: int = 0,
    **runner: Any,
) -> list[Table]:
    """Do the runs, write the tables, and return them all but the one that lists each run.

    `timings` names those of `TIMINGS` to make too, from the `seed`. `runner` holds keywords of `run_all`.
    """
    require_resources(jobs, None, None)
    protect(*(spec.instance for spec in specs))
    folder = OutputFolder(out, _TABLES, ["profile"])
    # A run on one thread gets two cores where it is set against the same on two, to meet the same conditions.
    alone = [spec for spec in specs if spec.labels["group"] == THREAD_GROUPS[0]]
    others = [spec for spec in specs if spec.labels["group"] != THREAD_GROUPS[0]]
    batches = [(batch, cores) for batch, cores in ((others, jobs), (alone, max(1, jobs // 2))) if batch]
    frames = [run_all(batch, out, jobs=cores, **runner) for batch, cores in batches]
    tables = _tables(judged(pd.concat(frames, ignore_index=True)), folder) if frames else []
    for subject in timings:
        tables.append(TIMINGS[subject](seed))
        folder.write_table(tables[-1], {})
    folder.write_index("Benchmark", _TABLES)
    return tables


def _tables(runs: pd.DataFrame, folder: OutputFolder) -> list[Table]:
    runs = runs.assign(**{"gap %": 100 * runs["gap"]}, remarks=[run_remark(run) for run in rows_of(runs)])
    best = runs["instance_digest"].map(
        {name: best_objective(own) for name, own in runs.groupby("instance_digest")}
    )
    runs["off best %"] = list(map(percent_off, runs["objective"], best))
    folder.write_table(Table("runs", "Runs", runs[_RUN_COLUMNS + _RUN_FIGURES], withdrawals(runs)), {})
    tables = []
    if len(own := runs[runs["group"] == public.GROUP]):
        tables.append(public.table(own))
        folder.write_table(tables[-1], {"profile": public.profile(own)})
    if len(own := runs[runs["group"] != public.GROUP]):
        tables.append(_contenders(own))
        folder.write_table(tables[-1], {})
    if set(THREAD_GROUPS) <= set(runs["group"]):
        tables.append(speed_ups(runs[runs["group"].isin(THREAD_GROUPS)]))
        folder.write_table(tables[-1], {})
    return tables


def _contenders(runs: pd.DataFrame) -> Table:
    columns = {
        "limit (s)": ("time_limit", "max"),
        "runs": ("status", "size"),
        "plans": ("objective", "count"),
        "proven": ("status", lambda statuses: (statuses == "optimal").sum()),
        "median seconds": ("seconds", "median"),
        "most seconds": ("seconds", "max"),
        "mean gap %": ("gap %", "mean"),
        "widest gap %": ("gap %", "max"),
        "mean % off best": ("off best %", "mean"),
        "most % off best": ("off best %", "max"),
        "peak MiB": ("peak_mib", lambda peaks: peaks.round().max()),
    }
    summary = runs.groupby(["problem", "group", "contender"], sort=False).agg(**columns).reset_index()
    order = summary.groupby(["problem", "group"], sort=False).ngroup().argsort(kind="stable")
    notes = ["Means are over the runs that have the figure. 'Best' is the best plan that any method found."]
    if not has_cp_sat():
        notes.append("CP-SAT was left out: install the extra `benchmark`.")
    return Table("contenders", "Methods side by side", summary.iloc[order], [*notes, *withdrawals(runs)])


def speed_ups(runs: pd.DataFrame) -> Table:
    """How many times as fast two threads are as one, on each instance that was run with both."""
    rows = []
    for (problem, method, instance), pair in runs.groupby(["problem", "method", "instance"], sort=False):
        one, two = (
            _seconds_to(run, pair["gap"].max(skipna=False)) for run in rows_of(pair.sort_values("group"))
        )
        rows.append((problem, method, instance, one, two, one / two))
    columns = ["problem", "method", "instance", "seconds on one", "seconds on two", "times as fast"]
    note = "A heuristic is timed for the same moves, and 'exact' to a proof or the narrowest gap that both runs reach."
    return Table("threads", "Two threads against one", pd.DataFrame(rows, columns=columns), [note])


def _seconds_to(run: dict[str, Any], gap: float) -> float:
    """When a run first had a gap or, if there is no gap to go by, when it finished."""
    if math.isnan(gap):
        return float(run["seconds"]) if run["stop"] == "finished" else math.nan
    steps = (step for step in run["result"]["history"] if None not in step)
    reached = (at for at, best, bound in steps if abs(best - bound) <= (gap + OPTIMALITY_GAP) * abs(best))
    return float(next(reached, math.nan))
