from dataclasses import replace
from functools import partial

import pytest

import fireopt
from fireopt.experiments import Generated, RunSpec, Task
from fireopt.experiments.runner import jobs, worker
from fireopt.models.shortage import tight
from fireopt.solvers.backends import by_name as backends


def key(*arguments, **keywords):
    return jobs.prepare([RunSpec(*arguments, **keywords)])[0].key


def test_the_same_run_has_one_key_however_it_is_written(tmp_path):
    fireopt.save(fireopt.generate("engines", seed=2), tmp_path / "a.json")
    assert (
        key(Generated("engines", seed=2))
        == key(tmp_path / "a.json", labels={"any": "thing"})
        == key(fireopt.load(tmp_path / "a.json"), settings={"time_limit": 60, "options": {}})
    )


def test_whatever_can_change_a_result_changes_the_key(tmp_path, monkeypatch):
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
    (tmp_path / "highspy-99.dist-info").mkdir()
    (tmp_path / "highspy-99.dist-info" / "METADATA").write_text("Name: highspy\nVersion: 99\n")
    monkeypatch.syspath_prepend(tmp_path)
    keys.append(key(huzhong))
    assert len(set(keys)) == len(keys)


def test_a_cached_recursive_helper_travels_with_its_heuristic():
    namespace = {"__name__": "__notebook__"}
    exec(
        "import functools\n@functools.cache\ndef f(n): return n if n < 2 else f(n - 1) + f(n - 2)", namespace
    )
    (job,) = jobs.prepare([RunSpec("huzhong", lambda instance, budget: namespace["f"](80))])
    assert worker.unpack(job.call[1])[1](None, None) == 23416728348467685


def test_functions_of_one_name_are_different_runs_and_keep_their_keys():
    def keys():
        def making(width):
            return lambda instance, budget, depth=0: width + depth

        one = making(1)
        methods = (one, making(2), partial(one, depth=1), partial(one, depth=2), one)
        return [job.key for job in jobs.prepare(RunSpec("huzhong", method) for method in methods)]

    assert len(set(keys())) == 4
    assert keys() == keys()


def nothing(*arguments):
    return None


@pytest.mark.parametrize(
    ("method", "settings", "is_users"),
    [
        ("tight", {"warm_start": "greedy", "solver_options": {"presolve": "off"}}, False),
        ("tight", {"warm_start": {"assigned": {}}}, False),
        (tight, {}, False),
        (Task("fireopt.experiments.runner.model_tasks:relaxation", "LP"), {}, False),
        (nothing, {}, True),
        (max, {}, True),
        ("tight", {"constraints": [nothing]}, True),
        ("tight", {"warm_start": nothing}, True),
        (Task("json:dumps", "task"), {}, True),
    ],
)
def test_a_run_with_any_code_from_outside_fireopt_is_known_as_such(method, settings, is_users):
    (job,) = jobs.prepare([RunSpec("two-stations", method, settings=settings)])
    assert job.header["users_code"] == is_users


def test_an_edit_to_fireopt_changes_the_key(tmp_path, monkeypatch):
    monkeypatch.setattr(fireopt, "__file__", str(tmp_path / "__init__.py"))
    (tmp_path / "heuristics").mkdir()
    keys = set()
    for text in ("x = 1", "x = 2"):
        (tmp_path / "heuristics" / "search.py").write_text(text)
        keys.add(key("huzhong"))
    assert len(keys) == 2


def test_a_users_back_end_counts_as_their_code_and_its_version_is_recorded(monkeypatch):
    mine = replace(backends.HIGHS, name="keyed", run=nothing, version=lambda: "7.1")
    monkeypatch.setitem(backends._registered, "keyed", mine)
    (job,) = jobs.prepare([RunSpec("two-stations", "tight", "keyed")])
    assert (job.header["users_code"], job.header["versions"]["keyed"]) == (True, "7.1")
