"""Compiles the kernels ahead, by running each method on varied small instances, on every core.

The runs end by themselves, so a busy machine reaches the same kernels as an idle one.
"""

import multiprocessing
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import suppress

from fireopt.core.errors import NotApplicableError
from fireopt.core.problem import AnyProblem
from fireopt.core.records import Instance
from fireopt.core.references import resolve
from fireopt.io.documents import load
from fireopt.problems.registry import is_registered, problem_named
from fireopt.solving.operations import evaluator
from fireopt.solving.solve import solve

# Enough for a heuristic to make each kind of move. An algorithm runs until its proof.
_ITERATIONS = {"heuristic": 20, "algorithm": None}


def warm_up(problems: Sequence[AnyProblem]) -> Iterator[str]:
    """Compile the problems' kernels. Yields each problem's name once it is ready."""
    # Algorithms come last, when the kernels that they share with the heuristics are in the cache.
    tasks = [
        (problem.name, method.name)
        for kind in _ITERATIONS
        for problem in problems
        for method in problem.methods
        # Another process would not know a problem that this one has registered.
        if method.kind == kind and not is_registered(problem.name)
    ]
    left = Counter(name for name, _ in tasks)
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        try:
            futures = {pool.submit(_run_method, *task): task[0] for task in tasks}
            for problem in problems:
                if not left[problem.name]:
                    _run_here(problem)
                    yield problem.name
            for future in as_completed(futures):
                future.result()
                name = futures[future]
                left[name] -= 1
                if not left[name]:
                    _reach_other_kernels(problem_named(name))
                    yield name
        finally:
            pool.shutdown(cancel_futures=True)


def _run_here(problem: AnyProblem) -> None:
    for method in problem.methods:
        if method.kind in _ITERATIONS:
            _run_method(problem.name, method.name)
    _reach_other_kernels(problem)


def _run_method(name: str, method: str) -> None:
    problem = problem_named(name)
    for instance in _instances(problem):
        with suppress(NotApplicableError):
            result = solve(instance, method, iterations=_ITERATIONS[problem.method(method).kind])
            if result.stop == "interrupted":
                raise KeyboardInterrupt


def _reach_other_kernels(problem: AnyProblem) -> None:
    if problem.evaluator is not None:
        for instance in _instances(problem):
            evaluator(instance)
    for reference in problem.samples.kernels:
        reach: Callable[[], None] = resolve(reference)
        reach()


def _instances(problem: AnyProblem) -> list[Instance]:
    samples = problem.samples
    if samples.small is None:
        return [load(path) for path in problem.examples.values()]
    return [*samples.small(0), *(samples.warm_up() if samples.warm_up else ())]
