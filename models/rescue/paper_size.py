"""The size of the paper's models, counted without building them."""

from typing import NamedTuple

from fireopt.instances.rescue import RescueInstance


class Size(NamedTuple):
    variables: int
    constraints: int


def model_size(instance: RescueInstance, *, preprocess: bool = True) -> Size:
    """The counts of the quadratic model, with or without the preprocessing of section 5.2."""
    n, m = len(instance.incidents), len(instance.units)
    helped = instance.can_help.sum(axis=1).tolist()
    if not preprocess:
        pairs = (n + 1) ** 2 * m
        cover = n * len(all_capabilities(instance)) if instance.collaborative else n
        return Size(2 * pairs, cover + m + 2 * n * m + (n > 0) + n * pairs + 2 * pairs)
    pairs = sum((c + 1) ** 2 - c for c in helped)
    # (C7) for each middle incident: the other c - 1 and a depot on either side of it.
    triples = sum(c**3 for c in helped)
    # (C2) in a RUASP. In a RUASP/C, (C2c) for each need, and (C1c), which still forbids a second visit.
    cover = sum(len(incident.needs) for incident in instance.incidents) + instance.collaborative * sum(helped)
    return Size(2 * pairs, cover + m + sum(helped) + triples + 2 * pairs)


def all_capabilities(instance: RescueInstance) -> list[str]:
    """The paper's 1, ..., s: every capability that a unit has or an incident needs."""
    needs = (need for incident in instance.incidents for need in incident.needs)
    return list(dict.fromkeys([*instance.holders, *needs]))
