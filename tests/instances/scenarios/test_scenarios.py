"""The instance: its cases, its samples, and its errors."""

import pickle
import tracemalloc
from itertools import combinations, islice
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fireopt
from fireopt import InputError, Scenarios
from fireopt.core.digest import digest_of
from fireopt.instances.scenarios.building import with_values
from fireopt.instances.scenarios.distributions import distribution_from, text_of
from fireopt.instances.scenarios.fields import uncertain_fields
from fireopt.instances.scenarios.small import small_scenarios
from fireopt.problems.registry import problem_named
from support.scenarios import FAMILIES

STORM, TOWN = fireopt.load("storm"), fireopt.load("small-town")
FIRST = STORM.incidents[0].name


def test_every_way_to_state_a_change_gives_the_same_scenario():
    severities = [9.0, *STORM.severities[1:].tolist()]
    incidents = [STORM.incidents[0].model_copy(update={"severity": 9}), *STORM.incidents[1:]]
    cases = [
        {"incidents.severity": severities},
        {"incidents[].severity": np.array(severities)},
        {"severity": {FIRST: 9}},
        {"severity": pd.Series({FIRST: 9})},
        {"incidents": incidents},
        STORM.replace(incidents=incidents),
    ]
    many = Scenarios(STORM, cases)
    assert list(many.instances()) == [STORM.replace(incidents=incidents)] * len(cases)
    assert many.varying == ("incidents.severity",)


def test_only_what_differs_is_kept():
    unit = STORM.units[0].name
    same = {"travel_time": STORM.travel_time}
    many = Scenarios("storm", {"calm": same, "blocked": {"travel_time": {unit: {"start": {FIRST: None}}}}})
    assert many.to_dict()["changes"] == [{}, {"travel_time": {unit: {"start": {FIRST: None}}}}]
    assert many.scenario(0) is many.base
    assert many.mean_instance().legs[0, 0, 0] == np.inf
    assert many.label(1) == "scenario 2 ('blocked')"


def test_times_take_the_place_of_a_speed_and_may_gain_an_axis():
    by_type = np.stack([TOWN.times, 2 * TOWN.times], axis=2)
    many = Scenarios(TOWN, [{"speed": 20}, {"response_time": by_type}, {"response_time": {"North": "1 h"}}])
    stacked = many.values("response_time")
    assert stacked[0] == pytest.approx(np.stack([2 * TOWN.times] * 2, axis=2))
    assert (stacked[1] == by_type).all()
    assert (stacked[2, 2] == 60).all()
    assert {scenario.unit_of_time for scenario in many.instances()} == {"minutes"}
    assert "times by type" in many.features_used()


def test_helicopters_keep_the_scale_of_the_base():
    day = fireopt.load("ridge-fire")
    half = Scenarios(day, [{"efficiency": np.array([fire.efficiency for fire in day.fires]) / 2}]).scenario(0)
    assert half.term_weights == day.term_weights


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([{}, {}], [0.5, 0.4]), "must sum to 1, but sum to 0.9; 0.1 is left after the last, scenario 2"),
        (([{}, {}, {}], [0.6, 0.6, 0.1]), "they pass 1 at scenario 2"),
        (([{}, {}], [1.0, 0.0]), "scenario 2: its probability must be above 0"),
        (([{}, {}], [1.0]), "scenario 2 has none"),
        (([{}, {"deadline": [1] * 7}],), "scenario 2: 'deadline' may not vary"),
        (([{}, {"units": STORM.units[1:]}],), "scenario 2: "),
        (
            ([STORM.replace(units=[u.model_copy(update={"available_at": 3}) for u in STORM.units])],),
            "may not vary",
        ),
        (([{"travel_tme": 1}],), "scenario 1: unknown field 'travel_tme'; did you mean 'travel_time'"),
        (
            ({"a": {}, "b": {"severity": {FIRST: 0}}},),
            r"scenario 2 \('b'\): incidents.severity: incident .* above 0",
        ),
        (([{"severity": [1, 2]}],), "scenario 1: incidents.severity: needs 7 entries"),
        (([{"severity": {"nowhere": 2}}],), "unknown incident 'nowhere'"),
        (([{"severity": [True] * 7}],), "scenario 1: "),
        (([{"processing_time": np.full((3, 7), np.nan)}],), "scenario 1: processing_time: unit"),
        (([{"severity": 2, "incidents.severity": 3}],), "given twice"),
        (([],), "changes: must be a list"),
        (({"severity": 2},), "but is one dict"),
        (([{}], None, "var"), "did you mean 'cvar'"),
        (([{}], None, "cvar", 1), "level: must be less than 1"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        Scenarios(STORM, *arguments)


def test_unsound_bases_are_refused():
    class Richer(type(STORM)):
        budget: float = 1

    class Packing(fireopt.Instance):
        problem: str = "packing"

    for base, message in (
        (Scenarios(STORM, [{}]), "itself a set of scenarios"),
        (Richer.extending(STORM), "register your class as a variant"),
        (Packing(), "'packing' can have no scenarios"),
        (fireopt.load("ridge-fire").replace(lexicographic=True), "lexicographic"),
    ):
        with pytest.raises(InputError, match=message):
            Scenarios(base, [{}])


def test_it_is_immutable_and_its_digest_follows_the_numbers():
    times = STORM.processing_time * 2
    many = Scenarios(STORM, [{"processing_time": times}, {}], [0.25, 0.75])
    before = pickle.loads(pickle.dumps(many))
    times[:] = 1
    assert many == before
    assert digest_of(many) == digest_of(before)
    for array in (
        many.changes[0]["processing_time"],
        before.changes[0]["processing_time"],
        many.probabilities,
    ):
        assert not array.flags.writeable
    others = [many.replace(risk="worst"), many.replace(probabilities=None), many.subset([1, 0])]
    assert len({digest_of(own) for own in (many, *others)}) == 4
    assert repr(many) == "Scenarios(problem='rescue', count=2, varying=['processing_time'], risk='mean')"


def test_draws_follow_the_distribution_and_are_independent():
    many = Scenarios.sample(STORM, {"severity": stats.lognorm(0.3), "travel_time": "lognorm(0.3)"}, 2000, 1)
    draws = many.values("severity") / STORM.severities
    assert stats.kstest(draws.ravel(), stats.lognorm(0.3).cdf).pvalue > 0.01
    beside = [draws[1:], draws[:-1], many.values("travel_time", 1)[:, 0, 0]]
    beside.append(many.redrawn(1999, 2).values("severity"))
    assert np.abs(np.corrcoef(np.hstack(beside).T) - np.eye(28)).max() < 0.1


def test_a_sample_is_the_same_in_any_block_and_as_its_own_cases():
    fields = {"response_time": stats.lognorm(0.3), "needs": stats.uniform(0.5, 1)}
    many = Scenarios.sample(TOWN, fields, count=6, seed=3, shared="response_time")
    times = many.values("response_time")
    assert np.ptp(times / TOWN.times, axis=(1, 2)).max() < 1e-12 < np.ptp(times / TOWN.times)
    assert (many.values("response_time", 2, 4, entries=[9, 1]) == times.reshape(6, -1)[2:4, [9, 1]]).all()
    assert (many.redrawn(9, 3).values("needs", 0, 6) == [own.needs for own in many.instances()]).all()
    assert digest_of(Scenarios(TOWN, list(many.instances()))) == digest_of(many)
    assert pickle.loads(pickle.dumps(many)) == many


def test_a_huge_sample_takes_no_memory_and_is_not_saved(tmp_path):
    tracemalloc.start()
    many = Scenarios.sample(STORM, {"travel_time": stats.lognorm(0.3)}, count=5_000_000)
    assert many.scenario(-1) != STORM
    assert many.probabilities[-1] == 2e-7
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 2**21
    with pytest.raises(InputError, match="above the limit"):
        fireopt.save(many, tmp_path / "many.json")
    with pytest.raises(InputError, match="above the limit"):
        fireopt.solve(many, "tight")


def test_the_first_invalid_draw_is_named():
    drawn = (
        Scenarios.sample(STORM, {"severity": stats.uniform(1, 1)}, 200, 5).values("severity")
        / STORM.severities
    )
    first = int((drawn < 1.01).any(axis=1).argmax()) + 1
    assert first > 1
    with pytest.raises(
        InputError, match=f"scenario {first}: an invalid draw for incidents.severity: incident"
    ):
        Scenarios.sample(STORM, {"severity": stats.uniform(-0.01, 1)}, 200, 5)


@pytest.mark.parametrize(
    ("fields", "keywords", "message"),
    [
        ({"severity": stats.lognorm}, {}, "needs a distribution"),
        ({"severity": stats.lognorm(-1)}, {}, "needs a distribution"),
        ({"severity": 2}, {}, "needs a distribution"),
        ({"release": "norm(1, 0.1)"}, {}, "is 0 throughout"),
        ({"due": "norm(1, 0.1)"}, {}, "may not vary"),
        ({"severity": "lognormal(1)"}, {}, "did you mean 'lognorm'"),
        ({"severity": "lognorm()"}, {}, r"lognorm\(s, loc, scale\)"),
        ({"severity": "lognorm(print(1))"}, {}, "expected a distribution"),
        ({"severity": "lognorm(1)"}, {"count": 0}, "count must be"),
        ({"severity": "lognorm(1)"}, {"shared": ["travel_time"]}, "has no distribution"),
    ],
)
def test_mistakes_in_a_sample_are_named(fields, keywords, message):
    with pytest.raises(InputError, match=message):
        Scenarios.sample(STORM, fields, **keywords)


def test_a_distribution_and_its_text():
    assert text_of(distribution_from("scipy.stats.lognorm(0.5, scale=40)")) == "lognorm(0.5, scale=40)"
    assert text_of(stats.lognorm(np.array([0.1, 0.2]))) is None


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_where_it_is_said_to_be_linear_each_plan_is_worth_what_it_is_in_the_mean_scenario(family):
    problem = problem_named(f"{family}-scenarios")
    compared = 0
    for small in islice(problem.samples.small(0), 8):
        for names in [*combinations(uncertain_fields(small.base), 1), *combinations(small.varying, 2)]:
            changes = [{name: own[name] for name in names if name in own} for own in small.changes]
            many = Scenarios(small.base, changes, small.probabilities)
            for plan in (
                islice(problem.space.all_plans(many), 0, 120, 9) if many.is_linear and many.varying else ()
            ):
                verdict = fireopt.check(many, plan)
                in_mean = problem.check.verdict_in(many.mean_instance(), plan)
                assert verdict.feasible == in_mean.feasible
                if verdict.feasible:
                    assert verdict.objective == pytest.approx(in_mean.objective)
                    compared += 1
    assert compared


def test_products_and_windows_are_not_linear():
    slow, severe = {"processing_time": 2 * STORM.processing_time}, {"severity": 9}
    assert Scenarios(STORM, [slow, {}]).is_linear
    assert Scenarios(STORM, [severe, {}]).is_linear
    assert not Scenarios(STORM, [slow | severe, {}]).is_linear
    assert not Scenarios(STORM, [slow, {"release": 5}]).is_linear
    assert not Scenarios(Scenarios(STORM, [{"release": 5}]).scenario(0), [slow, {}]).is_linear
    assert not Scenarios(TOWN, [{"speed": 20}, {}]).is_linear


@pytest.mark.parametrize("family", FAMILIES)
def test_a_scenario_is_the_instance_that_validation_gives(family):
    problem = problem_named(family)
    examples = [fireopt.load(path) for path in problem.examples.values() if path.stat().st_size < 10_000]
    for many in small_scenarios(lambda seed: [*examples, *islice(problem.samples.small(seed), 3)], 0):
        for scenario, change in zip(many.instances(), many.changes, strict=True):
            validated = with_values(many.base, change)
            assert scenario == validated == fireopt.load(scenario.to_dict())
            assert digest_of(scenario) == digest_of(validated)


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("is_frozen", [True, False])
def test_parameters_by_entry_give_some_entries_without_holding_the_field(is_frozen, shared):
    storm = fireopt.generate("rescue", incidents=20, units=5)
    lows = np.linspace(0.5, 1, 20)
    by_entry = stats.uniform(lows, scale=0.5) if is_frozen else SimpleNamespace(ppf=lambda u: lows + u / 2)
    many = Scenarios.sample(storm, {"travel_time": by_entry}, count=2000, shared=shared)
    entries = [399, 3, 47]
    tracemalloc.start()
    some = many.values("travel_time", entries=entries)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 8 * len(many) * storm.legs.size / 3
    assert (some[-70:] == many.values("travel_time", -70).reshape(70, -1)[:, entries]).all()
