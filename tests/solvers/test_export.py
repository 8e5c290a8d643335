"""Exported files give the model's optimum in HiGHS, SCIP, CBC and GLPK."""

import importlib
import re
import subprocess

import highspy
import pyomo.environ as pyo
import pyscipopt
import pytest

import fireopt
from fireopt import solvers
from support.external_solvers import installed
from support.helicopters import tiny_day
from support.random_models import random_spec
from support.small_models import knapsack


def optimum_by_highs(path):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    return highs.getObjectiveValue() if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal else None


def optimum_by_scip(path):
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.optimize()
    return scip.getObjVal() if scip.getStatus() == "optimal" else None


def optimum_by_cbc(path):
    installed("cbc")
    answer = path.with_suffix(".cbc")
    log = subprocess.run(["cbc", path, "solve", "solution", answer], capture_output=True, text=True).stdout
    assert not re.search("###|[1-9] errors|Bad image", log), log
    found = re.match(r"Optimal - objective value (\S+)", answer.read_text())
    return found and float(found[1])


def optimum_by_glpk(path):
    installed("glpk")
    answer = path.with_suffix(".glpk")
    kind = "--lp" if path.suffix == ".lp" else "--freemps"
    subprocess.run(["glpsol", kind, path, "--write", answer], capture_output=True, check=True)
    found = re.search(r"Status: +(?:INTEGER )?OPTIMAL\n.* = (\S+)", answer.read_text())
    return found and float(found[1])


@pytest.fixture(params=[optimum_by_highs, optimum_by_scip, optimum_by_cbc, optimum_by_glpk])
def exported_optima(request, tmp_path):
    """A model's optimum by its LP file and by its MPS file, which holds the negative of a maximum."""

    def optima(model):
        solvers.export(model, tmp_path / "model.lp")
        solvers.export(model, tmp_path / "model.mps")
        by_mps = request.param(tmp_path / "model.mps")
        sense = next(model.component_data_objects(pyo.Objective, active=True)).sense
        return [request.param(tmp_path / "model.lp"), by_mps and int(sense) * by_mps]

    return optima


def test_any_names_survive_and_stay_apart(exported_optima):
    names = ["a b", "a_b", "a-b", "消防", "آتش", "x\nend", "1e5", ">= 3", "z" * 300, "z" * 301]
    model = pyo.ConcreteModel()
    model.x = pyo.Var(names, domain=pyo.Integers, bounds=(0, 20))
    for name in ("end", "RHS", "MARKER", "constant", "e1", "inf", "free", "9"):
        model.add_component(name, pyo.Var(bounds=(0, 0.5)))
    model.bounds = pyo.Objective(expr=sum(model.component_data_objects(pyo.Var)) + 100, sense=pyo.maximize)
    model.cap = pyo.Constraint(names, rule=lambda m, name: m.x[name] <= names.index(name) + 0.5)
    assert exported_optima(model) == pytest.approx([149] * 2)


def test_ranges_constants_fixings_and_either_sense(exported_optima):
    checked = 0
    for seed in range(25):
        spec = random_spec(seed, orders=0)
        spec.rows = [(lower, row, None if upper == 1e19 else upper) for lower, row, upper in spec.rows]
        spec.bounds = [(lower, None if upper == 1e12 else upper) for lower, upper in spec.bounds]
        least = spec.least()
        expected = pytest.approx(spec.sign * least, abs=1e-6) if abs(least) < 1e9 else None
        assert exported_optima(spec.build()) == [expected] * 2, seed
        checked += expected is not None
    assert checked > 10


@pytest.mark.parametrize(
    ("domain", "bounds", "sense", "optimum"),
    [
        (pyo.Integers, (None, None), pyo.minimize, -7),
        (pyo.Integers, (0, None), pyo.maximize, 7),
        (pyo.Integers, (None, -2.5), pyo.maximize, -3),
        (pyo.Integers, (0.5, 2.5), pyo.minimize, 1),
        (pyo.Reals, (None, -2), pyo.minimize, -7.5),
        (pyo.Reals, (-3, -2), pyo.maximize, -2),
    ],
)
def test_every_kind_of_bound(exported_optima, domain, bounds, sense, optimum):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(domain=domain, bounds=bounds)
    model.range = pyo.Constraint(expr=(-15, 2 * model.x, 15))
    model.goal = pyo.Objective(expr=model.x, sense=sense)
    assert exported_optima(model) == pytest.approx([optimum] * 2)


def test_a_model_without_rows_or_without_variables(exported_optima):
    model = knapsack()
    model.weight.deactivate()
    assert exported_optima(model) == pytest.approx([15] * 2)
    model.worth.expr = 4
    assert exported_optima(model) == pytest.approx([4] * 2)


@pytest.mark.parametrize(("level", "fixed", "optimum"), [(1, False, 6), (1, True, 5), (2, False, 11)])
def test_an_ordered_set_holds_and_keeps_its_fixed_member(exported_optima, level, fixed, optimum):
    model = knapsack()
    model.weight.deactivate()
    model.x.domain = pyo.UnitInterval
    model.few = pyo.SOSConstraint(var=model.x, sos=level)
    if fixed:
        model.x[0].fix(1)
    assert exported_optima(model) == pytest.approx([optimum] * 2)


@pytest.mark.parametrize(
    ("example", "formulation"),
    [
        ("five-stations", "tight"),
        *(
            pytest.param(example, formulation, marks=pytest.mark.slow)
            for example, formulations in {
                "five-stations": ["paper"],
                "two-stations": ["paper", "tight"],
                "huzhong": ["paper", "paper_p0", "tight"],
                "huzhong-3": ["tight"],
                "rescue": ["paper", "tight"],
                "helicopters": ["paper", "tight"],
            }.items()
            for formulation in formulations
        ),
    ],
)
def test_our_formulations(exported_optima, example, formulation):
    if example == "rescue":
        instance = fireopt.generate("rescue", incidents=4, units=3)
    elif example == "helicopters":
        instance = tiny_day(0)
    else:
        instance = fireopt.load(example)
    module = importlib.import_module(f"fireopt.models.{instance.problem}.{formulation}")
    model = module.build(instance, **({"linear": True} if getattr(module, "NONLINEAR", False) else {}))
    assert exported_optima(model) == pytest.approx([solvers.solve(model).objective] * 2)


def square():
    model = pyo.ConcreteModel()
    model.x = pyo.Var([0, 1], domain=pyo.Integers, bounds=(-2, 5))
    model.disc = pyo.Constraint(expr=model.x[0] ** 2 + model.x[0] * model.x[1] <= 5)
    model.cost = pyo.Objective(expr=(model.x[0] - 3) ** 2 + (model.x[1] - 1) ** 2)
    return model


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_scip_reads_a_quadratic_model(tmp_path, suffix):
    solvers.export(square(), tmp_path / f"model{suffix}")
    assert optimum_by_scip(tmp_path / f"model{suffix}") == pytest.approx(2, abs=1e-5)


@pytest.mark.parametrize("optimum", [optimum_by_highs, optimum_by_scip])
@pytest.mark.parametrize(("suffix", "expected"), [(".lp", 8), (".mps", -8)])
def test_a_concave_maximum_with_a_cross_term(tmp_path, optimum, suffix, expected):
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var([0, 1], bounds=(-5, 5))
    model.gain = pyo.Objective(expr=8 - (x[0] - 1) ** 2 - (x[0] + x[1] - 3) ** 2, sense=pyo.maximize)
    solvers.export(model, tmp_path / f"model{suffix}")
    assert optimum(tmp_path / f"model{suffix}") == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_a_model_without_an_objective_is_written_in_silence_and_left_alone(tmp_path, suffix, capfd):
    model = square()
    model.cost.deactivate()
    solvers.export(model, tmp_path / f"model{suffix}")
    assert capfd.readouterr() == ("", "")
    assert optimum_by_scip(tmp_path / f"model{suffix}") == 0
    assert not list(model.component_objects(pyo.Objective, active=True))


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda m: m.x[0].fix(9, skip_validation=True), r"x\[0\] is fixed at 9, outside"),
        (lambda m: m.cost.set_value(m.x[0] ** 3), "cost"),
        (lambda m: m.cost.set_value(float("nan") * m.x[0]), r"x\[0\] is nan"),
        (lambda m: m.disc.set_value(1e-12 * m.x[0] <= 1e-12), r"x\[0\] in disc is 1e-12"),
        (lambda m: m.x.setub(None) or m.add_component("few", pyo.SOSConstraint(var=m.x, sos=1)), "few"),
    ],
)
def test_what_a_file_cannot_hold_is_refused_and_the_old_file_kept(tmp_path, spoil, words):
    model, path = square(), tmp_path / "model.lp"
    path.write_text("mine")
    spoil(model)
    with pytest.raises(solvers.ModelError, match=words):
        solvers.export(model, path)
    assert path.read_text() == "mine"


def test_an_export_does_not_replace_its_instance_through_a_link(tmp_path):
    fireopt.save(fireopt.load("five-stations"), source := tmp_path / "stock.json")
    (link := tmp_path / "stock.lp").symlink_to(source)
    before = source.read_bytes()
    with pytest.raises(fireopt.InputError):
        fireopt.export(source, link)
    assert source.read_bytes() == before
