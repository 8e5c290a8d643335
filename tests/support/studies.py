"""Made-up records of runs, for testing tables without solving anything."""

from dataclasses import replace
from itertools import count

import numpy as np

from fireopt.experiments.comparing.grids import chosen_measures
from fireopt.experiments.comparing.presentation import Presentation
from fireopt.experiments.comparing.scores import with_scores
from fireopt.experiments.papers.catalogue import all_studies
from fireopt.experiments.papers.reproduction import Reproduction
from fireopt.experiments.runner.judging import judged
from fireopt.experiments.runner.records import frame_of
from fireopt.experiments.runner.specs import Generated, instance_of, method_name

STUDIES = all_studies()
_KEYS = count()


def record(problem, instance, method, result, *, seed=0, time_limit=10, constraints=None, **labels):
    """`result` is a result's fields, or the ending of a run that has none."""
    header = {
        "problem": problem,
        "instance": instance,
        "method": method,
        "seed": seed,
        "key": str(next(_KEYS)),
    }
    header |= {"settings": {"time_limit": time_limit, "constraints": constraints}, "labels": labels}
    if isinstance(result, str):
        return header | {"ending": result, "error": f"it {result}"}
    status = "feasible" if result.get("objective") is not None else "no_solution"
    last = [(result.get("seconds", 1.0), result.get("objective"), result.get("bound"))]
    defaults = {"status": status, "stop": "finished", "seconds": 1.0, "history": last}
    return header | {"ending": "done", "result": defaults | result}


def study_table(name, result_of, scale="quick", keep=lambda spec: True, solver=None):
    """A study's `Table`, where `result_of(spec)` stands in for each of its runs that is kept."""
    whole = Reproduction.of(name, scale, solver=solver)
    specs = [spec for spec in whole.specs[name] if keep(spec)]
    reproduction, study = replace(whole, specs={name: specs}), STUDIES[name]
    records = [
        record(
            (spec.instance if isinstance(spec.instance, Generated) else instance_of(spec.instance)).problem,
            str(spec.instance),
            method_name(spec.method),
            result_of(spec),
            seed=spec.settings.get("seed", 0),
            time_limit=spec.time_limit,
            **spec.labels,
        )
        for spec in specs
    ]
    runs = reproduction.labelled(name, frame_of(records))
    return reproduction.table(study, runs, study.table(runs))


def wide_results(name):
    """Results with as many digits as the full scale can have, and with every kind of remark."""
    random = np.random.default_rng(0)
    largest = {"engines": 900, "location": 99_000, "helicopters": -99, "shortage": 9900}.get(
        name.partition("-")[0], 99_000
    )

    def result_of(spec):
        luck, objective = random.random(), largest * random.uniform(0.8, 1)
        if luck < 0.02:
            return "out_of_memory"
        bound, seconds = (
            objective - abs(objective) * 0.4 * (luck < 0.3),
            spec.time_limit * random.uniform(0.9, 1),
        )
        sizes = dict.fromkeys(
            ("variables", "constraints", "nonzeros"), 12_550 if "engines" in name else 2_345_678
        )
        terms = dict.fromkeys(("damage", "travel", "installation", "mean_response_time"), objective / 4)
        return {
            "objective": objective,
            "bound": bound,
            "gap": 155.5 * (luck < 0.3),
            "seconds": seconds,
            "nodes": 12_345_678,
            "history": [(seconds / 9, objective, bound)],
            "model_size": sizes,
            "unprocessed": {key: 30 * size for key, size in sizes.items()},
            "terms": terms | {"vehicles": 122, "flight": 168, "change": 2, "blank": 0},
            "front": [{"engines": engines, "time": 1000 / engines} for engines in range(29, 41)],
        } | ({"stop": "time_limit"} if luck < 0.3 else {"status": "optimal"})

    return result_of


def scored(records, best_known=None):
    return with_scores(judged(frame_of(records)), 1e-6, best_known or {})


def comparison_tables(records, best_known=None, measures=None):
    runs = scored(records, best_known)
    return Presentation(
        1e-6, 1.0, chosen_measures(measures, runs["seed"].nunique(), bool(best_known))
    ).tables(runs)
