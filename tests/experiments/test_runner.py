import json
import os
import shutil
import signal
import subprocess
import sys
from importlib import import_module

import psutil
import pytest

import fireopt
from fireopt.experiments import Generated, RunSpec, Task, read_records, run_all
from support.experiments import SLOW_SCRIPT, records_in, wait_until

POSIX = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


def counted(specs, out, **keywords):
    """The frame, and the methods that really ran."""
    ran = []
    frame = run_all(specs, out, jobs=1, on_record=lambda record, *_: ran.append(record["method"]), **keywords)
    return frame, ran


def test_a_record_holds_the_run_and_is_not_made_twice(tmp_path):
    recipe = Generated("engines", fires=3, seed=4)
    specs = [
        RunSpec(recipe, "greedy", settings={"seed": 7}, labels={"study": "a"}),
        RunSpec(recipe, "greedy", settings={"seed": 7}, labels={"study": "b"}),
    ]
    frame, ran = counted(specs, tmp_path)
    expected = fireopt.solve(fireopt.generate("engines", fires=3, seed=4), "greedy").objective
    assert (ran, list(frame["study"]), list(frame["objective"])) == (["greedy"], ["a", "b"], [expected] * 2)
    (record,) = records_in(tmp_path)
    assert (record["generator"], record["seed"], record["settings"]["time_limit"]) == (
        {"fires": 3, "seed": 4},
        7,
        60,
    )
    assert record["versions"]["fireopt"] == fireopt.__version__
    assert record["peak_mib"] > 10

    assert counted(specs, tmp_path)[1] == []
    assert list(read_records(tmp_path)["objective"]) == [expected]
    path = next((tmp_path / "records").glob("*.json"))
    path.write_text(json.dumps(record)[:100])
    assert counted(specs, tmp_path)[1] == ["greedy"]
    assert f"highspy {record['versions']['highspy']}" in read_records(tmp_path)["versions"][0]


FAILING = """
import os, signal, subprocess, sys, time

def raises(instance):
    print("noise on standard output")
    raise KeyError("lost")

def exits(instance):
    os._exit(3)

def hangs(instance, time_limit):
    time.sleep(600)

def delegates(instance):
    subprocess.run([sys.executable, "-c", "import time; ballast = b'x' * 2**28; time.sleep(60)"])

def unlucky(instance, marker):
    if not os.path.exists(marker):
        open(marker, "w").close()
        os.kill(os.getpid(), signal.SIGKILL)
    return {}
"""


@pytest.fixture
def failing(tmp_path, monkeypatch):
    """Makes the run of one of those functions."""
    (tmp_path / "failing.py").write_text(FAILING)
    monkeypatch.syspath_prepend(tmp_path)
    return lambda name, **settings: RunSpec(
        "huzhong", Task(f"failing:{name}", name, fresh=False), settings=settings
    )


@pytest.mark.slow
def test_each_failure_is_recorded_as_what_it_is_and_the_rest_go_on(tmp_path, failing):
    # The memory limit counts a run's child processes.
    specs = [failing("raises"), failing("exits"), failing("delegates")]
    frame, _ = counted(specs, tmp_path, memory_limit=250)
    assert list(frame["ending"]) == ["crashed", "crashed", "out_of_memory"]
    for reason, words in zip(frame["reason"], ("KeyError", "status 3", "250 MiB"), strict=True):
        assert words in reason
    specs += [failing("hangs", time_limit=0), RunSpec("huzhong-2", "dp"), RunSpec("huzhong", "greedy")]
    frame, ran = counted(specs, tmp_path, grace=0.2, resume=True)
    assert ran == ["hangs", "dp", "greedy"]
    assert list(frame["status"][3:]) == ["overran", "refused", "feasible"]
    assert counted(specs[:1], tmp_path, retry_failed=True, resume=True)[1] == ["raises"]


def test_a_task_has_its_own_process_without_solvers(tmp_path, monkeypatch):
    (tmp_path / "my_task.py").write_text(
        "import os, sys\n"
        "def look(instance, scale):\n"
        "    loaded = [name for name in ('highspy', 'pyscipopt', 'pandas') if name in sys.modules]\n"
        "    return {'objective': scale * len(instance.fires), 'pid': os.getpid(), 'loaded': loaded}\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    specs = [RunSpec("huzhong", Task("my_task:look", "look"), settings={"scale": scale}) for scale in (1, 2)]
    frame, _ = counted(specs, tmp_path)
    first, second = frame["result"]
    assert list(frame["objective"]) == [7, 14]
    assert first["loaded"] == []
    assert first["pid"] != second["pid"]
    assert "my_task" not in sys.modules


@pytest.mark.parametrize(
    ("spec", "keywords", "words"),
    [
        (RunSpec("huzhong", "gredy"), {}, "did you mean 'greedy'"),
        (RunSpec("huzhong", 3), {}, "a name, a function"),
        (RunSpec("huzhong", settings={"timelimit": 1}), {}, "did you mean 'time_limit'"),
        (RunSpec("huzhong", settings={"time_limit": -1}), {}, "at least 0"),
        (RunSpec("huzhong", Task("nowhere:f", "f")), {}, "importable"),
        (RunSpec("no-such-file.json"), {}, "no such file"),
        (RunSpec("huzhong"), {"jobs": 0}, "at least 1"),
        (RunSpec("huzhong"), {"memory_limit": -5}, "above 0"),
    ],
)
def test_a_mistake_is_raised_before_anything_runs(tmp_path, spec, keywords, words):
    with pytest.raises(fireopt.InputError, match=words):
        run_all([RunSpec("huzhong", "greedy"), spec], tmp_path, **keywords)
    assert records_in(tmp_path) == []


@POSIX
@pytest.mark.slow
@pytest.mark.parametrize("stop", ["SIGKILL", "SIGINT"])
def test_a_stopped_experiment_leaves_no_orphan_and_resumes(tmp_path, stop):
    (tmp_path / "script.py").write_text(SLOW_SCRIPT)
    log, command = tmp_path / "started", [sys.executable, "script.py"]
    with subprocess.Popen(command, cwd=tmp_path, start_new_session=True, stderr=subprocess.DEVNULL) as parent:
        try:
            wait_until(lambda: log.exists() and log.read_text().split() == ["0", "1"])
            (worker,) = psutil.Process(parent.pid).children()
            # A terminal sends Ctrl-C to the whole group.
            os.killpg(parent.pid, getattr(signal, stop))
            assert parent.wait(60) != 0
        finally:
            parent.kill()
    wait_until(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)
    assert [record["seed"] for record in records_in(tmp_path)] == [0]

    (tmp_path / "go").touch()
    subprocess.run([*command, "--resume"], cwd=tmp_path, check=True, timeout=120)
    assert log.read_text().split() == ["0", "1", "1", "2"]
    assert [record["ending"] for record in records_in(tmp_path)] == ["done"] * 3


@POSIX
@pytest.mark.slow
def test_a_worker_killed_from_outside_is_not_the_runs_fault(tmp_path, failing):
    frame, _ = counted([failing("unlucky", marker=str(tmp_path / "killed"))], tmp_path)
    assert list(frame["ending"]) == ["done"]


@pytest.mark.skipif(os.name != "posix" or not shutil.which("cbc"), reason="needs POSIX and cbc")
@pytest.mark.parametrize("stop", ["SIGKILL", "SIGTERM"])
@pytest.mark.slow
def test_a_solvers_program_dies_with_the_experiment(tmp_path, stop):
    script = """
from fireopt.experiments import Generated, RunSpec, run_all
run_all([RunSpec(Generated("rescue", incidents=20, units=10), "paper", "cbc")], "out", jobs=1)
"""

    def is_solving(process):
        try:
            return "-solve" in process.cmdline()
        except psutil.Error:
            return False

    with psutil.Popen([sys.executable, "-c", script], cwd=tmp_path) as parent:
        try:
            wait_until(lambda: any(map(is_solving, parent.children(recursive=True))))
            (program,) = filter(is_solving, parent.children(recursive=True))
        finally:
            parent.send_signal(getattr(signal, stop))
    wait_until(lambda: not is_solving(program), seconds=15)


@pytest.mark.slow
def test_a_users_code_runs_afresh_unless_resumed_and_its_old_records_are_kept(tmp_path, capsys):
    path = tmp_path / "count.txt"

    def from_file(instance, budget):
        return {"assigned": {instance.stations[0].name: int(path.read_text())}}

    specs = [RunSpec("two-stations", from_file), RunSpec("two-stations", "greedy")]
    path.write_text("1")
    first, _ = counted(specs, tmp_path)
    assert "could have been reused" not in capsys.readouterr().err
    path.write_text("3")
    assert counted(specs, tmp_path, resume=True)[1] == []
    second, ran = counted(specs, tmp_path)
    assert (
        "1 of the runs with your own code have records that could have been reused" in capsys.readouterr().err
    )
    assert ran == ["from_file"]
    assert (
        second["objective"][0] == fireopt.solve("two-stations", from_file).objective != first["objective"][0]
    )
    (replaced,) = (tmp_path / "replaced").iterdir()
    assert list(read_records(replaced)["objective"]) == [first["objective"][0]]


HELPER = """
import threading
LOCK = threading.Lock()
MISSING = object()
N = 1
class Config:
    n = 1
def get(default=MISSING):
    with LOCK:
        return N if default is MISSING else None
def put(value):
    global N
    N = value
def look(instance):
    return {"objective": N}
"""


@pytest.mark.slow
def test_workers_see_the_users_modules_as_the_caller_does(tmp_path, monkeypatch):
    (tmp_path / "swept.py").write_text(HELPER)
    monkeypatch.syspath_prepend(tmp_path)
    values = import_module("swept")
    get = values.get
    values.N = values.Config.n = 3
    # The caller still has the function as it was.
    (tmp_path / "swept.py").write_text(HELPER.replace("return N if", "return 0 * N if"))

    def changes_it():
        values.put(0)
        return values.N + 3

    def imports_it():
        import swept

        return swept.N

    def method(count):
        return lambda instance, budget: {"assigned": {instance.stations[0].name: count()}}

    counts = [imports_it, lambda: values.N, changes_it, get, lambda: values.Config().n]
    specs = [RunSpec("two-stations", method(count)) for count in counts]
    frame, _ = counted([*specs, RunSpec("two-stations", Task("swept:look", "look"))], tmp_path)
    expected = fireopt.solve("two-stations", method(lambda: 3)).objective
    assert list(frame["objective"]) == [expected] * 5 + [3], list(frame["reason"])


@pytest.mark.slow
def test_no_run_pays_for_an_import(tmp_path, monkeypatch):
    (tmp_path / "slow_to_import.py").write_text("import time\ntime.sleep(1)\n")
    monkeypatch.syspath_prepend(tmp_path)

    def imports(instance, budget):
        import_module("slow_to_import")

    (run,) = counted([RunSpec("two-stations", imports)], tmp_path)[0].itertuples()
    assert run.ending == "done" and run.seconds < 1


def test_a_run_on_several_threads_takes_that_many_cores(tmp_path):
    specs = [RunSpec("huzhong", "greedy", settings={"threads": 2, "seed": seed}) for seed in range(2)]
    workers = []
    before = set(psutil.Process().children())
    run_all(
        specs,
        tmp_path,
        jobs=3,
        on_record=lambda *_: workers.append(set(psutil.Process().children()) - before),
    )
    assert len(workers[0] | workers[1]) == 1
