import signal
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

import fireopt
from fireopt.cli.main import run
from fireopt.problems.registry import unregister

# Seeded, and never timed.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_sessionstart(session):
    """Before parallel workers start, compile each kernel once. Each worker would otherwise compile them all."""
    if getattr(session.config.option, "numprocesses", None) and not hasattr(session.config, "workerinput"):
        assert run(["warmup"]) == 0


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_as_in_a_terminal():
    """A shell's background job inherits an ignored SIGINT, and would pass it on to the tests' own subprocesses."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.fixture
def register():
    """`fireopt.register`, for one test."""
    names = set()

    def for_this_test(problem):
        fireopt.register(problem)
        names.add(problem.name)

    yield for_this_test
    for name in names:
        unregister(name)


@pytest.fixture
def cli(capfd):
    """Run a command line in this process: `cli("solve", path)` has `status`, `out` and `err`."""

    def invoke(*arguments):
        capfd.readouterr()
        status = run([str(argument) for argument in arguments])
        out, err = capfd.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return invoke
