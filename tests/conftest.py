from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from fireopt.cli.main import run

# Seeded, and never timed.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def cli(capfd):
    """Run a command line in this process: `cli("solve", path)` has `status`, `out` and `err`."""

    def invoke(*arguments):
        capfd.readouterr()
        status = run([str(argument) for argument in arguments])
        out, err = capfd.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return invoke
