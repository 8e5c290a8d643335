"""Every study's cells, from made-up records whose right figures can be worked out on paper."""

import math

import pytest

import fireopt
from fireopt.experiments.runner.specs import method_name
from fireopt.experiments.tables.table import as_markdown
from support.studies import STUDIES, study_table

CHECKS = {}


def checks(*names):
    return lambda check: CHECKS.update(dict.fromkeys(names, check)) or check


# These need a real plan, and so helicopters' compiled loops.
SLOW = ("helicopters-7", "helicopters-10", "helicopters-figure-11")


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.slow) if name in SLOW else name for name in STUDIES]
)
def test_the_table_has_the_right_figures(name):
    CHECKS[name](name)


def keywords(spec):
    return dict(spec.instance.keywords)


def assert_row(table, where, expected):
    rows = table.frame
    for column, value in where.items():
        rows = rows[rows[column].astype(str) == str(value)]
    assert len(rows) == 1
    assert rows.iloc[0][list(expected)].to_dict() == pytest.approx(expected, nan_ok=True)


def front(*times, seconds=1.0, **fields):
    points = [{"engines": 29 + at, "time": time} for at, time in enumerate(times)]
    return {"objective": times[-1], "front": points, "seconds": seconds} | fields


@checks("engines-2")
def models(name):
    results = {
        "paper-p0": front(9, seconds=4, stop="time_limit", model_size={"variables": 287, "constraints": 17}),
        "paper": front(9, 8, 7, seconds=0.25, model_size={"variables": 14, "constraints": 16}),
    }
    table = study_table(name, lambda spec: results[spec.method])
    expected = {"paper-p0 points": 1, "paper-p0 variables": 287, "paper points": 3, "paper ms": 250}
    assert_row(table, {"fires": 7}, expected | {"published P ms": "9000", "remarks": "paper-p0: time limit"})
    assert "| 7 | 40 | ours | 287 | 17 | 4000<sup>a</sup> | 14 | 16 | 250 |" in as_markdown(table)
    assert "|  |  | publ. | *287* | *24* | *unsolved* | *14* | *16* | *9000* |" in as_markdown(table)


@checks("engines-3")
def huzhong(name):
    table = study_table(name, lambda spec: front(40, 24, seconds=0.002) if spec.method == "dp" else front(41))
    assert_row(table, {"engines": 30}, {"dp": 24, "greedy": math.nan, "published DP": "24.32"})
    assert_row(table, {"engines": "time in ms"}, {"dp": 2, "greedy": 1000})


@checks("engines-4", "engines-5", "engines-6")
def algorithms(name):
    def result_of(spec):
        number = keywords(spec)["seed"] % 5
        times = [9, 8, 7, 6] if number else [9, 8]
        if spec.method == "greedy":
            return front(*times[:-1], 6.5, seconds=number / 1000)
        return front(*times, status="optimal" if keywords(spec)["fires"] in (10, 100) else "feasible")

    table = study_table(name, result_of, "paper")
    proven, unproven = {"engines-4": (48, 72), "engines-5": (40, 68), "engines-6": (500, 1000)}[name]
    expected = {"instances": 5, "points": 3.6, "greedy coverage %": 70, "dp coverage %": 100, "greedy ms": 2}
    assert_row(table, {"engines": proven}, expected)
    assert_row(table, {"engines": unproven}, {"greedy coverage %": math.nan})


@checks("engines-7")
def depots(name):
    def result_of(spec):
        size = {"variables": 7 * spec.labels["depots"], "constraints": 5}
        return "overran" if spec.method == "tight" else front(9, 8, seconds=3, model_size=size)

    expected = {"paper variables": 21, "paper points": 2, "exact seconds": 3, "tight points": math.nan}
    assert_row(study_table(name, result_of), {"depots": 3}, expected)


@checks("engines-figure-2")
def fronts(name):
    table = study_table(name, lambda spec: front(50, 10 * spec.labels["depots"]))
    assert_row(table, {"engines": 30}, {"hours with 2 depots": 20, "hours with 4 depots": 40})


@checks("rescue-2", "rescue-4")
def ratios(name):
    def result_of(spec):
        exact = (
            {"objective": 105, "bound": 50}
            if keywords(spec)["seed"]
            else {"objective": 100, "status": "optimal"}
        )
        others = {
            "greedy": {"objective": 200},
            "sched": {"objective": 110},
            "paper": {"objective": 150, "bound": 40},
        }
        return others.get(spec.method, exact)

    table = study_table(name, result_of, keep=lambda spec: keywords(spec)["seed"] < 2)
    expected = {
        "proven": 1,
        "GREEDY/OPT": 3,
        "GREEDY/OPT CV": 2**0.5 / 3,
        "SCHED/OPT": 1.65,
        "SCHED/GREEDY": 0.55,
    }
    if name == "rescue-4":
        expected |= {"GREEDY/LB": 5, "SCHED/LB": 2.75, "paper proven": 0, "published GREEDY/LB CV": "0.15"}
    assert_row(table, {"set": 1, "size": "10/10"}, expected)
    assert "| GREEDY/OPT | ours | 3.00 (0.47) |" in as_markdown(table)


@checks("rescue-3")
def times(name):
    def result_of(spec):
        seed = keywords(spec)["seed"]
        return {
            "objective": 1,
            "seconds": (1 + seed) * spec.labels["set"],
            "status": "feasible" if seed else "optimal",
        }

    table = study_table(name, result_of, keep=lambda spec: keywords(spec)["seed"] < 3)
    expected = {"exact proven": "2 of 6", "exact set 2 seconds": 4, "exact set 2 seconds CV": 0.5}
    assert_row(table, {"size": "10/10"}, expected | {"paper proven": "2 of 2", "paper set 1 seconds": 1})
    assert "*112.9 (2.15)*" in as_markdown(table)


@checks("rescue-preprocessing")
def preprocessing(name):
    def result_of(spec):
        before = {"variables": 100 if keywords(spec)["seed"] else 20, "constraints": 50}
        return {"model_size": {"variables": 10, "constraints": 5}, "unprocessed": before}

    expected = {
        "variables before": 60,
        "variables after": 10,
        "variables removed %": 70,
        "constraints removed %": 90,
    }
    assert_row(study_table(name, result_of), {"variant": "RUASP", "chance": 0.2}, expected)


def located(spec):
    objective, bound = {"paper": (150, 75), "exact": (100, 90)}.get(spec.method, (120, None))
    terms = {
        "damage": objective - 30,
        "travel": 10,
        "installation": 20,
        "vehicles": 3,
        "mean_response_time": 5.5,
    }
    history = [(spec.time_limit / 4, 200, bound and 40), (spec.time_limit * 0.9, objective, bound)]
    solution = {"vehicles": {"A": {"x": 2, "y": 1}, "B": {"x": 0}}}
    return {"objective": objective, "bound": bound, "terms": terms, "history": history, "solution": solution}


@checks("location-3", "location-3-fitted")
def grids(name):
    table = study_table(name, located)
    expected = {"paper gap %": 50, "SI gap %": 25, "exact gap %": 10, "SI objective": 120}
    assert_row(table, {"types": 3, "scenario": 1, "grid": "7×7"}, expected | {"published SI gap %": "7.36"})
    assert list(table.frame["grid"][:3]) == ["7×7", "8×8", "9×9"]
    assert table.frame["remarks"][1] == "not run"


@checks("location-5", "location-6", "location-7", "location-8", "location-9")
def city(name):
    key = STUDIES[name].keys[0]
    table = study_table(name, located, "paper")
    value = table.frame[key].iloc[0]
    expected = {
        "objective": 120,
        "gap %": 25,
        "damage": 90,
        "travel": 10,
        "vehicles": 3,
        "response time": 5.5,
    }
    assert_row(table, {key: value, "method": "stingy-interchange"}, expected)
    assert_row(table, {key: value, "method": "exact"}, {"gap %": 10, "damage": 70})


@pytest.mark.parametrize(
    ("objectives", "words"), [((9, 8, 7, 6), "as the published"), ((9, 7, 8, 6), "does not")]
)
def test_a_sensitivity_study_says_whether_it_shows_the_trend(objectives, words):
    table = study_table("location-8", lambda spec: {"objective": objectives[spec.labels["onset"] // 5 - 1]})
    assert words in table.notes[0]


@checks("location-figure-4")
def gaps_over_time(name):
    table = study_table(name, located)
    for share, (paper, stingy) in {"1/6": (math.nan, math.nan), "2/6": (80, 55), "6/6": (50, 25)}.items():
        assert_row(
            table, {"grid": "7×7", "share of limit": share}, {"paper gap %": paper, "SI gap %": stingy}
        )


@checks("location-figure-6")
def fleets(name):
    assert_row(
        study_table(name, located), {"onset": 10}, {"objective": 120, "vehicles": 3, "stations in use": 1}
    )


def flown(spec):
    objective = {"paper": 5, "sa": 8, "ils": 9 + spec.settings["seed"] % 2}.get(spec.method, 10)
    history = [(spec.time_limit * 0.3, 4, None), (spec.time_limit * 0.5, objective, None)]
    proof = {"exact": {"status": "optimal", "gap": 0}, "paper": {"gap": 1.5}}.get(spec.method, {})
    return {"objective": objective, "history": history, "seconds": 120} | proof


@checks("helicopters-6")
def time_to_optimum(name):
    expected = {
        "best objective": 10,
        "proven": "yes",
        "exact minutes to proof": 2,
        "search minutes to best": 12.5,
    }
    expected |= {"paper minutes to proof": math.nan, "sa minutes to best": math.nan}
    assert_row(study_table(name, flown, "paper"), {"size": "S1"}, expected)


@checks("helicopters-8")
def medium_days(name):
    expected = {"paper gap %": 150, "paper gap (ratio)": 1.5, "exact objective": 10, "helicopters": 5}
    assert_row(study_table(name, flown), {"size": "M1"}, expected)


@checks("helicopters-9")
def big_days(name):
    table = study_table(name, flown, "paper")
    assert_row(table, {"size": "B1"}, {"ils objective": 9.5, "sa objective": 8, "hours": 13})
    assert "'ils' ends with the better mean on 10, 'sa' on 0" in table.notes[0]


@checks("helicopters-figure-8", "helicopters-figure-9", "helicopters-figure-10")
def progress(name):
    table, size = study_table(name, flown, "paper"), "B1" if name.endswith("10") else "M1"
    objectives = {300: (math.nan, math.nan), 600: (4, 4), 1500: (8, 9.5)}
    for seconds, values in objectives.items():
        sa, ils = values if name.endswith("8") else ((10 - value) / 10 for value in values)
        assert_row(table, {"size": size, "seconds": float(seconds)}, {"sa": sa, "ils": ils})


@checks("helicopters-7", "helicopters-10", "helicopters-figure-11")
def plans(name):
    size = "S1" if name.endswith("7") else "B10"
    day = fireopt.generate("helicopters", size=size)
    result = fireopt.solve(day, "greedy")
    fires = {fire.name for fire in day.fires}
    drops = [sum(stop.node in fires for stop in result.solution.stops[own.name]) for own in day.helicopters]
    table = study_table(
        name,
        lambda spec: result.to_dict() | {"method": spec.method},
        keep=lambda spec: spec.labels["size"] == size,
    )
    assert sum(drops)
    if name.endswith("7"):
        expected = {"drops": sum(drops), "flight intervals": result.terms["flight"]}
        assert_row(table, {"size": size}, expected | {"circuit changes": result.terms["change"]})
        assert f"and {int(result.terms['change'] > 0)} of our 1 do" in table.notes[0]
    elif name.endswith("10"):
        assert list(table.frame["drops"].fillna(0)) == drops
    else:
        circuits = [circuit for own in day.trajectories for circuit in result.solution.circuits.get(own, ())]
        assert list(table.frame["fire"]) == [circuit.fire for circuit in circuits]


@checks("shortage-3")
def shortage(name):
    solver = {"MASH1": 102, "RAND1": 102, "RAND2": 102.00001, "RAND5": 103, "RAND9": 101, "RAND13": None}

    def result_of(spec):
        return {
            "objective": {"greedy-ls": 102, "exact": 100, "paper": solver.get(spec.labels["row"])}[
                spec.method
            ]
        }

    table = study_table(name, result_of)
    assert_row(table, {"row": "RAND9"}, {"greedy-ls off best %": 2, "greedy-ls against paper": "worse"})
    assert (
        "Of our 5 on which both have a plan, it is equal to the solver on 60%, better on 20%"
        in table.notes[0]
    )


@checks("formulations")
def formulations(name):
    def result_of(spec):
        if method_name(spec.method) == "LP":
            return {"bound": 90 if spec.labels["formulation"] == "tight" else 50, "status": "optimal"}
        return (
            "crashed"
            if spec.solver == "scip"
            else {"objective": 100 if spec.method == "tight" else 130, "nodes": 7}
        )

    table, where = study_table(name, result_of), {"problem": "rescue", "start": "none", "solver": "highs"}
    assert_row(table, where | {"formulation": "paper"}, {"LP gap %": 50, "objective": 130, "nodes": 7})
    assert_row(
        table,
        where | {"formulation": "tight", "solver": "scip"},
        {"LP gap %": 10, "remarks": "tight: crashed"},
    )
