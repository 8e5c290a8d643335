"""What the tests of the experiments share."""

import json
import time

# Three runs, of which the second waits for a file named `go`.
SLOW_SCRIPT = """
import pathlib, sys, time
from fireopt.experiments import RunSpec, run_all

def waits(instance, budget):
    with open("started", "a") as log:
        print(budget.seed, file=log)
    while budget.seed == 1 and not pathlib.Path("go").exists() and not budget.expired():
        time.sleep(0.02)

specs = [RunSpec("huzhong", waits, settings={"seed": seed, "time_limit": 600}) for seed in range(3)]
run_all(specs, ".", jobs=1, resume="--resume" in sys.argv)
"""


def records_in(out):
    return [json.loads(path.read_text()) for path in sorted((out / "records").glob("*.json"))]


def wait_until(condition, seconds=120):
    """The deadline only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)
