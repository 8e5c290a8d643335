"""The problems that are known: those built in, those registered, and those of installed packages."""

from collections.abc import Iterator, Mapping
from functools import cache
from importlib.metadata import EntryPoint, entry_points

from fireopt.core.errors import InputError, shown, unknown
from fireopt.core.problem import AnyProblem, Problem

_GROUP = "fireopt.problems"
_BUILT_IN = {
    name: EntryPoint(name, f"fireopt.problems.{name}:PROBLEM", _GROUP)
    for name in ("engines", "rescue", "location", "helicopters", "shortage")
}
_loaded: dict[str, AnyProblem] = {}
_of_scenarios: dict[str, AnyProblem] = {}
_registered: set[str] = set()


@cache
def _entry_points() -> dict[str, EntryPoint]:
    installed = {point.name: point for point in entry_points(group=_GROUP) if point.name not in _BUILT_IN}
    return _BUILT_IN | installed


class _Problems(Mapping[str, AnyProblem]):
    """By name. A problem is imported when it is first asked for."""

    def __getitem__(self, name: str) -> AnyProblem:
        if name not in _loaded:
            _loaded[name] = _load(_BUILT_IN.get(name) or _entry_points()[name])
        return _loaded[name]

    def __iter__(self) -> Iterator[str]:
        return iter([*dict.fromkeys([*_entry_points(), *_loaded])])

    def __len__(self) -> int:
        return len({*_entry_points(), *_loaded})


PROBLEMS = _Problems()


def _load(point: EntryPoint) -> AnyProblem:
    problem = point.load()
    if not isinstance(problem, Problem) or problem.name != point.name:
        raise InputError(f"the entry point {point.value!r} is not a `Problem` named {point.name!r}")
    return problem


def register(problem: AnyProblem) -> None:
    """Add a problem of your own. An installed package uses an entry point in `fireopt.problems` instead.

    Args:
        problem: It replaces an earlier one of its name, but cannot replace a built-in problem.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"expected a `Problem`, got {shown(problem)}")
    if problem.name in _BUILT_IN:
        raise InputError(f"{problem.name!r} is a built-in problem; choose another name")
    _loaded[problem.name] = problem
    _registered.add(problem.name)


def unregister(name: str) -> None:
    """Forget a problem that `register` added."""
    _registered.remove(name)
    del _loaded[name]


def is_known(name: object) -> bool:
    """Whether `problem_named` takes the name."""
    base_name, _, ending = str(name).rpartition("-")
    is_of_scenarios = ending in ("scenarios", "regret") and base_name in PROBLEMS
    return isinstance(name, str) and (is_of_scenarios or name in PROBLEMS)


def problem_named(name: object) -> AnyProblem:
    """Any problem in `PROBLEMS`, or that of its scenarios, such as `rescue-scenarios`."""
    if isinstance(name, str) and name in PROBLEMS:
        return PROBLEMS[name]
    base_name, _, ending = str(name).rpartition("-")
    if not is_known(name):
        raise InputError(unknown("problem", base_name if ending == "scenarios" else name, PROBLEMS))
    base = PROBLEMS[base_name]
    # A variant may have been registered again since.
    if str(name) not in _of_scenarios or _of_scenarios[str(name)].base is not base:
        from fireopt.problems.scenarios.definition import scenarios_problem

        _of_scenarios[str(name)] = scenarios_problem(base, str(name))
    return _of_scenarios[str(name)]


def is_built_in(name: str) -> bool:
    return name in _BUILT_IN


def is_registered(name: str) -> bool:
    """Whether the problem is known only to this process, by `register`."""
    return name in _registered
