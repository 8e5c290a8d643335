"""fireopt information"""

import fireopt
from fireopt.cli import arguments as a
from fireopt.cli.scenario_options import Level, Risk, with_risk
from fireopt.cli.user_code import named_code


def command(
    scenarios: a.ScenariosArgument,
    method: a.Method = None,
    solver: a.Solver = "highs",
    time_limit: a.TotalTimeLimit = 60,
    threads: a.Threads = 1,
    seed: a.Seed = 0,
    risk: Risk = None,
    level: Level = None,
    as_json: a.AsJson = False,
) -> None:
    """Give the value of planning for the scenarios (VSS), and of knowing which one comes (EVPI)."""
    from fireopt.cli.output import print_json
    from fireopt.core.method import DEFAULT_METHOD
    from fireopt.reports.terminal_uncertainty import print_information

    many = with_risk(fireopt.load(scenarios), risk, level)
    chosen = DEFAULT_METHOD if method is None else named_code(method)
    found = fireopt.value_of_information(
        many, chosen, solver, time_limit=time_limit, threads=threads, seed=seed
    )
    if as_json:
        print_json(found.to_dict())
    else:
        print_information(found)
