"""`fireopt compare FOLDER`, for a folder of instances. Nothing heavy is imported until it runs."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fireopt.cli.arguments import Exit, pairs
from fireopt.cli.scenario_options import with_risk
from fireopt.cli.user_code import named_code, named_constraints, named_methods
from fireopt.core.errors import InputError, listed, shown
from fireopt.storage.inputs import protect

if TYPE_CHECKING:
    from fireopt.core.problem import AnyProblem
    from fireopt.experiments import Comparison, Contender

_PANEL = "With --out"
Out = Annotated[
    Path | None,
    typer.Option(
        "--out", metavar="FOLDER", help="For a folder of instances: where the tables and figures go."
    ),
]
Seeds = Annotated[str | None, typer.Option(metavar="0,1|0-9", help=f"{_PANEL}: run once with each seed.")]
Contenders = Annotated[
    list[str] | None,
    typer.Option(
        "--contender",
        metavar="METHOD,NAME=VALUE",
        help=f"{_PANEL}: a method with its own name, solver, warm_start, constraints or options. Repeatable.",
    ),
]
BestKnown = Annotated[
    Path | None, typer.Option(metavar="FILE", help=f"{_PANEL}: a CSV file of instance names and objectives.")
]
Measures = Annotated[
    str | None, typer.Option(metavar="A,B", help=f"{_PANEL}: what stands under each method.")
]
Jobs = Annotated[
    int | None, typer.Option(metavar="N", help=f"{_PANEL}: the cores to use. The default is all.")
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help=f"{_PANEL}: use this Dask cluster.")]
MemoryLimit = Annotated[float | None, typer.Option(metavar="MIB", help=f"{_PANEL}: for each run.")]
RetryFailed = Annotated[bool, typer.Option("--retry-failed", help=f"{_PANEL}: repeat the runs that failed.")]
Resume = Annotated[
    bool,
    typer.Option("--resume", help="Reuse the records of runs with your own code, which has not changed."),
]
By = Annotated[
    str | None, typer.Option(metavar="FIELD", help=f"{_PANEL}: give means by this field of the instances.")
]
Control = Annotated[
    str | None, typer.Option(metavar="METHOD", help=f"{_PANEL}: test this method against each other one.")
]
Formulations = Annotated[
    bool, typer.Option("--formulations", help=f"{_PANEL}: add a table of sizes, LP bounds and proofs.")
]
Caption = Annotated[
    str, typer.Option(metavar="TEXT", help=f"{_PANEL}: what the tables' captions begin with.")
]
Label = Annotated[
    str, typer.Option(metavar="NAME", help=f"{_PANEL}: what the tables' LaTeX labels begin with.")
]

_MOST_SEEDS = 10_000
_SETTINGS = ("time_limit", "gap", "threads", "iterations")


def is_folder_of_instances(source: str, format: str | None) -> bool:
    if not Path(source).is_dir():
        return False
    from fireopt.experiments.comparing.instance_files import holds_instances

    return holds_instances(source, format)


def compare_folder(
    folder: str,
    *,
    out: Path | None,
    format: str | None,
    risk: str | None,
    level: float | None,
    methods: str | None,
    solvers: str,
    contenders: list[str] | None,
    seeds: str,
    best_known: Path | None,
    measures: str | None,
    as_json: bool,
    **keywords: Any,
) -> None:
    """`folder` may also be one instance. `keywords` are those of `compare_methods`."""
    from fireopt.cli.announcing import resumable
    from fireopt.experiments import compare_methods
    from fireopt.experiments.comparing.instance_files import instance_files
    from fireopt.experiments.comparing.names import named_instances
    from fireopt.io.documents import load
    from fireopt.problems.registry import problem_named

    if out is None:
        raise InputError(
            "to compare on a folder of instances or over seeds, give --out FOLDER for the tables"
        )
    paths = [Path(folder)]
    if is_folder_of_instances(folder, format):
        paths = instance_files(Path(folder), format, [out, best_known, keywords["warm_start"]])
    protect(*paths)
    instances = {
        name: with_risk(load(str(path), format=format), risk, level)
        for name, path in named_instances(paths)[0].items()
    }
    problems = [problem_named(name) for name in dict.fromkeys(own.problem for own in instances.values())]
    solver_names = [name.strip() for name in solvers.split(",") if name.strip()] or ["highs"]
    chosen = (
        []
        if contenders and methods is None
        else _on_each_solver(named_methods(methods), solver_names, problems)
    )
    named = [(str(contender), contender) for contender in chosen] + [*map(_contender, contenders or ())]
    if len(dict(named)) < len(named):
        raise InputError(
            f"two contenders have one name, among {listed(name for name, _ in named)}; use name=NAME"
        )
    with resumable():
        compared = compare_methods(
            instances,
            dict(named),
            out,
            seeds=_seeds(seeds),
            solver=solver_names[0],
            best_known=best_known,
            measures=None if measures is None else [name.strip() for name in measures.split(",")],
            **keywords,
        )
    _print(compared, as_json)


def _on_each_solver(
    methods: list[Any] | None, solvers: list[str], problems: "list[AnyProblem]"
) -> "list[Contender]":
    """A formulation runs on each solver, and any other method once."""
    from fireopt.experiments import Contender
    from fireopt.solving.choice import method_of

    if methods is None:
        names = [[method.name for method in problem.methods] for problem in problems]
        methods = [name for name in names[0] if all(name in own for own in names)]
    return [
        Contender(method, solver)
        for method in methods
        for solver in (
            solvers if len(solvers) > 1 and method_of(problems[0], method).kind == "formulation" else [None]
        )
    ]


def _contender(text: str) -> "tuple[str, Contender]":
    """From `METHOD,NAME=VALUE,...`. A name that is no keyword of `solve` is an option of the method."""
    from fireopt.experiments import Contender

    method, *items = (item.strip() for item in text.split(","))
    texts = [
        (name.strip().replace("-", "_"), value) for name, _, value in (item.partition("=") for item in items)
    ]
    given = {name.strip().replace("-", "_"): value for name, value in pairs(items).items()}
    settings = {name: given.pop(name) for name in _SETTINGS if name in given}
    if given.pop("warm_start", None) is not None:
        settings["warm_start"] = named_code(dict(texts)["warm_start"])
    if given.pop("constraints", None) is not None:
        settings["constraints"] = named_constraints([value for name, value in texts if name == "constraints"])
    options = {name: value for name, value in given.items() if name not in ("name", "solver")}
    contender = Contender(
        named_code(method), dict(texts).get("solver"), **settings | ({"options": options} if options else {})
    )
    return dict(texts).get("name") or str(contender), contender


def _seeds(text: str) -> list[int]:
    seeds: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*([0-9]{1,10})(?:-([0-9]{1,10}))?\s*", part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not 0 < len(span) <= _MOST_SEEDS:
            raise InputError(f"seeds are given as 0,1,2 or as 0-9, got {shown(text)}")
        seeds += span
    return seeds


def _print(compared: "Comparison", as_json: bool) -> None:
    from fireopt.cli.output import print_json
    from fireopt.experiments.runner.readings import withdrawals
    from fireopt.experiments.runner.worker import as_json_data
    from fireopt.reports.terminal import print_table, say

    frames = {"summary": compared.summary, "table": compared.table, "tests": compared.tests}
    frames |= {"assessment": compared.assessment} if len(compared.assessment) else {}
    rows = {name: as_json_data(frame.to_dict("records")) for name, frame in frames.items()}
    if as_json:
        print_json(rows)
    else:
        gap = "gap to best known %" if "best known" in compared.table else "off best %"
        columns = ("method", "runs", "reached best", "proven", gap, "primal integral", "sgm seconds")
        print_table([{column: row[column] for column in columns} for row in rows["summary"]])
        print_table(rows.get("assessment", []), "The plans on common scenarios")
        for remark in filter(None, [*compared.summary["remarks"], *withdrawals(compared.runs)]):
            say(remark)
        say(f"The tables, tests and figures are in {compared.index}")
    if not compared.runs["objective"].count():
        raise typer.Exit(Exit.INFEASIBLE if (compared.runs["status"] == "infeasible").all() else Exit.NO_PLAN)
