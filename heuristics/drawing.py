"""Random draws for compiled loops."""

import numpy as np

from fireopt.jit.decorators import subroutine


@subroutine
def below(random: np.random.Generator, count: int) -> int:
    """An integer from 0 to `count` - 1. It compiles and runs much faster than `integers`."""
    return int(random.random() * count)
