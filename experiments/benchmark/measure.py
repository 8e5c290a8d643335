"""Runs the benchmark, and tabulates its findings."""

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

from fireopt.core.errors import InputError
from fireopt.core.files import PathLike, replacing, write_text
from fireopt.core.references import resolve
from fireopt.experiments.benchmark import public
from fireopt.experiments.benchmark.findings import Finding, bounds_hold, cores_of, limits_kept, run, select
from fireopt.experiments.output.tables import Table, as_csv, as_markdown
from fireopt.experiments.runner.execute import Listener, require_resources, run_all
from fireopt.experiments.runner.specs import RunSpec, Task
from fireopt.io.documents import load
from fireopt.registry import PROBLEMS, problem_named

_RUN_COLUMNS = ["problem", "group", "instance", "contender", "status", "stop", "time_limit"]
_RUN_NUMBERS = ["objective", "bound", "gap %", "seconds", "peak_mib"]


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
    every = [name for name, problem in PROBLEMS.items() if problem.benchmark]
    specs: list[RunSpec] = []
    paths = list(files)
    for subject in dict.fromkeys(subjects or ([] if files else every)):
        if subject not in PROBLEMS and Path(subject).exists():
            paths.append(subject)
        else:
            specs += _benchmark_of(subject).runs(seed)
    for path in paths:
        if found := public.public_files(Path(path), format):
            specs += [spec for file, form in found for spec in public.runs(file, form, seconds, threads)]
        else:
            specs.append(run(f"file {path}", load(path), "exact", seconds, fresh=True, threads=threads))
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


def _benchmark_of(problem: str) -> Any:
    benchmark = problem_named(problem).benchmark
    if benchmark is None:
        raise InputError(f"the problem {problem!r} has no benchmark of its own; give files of it")
    return resolve(benchmark)


def measure(
    specs: Sequence[RunSpec],
    out: PathLike,
    jobs: int = 1,
    on_record: Listener | None = None,
    whole: bool = True,
) -> list[Table]:
    """Do the runs that `out` has no record of, and write the tables there as Markdown and CSV.

    Targets are judged only on the `whole` of a problem's runs.
    """
    require_resources(jobs, None, None)
    for at_a_time, batch in _batches(specs, jobs).items():
        run_all(batch, out, jobs=at_a_time, on_record=on_record)
    frame = run_all(specs, out, jobs=1)
    frame["gap %"] = 100 * frame["gap"]
    is_public = frame["group"] == public.GROUP
    tables = [public.table(frame[is_public])] if is_public.any() else []
    if len(own := frame[~is_public]):
        tables += [_targets(own), _contenders(own)] if whole else [_contenders(own)]
    tables.append(Table("runs", "Runs", frame[_RUN_COLUMNS + _RUN_NUMBERS]))
    if is_public.any():
        with replacing(Path(out, "profile.png")) as scratch:
            public.profile(frame[is_public]).savefig(scratch, dpi=130)
    return [saved(table, out) for table in tables]


def _batches(specs: Sequence[RunSpec], jobs: int) -> dict[int, list[RunSpec]]:
    """The runs, by how many fit side by side. One that had to share its cores would be timed wrongly."""
    batches: dict[int, list[RunSpec]] = {}
    for spec in specs:
        batches.setdefault(max(jobs // cores_of(spec), 1), []).append(spec)
    return batches


def saved(table: Table, out: PathLike) -> Table:
    Path(out).mkdir(parents=True, exist_ok=True)
    write_text(Path(out, f"{table.name}.md"), as_markdown(table))
    write_text(Path(out, f"{table.name}.csv"), as_csv(table))
    return table


def _targets(frame: pd.DataFrame) -> Table:
    rows = [
        (name, finding.target, finding.measured, "met" if finding.met else "MISSED")
        for name, runs in frame.groupby("problem", sort=False)
        for finding in _findings(str(name), runs)
    ]
    return Table(
        "targets", "Targets", pd.DataFrame(rows, columns=["problem", "target", "measured", "verdict"])
    )


def _findings(problem: str, frame: pd.DataFrame) -> list[Finding]:
    from_file = frame["group"].str.startswith("file ")
    findings = [] if from_file.all() else [*_benchmark_of(problem).findings(frame[~from_file])]
    for group in frame["group"][from_file]:
        gap, seconds = select(frame, group)[["gap", "time_limit"]].iloc[0]
        target = f"{Path(group.removeprefix('file ')).name}: a plan and a bound within {seconds:g} s"
        findings.append(Finding(target, f"gap {gap:.2%}", bool(pd.notna(gap))))
    return [*findings, bounds_hold(frame, PROBLEMS[problem].maximise), limits_kept(frame)]


def _contenders(frame: pd.DataFrame) -> Table:
    sign = frame["problem"].map(lambda name: -1 if PROBLEMS[name].maximise else 1)
    best = (sign * frame["objective"]).groupby(frame["instance"]).transform("min")
    measures = frame.assign(
        optimal=frame["status"] == "optimal",
        excess=100 * (sign * frame["objective"] - best) / best.abs(),
    )
    columns = {
        "limit (s)": ("time_limit", "max"),
        "runs": ("status", "size"),
        "plans": ("objective", "count"),
        "proven": ("optimal", "sum"),
        "median seconds": ("seconds", "median"),
        "mean gap %": ("gap %", "mean"),
        "mean % off best": ("excess", "mean"),
    }
    summary = measures.groupby(["problem", "group", "contender"], sort=False).agg(**columns).reset_index()
    order = summary.groupby(["problem", "group"], sort=False).ngroup().argsort(kind="stable")
    notes = ["Means are over the runs that have the figure. 'Best' is the best plan that any method found."]
    if not has_cp_sat():
        notes.append("CP-SAT was left out: install the extra `benchmark`.")
    return Table("contenders", "Methods side by side", summary.iloc[order], notes)
