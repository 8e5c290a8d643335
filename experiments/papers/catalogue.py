"""The studies of every known problem, and one that compares the formulations."""

from collections.abc import Iterable, Sequence

from fireopt.core.errors import InputError, unknown
from fireopt.experiments.papers import engines, formulations, helicopters, location, rescue, shortage
from fireopt.experiments.papers.study import Study
from fireopt.problems.registry import PROBLEMS

_BUILT_IN = {
    "engines": engines.STUDIES,
    "rescue": rescue.STUDIES,
    "location": location.STUDIES,
    "helicopters": helicopters.STUDIES,
    "shortage": shortage.STUDIES,
}


def all_studies() -> dict[str, Study]:
    """Each study by name, those of a user's problems included."""
    found: dict[str, Study] = {}
    for study in [*(study for name in PROBLEMS for study in _studies_of(name)), *formulations.STUDIES]:
        if found.setdefault(study.name, study) is not study:
            raise InputError(f"two studies are named {study.name!r}")
    return found


def chosen_studies(names: Iterable[str]) -> list[Study]:
    """The named studies. A problem's name stands for all its studies, and no name at all for every study."""
    known = all_studies()
    chosen = []
    for name in names:
        if name in known:
            chosen.append(name)
        elif name not in PROBLEMS:
            raise InputError(f"{unknown('study', name, known)} (see `fireopt list`)")
        elif own := _studies_of(name):
            chosen += [study.name for study in own]
        else:
            raise InputError(f"the problem {name!r} has no studies")
    return [known[name] for name in dict.fromkeys(chosen or known)]


def _studies_of(problem: str) -> Sequence[Study]:
    return _BUILT_IN.get(problem) or PROBLEMS[problem].studies.papers
