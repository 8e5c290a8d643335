"""The scenario in which some stations, or their like, are closed."""

from collections.abc import Iterable

from fireopt.core.errors import InputError, unknown
from fireopt.core.records import Instance, without_mistake_warnings
from fireopt.instances.fields import names_of
from fireopt.problems.registry import problem_named
from fireopt.tabular.names import Names


def closed(instance: Instance, names: str | Iterable[str]) -> Instance:
    """The instance with the named stations, or their like, out of service."""
    known = closable(instance, names)
    closure = problem_named(instance.problem).changes.closure
    with without_mistake_warnings():
        return closure.instance(instance, known) if closure and known else instance


def closable(instance: Instance, names: str | Iterable[str]) -> list[str]:
    """The names as the instance spells them."""
    given = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    closure = problem_named(instance.problem).changes.closure
    if not given:
        return []
    if problem_named(instance.problem).has_scenarios:
        raise InputError(
            "nothing can be closed in a set of scenarios; close it in their base, and make them again"
        )
    if closure is None:
        raise InputError(f"nothing can be closed in {instance.problem}; give the scenario as an instance")
    known = Names(names_of(closure.items(instance)))
    found = []
    for name in given:
        if (position := known.position(name)) is None:
            raise InputError(f"cannot close it: {unknown(closure.noun, name, known.all)}")
        found.append(known.all[position])
    return list(dict.fromkeys(found))
