import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fireopt.instances.scenarios import risk
from support.scenarios import RISKS, plain_cvar

outcomes = st.lists(st.tuples(st.integers(-20, 20), st.integers(1, 9)), min_size=1, max_size=6)


@settings(max_examples=60)
@given(outcomes, st.sampled_from([0, 0.25, 0.5, 0.9, 0.999]), st.booleans())
def test_cvar_is_the_minimum_of_rockafellar_and_uryasev(pairs, level, maximise):
    values, weights = np.array(pairs, dtype=float).T
    p, sign = weights / weights.sum(), -1 if maximise else 1
    assert risk.cvar(values, p, level, maximise) == pytest.approx(
        sign * plain_cvar(sign * values, p, level), abs=1e-9
    )


@pytest.mark.parametrize("maximise", [False, True])
@pytest.mark.parametrize("name", RISKS)
def test_the_weights_give_the_risk_and_a_population_gives_each_plans(name, maximise):
    values, p = np.array([[5.0, 9, 7], [8, 4, 6]]), np.array([0.5, 0.2, 0.3])
    optima = values.max(axis=0) if maximise else values.min(axis=0)
    together = risk.measure(name, values, p, 0.6, maximise, optima)
    for own, expected in zip(values, together, strict=True):
        weights = risk.risk_weights(name, own, p, 0.6, maximise, optima)
        assert weights @ (abs(own - optima) if name == "regret" else own) == pytest.approx(expected)


def test_quantiles_and_infinite_values():
    tenths = np.full(10, 0.1)
    assert [risk.quantile(np.arange(10.0), tenths, share) for share in (0, 0.3, 0.31, 0.8, 1)] == [
        0,
        2,
        3,
        7,
        9,
    ]
    assert risk.cvar(np.array([1, np.inf]), np.array([0.9, 0.1]), 0.5) == np.inf
    assert risk.cvar(np.array([1, -np.inf]), np.array([0.9, 0.1]), 0.5) == 1


def test_a_tiny_probability_keeps_its_share_of_a_tiny_tail():
    tail = 2.0**-44
    p = np.array([0.3 * tail, 1 - 0.3 * tail])
    assert risk.cvar(np.array([10.0, 0.0]), p, 1 - tail) == pytest.approx(3, rel=1e-12)
