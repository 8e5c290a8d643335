"""fireopt saa"""

from typing import Annotated

import typer

import fireopt
from fireopt.cli import arguments as a
from fireopt.cli.scenario_options import Level, Risk, with_risk
from fireopt.cli.user_code import named_code


def command(
    scenarios: a.ScenariosArgument,
    plan: Annotated[
        str | None,
        typer.Argument(
            metavar="[RESULT]", help="A plan in any form. By default SCENARIOS are solved for one."
        ),
    ] = None,
    replications: Annotated[int, typer.Option(metavar="M", help="How many fresh samples are solved.")] = 20,
    count: Annotated[
        int | None,
        typer.Option(metavar="N", help="The scenarios in each, by default as many as in SCENARIOS."),
    ] = None,
    confidence: a.Confidence = 0.95,
    method: a.Method = None,
    solver: a.Solver = "highs",
    time_limit: a.TotalTimeLimit = 60,
    threads: a.Threads = 1,
    seed: Annotated[
        int, typer.Option(metavar="N", help="Seeds the samples, the heuristics and the solver.")
    ] = 0,
    risk: Risk = None,
    level: Level = None,
    as_json: a.AsJson = False,
) -> None:
    """Estimate a plan's distance from the best by sample average approximation. It is no proof."""
    from fireopt.cli.output import print_json
    from fireopt.core.method import DEFAULT_METHOD
    from fireopt.reports.terminal_uncertainty import print_gap_estimate

    estimate = fireopt.saa(
        with_risk(fireopt.load(scenarios), risk, level),
        plan,
        replications=replications,
        count=count,
        confidence=confidence,
        method=DEFAULT_METHOD if method is None else named_code(method),
        solver=solver,
        time_limit=time_limit,
        threads=threads,
        seed=seed,
    )
    if as_json:
        print_json(estimate.to_dict())
    else:
        print_gap_estimate(estimate)
