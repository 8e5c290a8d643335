from dataclasses import replace

import pandas as pd
import pytest

import fireopt
from fireopt.experiments import RunSpec, reproduce
from fireopt.experiments.papers.catalogue import all_studies
from fireopt.experiments.papers.reproduction import Reproduction
from fireopt.experiments.papers.study import Origin, Study
from fireopt.experiments.runner import worker
from fireopt.experiments.runner.jobs import prepare
from fireopt.experiments.runner.records import frame_of
from support.experiments import records_in
from support.studies import STUDIES, study_table


def our_columns(table):
    return [column for column in table.columns if not column.startswith("published")]


def test_the_quick_scale_fits_15_minutes_on_2_cores_even_if_every_run_takes_its_limit():
    # The rest of the time is for compiling, loading and writing.
    assert sum(Reproduction.of((), "quick").time_limits()) / 2 <= 12 * 60


def test_the_paper_scale_has_all_the_rescue_instances_and_shares_their_runs():
    for name in ("rescue-2", "rescue-4"):
        assert len({spec.instance for spec in STUDIES[name].runs(False) if spec.method == "exact"}) == 200
    assert len(Reproduction.of(["rescue-2", "rescue-3"], "paper").time_limits()) == 4 * 200


def test_table_iii_comes_out_as_published(cli, tmp_path):
    arguments = (
        "reproduce",
        "engines-3",
        "--solver",
        "highs",
        "--time-limit",
        1,
        "--jobs",
        1,
        "--out",
        tmp_path,
    )
    first = cli(*arguments)
    assert first.status == 0
    assert first.err.startswith("4 runs, whose time limits add up to 1.6 s")
    assert "39.60" in first.out
    table = pd.read_csv(tmp_path / "engines-3.csv", nrows=12)
    for method in ("greedy", "dp", "exact"):
        assert list(table[method].round(2)) == list(table["published DP"])
    assert set(table["origin of instances"]) == {"the paper's own"}
    for name in ("engines-3.md", "engines-3.tex", "index.html"):
        assert "39.60" in (tmp_path / name).read_text(encoding="utf-8")
    assert "[1/" in first.err
    assert "[1/" not in cli(*arguments).err
    assert len(records_in(tmp_path)) == 4


def test_the_index_keeps_earlier_studies_and_failures_leave_our_cells_empty(tmp_path):
    reproduce("engines-figure-2", out=tmp_path, memory_limit=1)
    table = reproduce("engines-7", out=tmp_path, memory_limit=1)["engines-7"]
    assert table[our_columns(table)].drop(columns=["depots", "remarks"]).isna().all(axis=None)
    assert list(table["published seconds"]) == ["121", "289", "365"]
    page = (tmp_path / "index.html").read_text(encoding="utf-8")
    assert table["remarks"][0] == "paper: out of memory; tight: out of memory; exact: out of memory"
    assert "<sup>a</sup>&nbsp;out of memory" in page
    assert 'src="engines-figure-2.png"' in page


@pytest.fixture(scope="module")
def solved():
    """A job's ending, from this process and by key, since studies share runs."""
    endings = {}

    def ending(job):
        if job.key not in endings:
            endings[job.key] = worker.attempt(job.header, job.call, lambda *_: None)
        return endings[job.key]

    return ending


QUICK_SAMPLE = ("engines-5", "rescue-preprocessing", "shortage-3")


@pytest.mark.parametrize(
    "name", [name if name in QUICK_SAMPLE else pytest.param(name, marks=pytest.mark.slow) for name in STUDIES]
)
def test_each_study_reports_on_real_runs_and_on_failed_ones(name, solved):
    study, specs = STUDIES[name], Reproduction.of(name, "quick", 0.05).specs[name]
    jobs = prepare(spec for spec in specs if spec.instance == specs[0].instance)
    failed = {"ending": "out_of_memory", "error": ""}
    # On large instances the papers' models take long even to give up.
    slow = ("paper", "paper-p0") if name != "formulations" else ()
    real = frame_of(job.header | (failed if job.header["method"] in slow else solved(job)) for job in jobs)
    assert set(real["ending"]) <= {"done", "out_of_memory"}, list(real["reason"])

    tables = []
    for runs in (real, frame_of(job.header | failed for job in jobs)):
        ours = study.table(runs)
        tables.append(table := study.beside_published(ours))
        assert our_columns(table) == list(ours.columns)
        assert all(layout.grid(table).rows for layout in study.layouts)
        assert not study.figure or study.figure(runs, ours).axes
    assert tables[1]["remarks"].str.contains("out of memory").any()
    # Figure 4 shows only gaps, and so short a run may have no bound.
    if set(real["method"]) - set(slow) and name != "location-figure-4":
        assert tables[0].count().sum() > tables[1].count().sum()


@pytest.mark.parametrize("name", [name for name, study in STUDIES.items() if study.keys])
def test_the_paper_scale_runs_every_published_row(name):
    study = STUDIES[name]
    header = {"problem": name.partition("-")[0], "seed": 0, "key": "", "ending": "crashed"}
    runs = frame_of(
        header
        | {"instance": str(spec.instance), "method": str(spec.method), "settings": {}, "labels": spec.labels}
        for spec in study.runs(False)
    )
    assert "not run" not in set(study.beside_published(study.table(runs))["remarks"])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["rescue-9"], "unknown study 'rescue-9'"),
        (["--scale", "huge"], "unknown scale"),
        (["--solver", "nosuch"], "nosuch"),
        (["--jobs", 0], "at least 1"),
        (["--time-limit", "nan"], "above 0"),
        (["--jobs", 2, "--scheduler", "x"], "either"),
    ],
)
def test_bad_usage_is_refused_before_anything_is_written(cli, tmp_path, arguments, words):
    ended = cli("reproduce", *arguments, "--out", tmp_path / "out")
    assert (ended.status, words in ended.err, (tmp_path / "out").exists()) == (2, True, False)


def test_an_output_folder_that_is_a_file_is_bad_input(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(fireopt.InputError, match="file"):
        reproduce("engines-5", out=tmp_path / "file")


def test_a_solver_takes_every_formulation_and_nothing_else():
    specs = Reproduction.of((), "quick", solver="scip").specs
    for spec in (spec for own in specs.values() for spec in own):
        assert (spec.solver == "scip") == (spec.method in ("paper", "paper-p0", "tight"))
        assert spec.settings.get("solver", "scip") == "scip"
    assert len(specs["formulations"]) == 5 * 2 * 3
    table = study_table("engines-7", lambda spec: "crashed", solver="highs")
    assert "Formulations were solved by highs." in " ".join(table.notes)


@pytest.mark.slow
def test_a_sixth_problems_studies_are_found(tmp_path, register):
    study = Study(
        "mine",
        "My own",
        "",
        Origin.SYNTHETIC,
        runs=lambda quick: [RunSpec("five-stations", "greedy")],
        table=lambda runs: runs[["method", "status"]],
        left_out="",
    )
    sixth = replace(
        fireopt.problems.registry.problem_named("shortage"),
        name="sixth",
        studies=fireopt.Studies(papers=[study]),
    )
    register(sixth)
    assert "mine" in all_studies()
    assert list(reproduce("sixth", out=tmp_path, jobs=1)["mine"]["status"]) == ["feasible"]
    assert "My own" in (tmp_path / "index.html").read_text(encoding="utf-8")


def test_no_two_sizes_of_the_engines_share_a_seed():
    keywords = [dict(spec.instance.keywords) for spec in STUDIES["engines-6"].runs(False)]
    assert (
        len({own["seed"] for own in keywords}) == len({(own["fires"], own["seed"]) for own in keywords}) == 50
    )


def test_list_names_the_studies(cli):
    assert set(STUDIES) <= set(cli("list").out.split())
