"""fireopt warmup"""

from typing import Annotated

import typer


def command(
    problems: Annotated[
        list[str] | None, typer.Argument(metavar="[PROBLEM]...", help="The default is all.")
    ] = None,
) -> None:
    """Compile every method's loops ahead, for an image, a cluster or a class."""
    import time

    from fireopt.problems.registry import PROBLEMS, problem_named
    from fireopt.reports.terminal import say
    from fireopt.solving.warmup import warm_up

    began = time.perf_counter()
    for name in warm_up([problem_named(name) for name in dict.fromkeys(problems or PROBLEMS)]):
        say(f"{name}: ready after {time.perf_counter() - began:.0f} s")
