"""The tardiness and berth formats, on small files made for these tests."""

import numpy as np
import pytest

import fireopt
from fireopt.experiments.benchmark import public
from fireopt.experiments.benchmark.measure import has_cp_sat, measure, planned_runs
from fireopt.io.benchmarks.formats import likely_format

BERTHS = "2\n2\n3 0\n1 4\n5 99999\n2 6\n50 60\n40 30 1 2\n"


@pytest.fixture
def tardiness(tmp_path):
    """Instance k has 4 jobs, of which the first takes the time k."""
    numbers = [[k, 2, 3, 4, 1, 2, 1, 5, 0, 9, 3, 6] for k in range(1, 126)]
    np.savetxt(tmp_path / "wt4.txt", np.reshape(numbers, (-1, 20)), fmt="%6d", delimiter="")
    return tmp_path / "wt4.txt"


def test_a_tardiness_file_gives_the_instance_that_is_asked_for(tardiness):
    instance = fireopt.load(tardiness, format="orlib-wt:17")
    assert instance.processing_time.tolist() == [[17, 2, 3, 4]]
    assert [(job.severity, job.due) for job in instance.incidents] == [(1, 0), (2, 9), (1, 3), (5, 6)]
    assert likely_format(tardiness) == "orlib-wt"
    for format, message in (("orlib-wt", "choose one by its number"), ("orlib-wt:126", "1 to 125, not 126$")):
        with pytest.raises(fireopt.InputError, match=message):
            fireopt.load(tardiness, format=format)
    tardiness.write_text(tardiness.read_text()[:-7])
    with pytest.raises(fireopt.InputError, match="expected 125 instances"):
        fireopt.load(tardiness, format="orlib-wt:1")


def test_a_ship_costs_from_its_arrival_at_the_berths_that_may_take_it(tmp_path):
    path = tmp_path / "port.txt"
    path.write_text(BERTHS)
    assert likely_format(path) == "berths"
    instance = fireopt.load(path, format="berths")
    assert instance.can_help.tolist() == [[True, True], [False, True]]
    assert instance.windows.deadline.tolist() == [40, 30]
    assert fireopt.check(instance, {"routes": {"berth 1": ["1"], "berth 2": ["2"]}}).objective == 5 + 2 * 10
    path.write_text(BERTHS.replace("50 60", "20 60"))
    with pytest.raises(fireopt.InputError, match="berth 1 closes before ship 2"):
        fireopt.load(path, format="berths")


def test_every_tardiness_instance_has_its_published_value():
    values = public.published("orlib-wt")
    assert (len(values), values["wt40-1", 40]["objective"]) == (250, "913")


@pytest.mark.slow
def test_the_benchmark_sets_the_rivals_beside_exact(tardiness, tmp_path):
    assert sum(spec.method == "search" for spec in planned_runs([str(tardiness)])) == 125
    path = tmp_path / "port.txt"
    path.write_text(BERTHS)
    own, rivals = measure(planned_runs([str(path)]), tmp_path / "out")
    assert own.frame[["exact", "search % above", "verdict"]].to_numpy().tolist() == [["11", 0, "proven"]]
    assert rivals.frame["most % off best"].tolist() == [0] * (3 if has_cp_sat() else 2)
