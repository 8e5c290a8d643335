"""An instance that reaches the kernels which the small instances do not."""

from collections.abc import Iterator

from fireopt.instances.engines.generator import generate
from fireopt.instances.engines.instance import EnginesInstance


def warm_up_instances() -> Iterator[EnginesInstance]:
    yield generate(fires=2, depots=2, speeds=2)
