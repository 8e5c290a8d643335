import pickle
from functools import partial

import pytest

import fireopt
from fireopt.experiments import Generated, RunSpec
from fireopt.experiments.runner import jobs

SOURCE = """
WIDTH = 3
def helper(step=1):
    return WIDTH * step
class Rule:
    def apply(self):
        return helper() + 5
RULE = Rule()
def mine(instance, budget):
    return [RULE.apply() for _ in range(2)]
"""


def key(*arguments, **keywords):
    return jobs.prepare([RunSpec(*arguments, **keywords)])[0].key


def function_key(source):
    namespace = {"__name__": "__notebook__"}
    exec(source, namespace)
    return key("huzhong", namespace["mine"])


def test_the_same_run_has_one_key_however_it_is_written(tmp_path):
    fireopt.save(fireopt.generate("engines", seed=2), tmp_path / "a.json")
    assert (
        key(Generated("engines", seed=2))
        == key(tmp_path / "a.json", labels={"any": "thing"})
        == key(fireopt.load(tmp_path / "a.json"), settings={"time_limit": 60, "options": {}})
    )


def test_whatever_can_change_a_result_changes_the_key(monkeypatch):
    huzhong = fireopt.load("huzhong")
    keys = [
        key(huzhong),
        key(huzhong.replace(travel_time=huzhong.travel_time * (1 + 1e-12))),
        key(huzhong, "dp"),
        key(huzhong, solver="scip"),
        key(huzhong, repeat=1),
        *(
            key(huzhong, settings={name: 2})
            for name in ("time_limit", "seed", "gap", "threads", "iterations")
        ),
        key(huzhong, settings={"warm_start": "greedy"}),
        key(huzhong, settings={"solver_options": {"presolve": "off"}}),
    ]
    monkeypatch.setattr(jobs, "_version", lambda: "99")
    keys.append(key(huzhong))
    assert len(set(keys)) == len(keys)


@pytest.mark.parametrize(
    ("old", "new"),
    [("range(2)", "range(4)"), ("WIDTH = 3", "WIDTH = 4"), ("step=1", "step=2"), ("+ 5", "- 5")],
)
def test_an_edit_to_anything_that_a_heuristic_uses_changes_the_key(old, new):
    assert function_key(SOURCE.replace(old, new)) != function_key(SOURCE)


def test_an_edit_elsewhere_in_the_script_does_not():
    assert function_key(f"# A comment moves every line.\nUNUSED = 1\n{SOURCE}") == function_key(SOURCE)


def test_a_cached_recursive_helper_travels_with_its_heuristic():
    namespace = {"__name__": "__notebook__"}
    exec(
        "import functools\n@functools.cache\ndef f(n): return n if n < 2 else f(n - 1) + f(n - 2)", namespace
    )
    (job,) = jobs.prepare([RunSpec("huzhong", lambda instance, budget: namespace["f"](80))])
    assert pickle.loads(job.call[1])[0](None, None) == 23416728348467685


def test_closures_and_partial_arguments_count():
    def making(width):
        return lambda instance, budget, depth=0: width + depth

    methods = (making(1), making(2), partial(making(1), depth=1), partial(making(1), depth=2))
    assert len({key("huzhong", method) for method in methods}) == 4
