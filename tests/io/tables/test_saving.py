"""Instances saved as tables: what is written, and what is never replaced."""

import subprocess
import sys
from typing import Annotated, Literal

import numpy as np
import pandas as pd
import pytest

import fireopt
from fireopt.problems.registry import unregister
from support import case
from support.tables import town_of


def test_saving_into_a_folder_replaces_only_a_version_of_the_same_instance(tmp_path):
    fire, folder = fireopt.load("huzhong"), tmp_path / "data"
    fireopt.save(fire, folder)
    for other in (fireopt.load("five-stations"), fireopt.generate("engines", seed=1)):
        with pytest.raises(fireopt.InputError, match="holds another instance"):
            fireopt.save(other, folder)
    assert fireopt.load(folder) == fire
    fireopt.save(faster := fire.replace(fighting_speed=9), folder)
    assert fireopt.load(folder) == faster


def test_a_users_own_files_and_columns_are_not_replaced(tmp_path):
    town = fireopt.load(folder := town_of(tmp_path))
    fireopt.save(town, tmp_path / "saved")
    (tmp_path / "saved" / "stations.csv").write_text("name,capacity,ward\nNorth,1,N\nSouth,1,S\n")
    for target in (folder, tmp_path / "saved"):
        with pytest.raises(fireopt.InputError, match="holds another instance"):
            fireopt.save(town, target)


def test_a_users_folder_beats_an_example_of_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fireopt.save(fireopt.load("two-stations"), "storm/")
    (tmp_path / "storm" / "settings.csv").rename(tmp_path / "storm" / "Settings.csv")
    assert fireopt.load("storm").problem == "shortage"


def test_helicopters_durations_are_written_with_their_unit(tmp_path):
    data = case("helicopters")[0].to_dict() | {"interval_minutes": 5}
    data["helicopters"][0]["max_flight"] = 23
    fireopt.save(day := fireopt.load(data), tmp_path / "day")
    assert pd.read_csv(tmp_path / "day" / "helicopters.csv")["max_flight"][0] == "115 min"
    assert " min" in (tmp_path / "day" / "flight_time.csv").read_text()
    assert fireopt.load(tmp_path / "day") == day


@pytest.mark.skipif(sys.platform != "linux", reason="needs setrlimit")
def test_a_workbook_that_does_not_fit_on_the_disk_gives_one_message(tmp_path):
    def restrict():
        import resource

        resource.setrlimit(resource.RLIMIT_FSIZE, (8192, 8192))

    command = [sys.executable, "-m", "fireopt", "convert", "synthetic-city", "mine.xlsx"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, preexec_fn=restrict)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert not list(tmp_path.iterdir())


class Patrols(fireopt.Instance):
    problem: Literal["patrol-cover"] = "patrol-cover"
    crews: fireopt.Named[fireopt.Name]
    zones: fireopt.Named[fireopt.Name]
    cost: Annotated[
        np.ndarray, fireopt.Matrix((fireopt.Axis("crew", "crews"), fireopt.Axis("zone", "zones")))
    ]


class Cover(fireopt.Plan):
    crews: list[str]


@pytest.fixture
def patrols():
    def check(instance, plan):
        return fireopt.Verdict(len(plan.crews), {})

    fireopt.register(
        fireopt.Problem(
            name="patrol-cover", summary="", instance_type=Patrols, plan_type=Cover, check=check, methods=[]
        )
    )
    crews, zones = [f"crew {n}" for n in range(60)], [f"zone {n}" for n in range(300)]
    yield Patrols(crews=crews, zones=zones, cost=np.random.default_rng(0).integers(0, 99, (60, 300)) / 4)
    unregister("patrol-cover")


def test_a_users_problem_with_a_hyphen_and_a_matrix_gets_the_same_tables(patrols, tmp_path):
    for name in ("patrols.xlsx", "patrols"):
        fireopt.save(patrols, tmp_path / name)
        assert fireopt.load(tmp_path / name) == patrols
    wide = pd.read_csv(tmp_path / "patrols" / "cost.csv")
    assert patrols.replace(cost=wide) == patrols.replace(cost=wide.melt("crew", var_name="zone")) == patrols
