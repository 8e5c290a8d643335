"""Small solves by which `fireopt warmup` reaches the kernels for sets of scenarios. Helicopters have none."""

from functools import partial
from typing import Any

from fireopt.instances.scenarios.instance import Scenarios
from fireopt.solving.operations import generate
from fireopt.solving.solve import solve


def _solve_sample(problem: str, field: str, **sizes: Any) -> None:
    """The spread is wide, so that the first bound proves nothing."""
    base = generate(problem, **sizes)
    many = Scenarios.sample(base, {field: "lognorm(0.8)"}, count=8, risk="worst")
    if solve(many, "exact", time_limit=None).stop == "interrupted":
        raise KeyboardInterrupt


rescue = partial(_solve_sample, "rescue", "travel_time", incidents=7, units=3, layout="map")
location = partial(_solve_sample, "location", "response_time", size=2, vehicle_types=1)
shortage = partial(_solve_sample, "shortage", "frequency", stations=3, events=4)
engines = partial(_solve_sample, "engines", "travel_time", fires=2, engines=10)
