"""Short names for the instances of a comparison, and their classes."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from fireopt.core.errors import InputError, shown, unknown
from fireopt.core.records import Instance
from fireopt.experiments.comparing.contenders import numbered
from fireopt.experiments.runner.specs import Generated, Recipe, instance_of


def named_instances(instances: Any) -> tuple[dict[str, Recipe], str]:
    """The instances by name, and a note that spells out the names of generated ones."""
    if isinstance(instances, Mapping):
        return dict(zip(numbered([*map(str, instances)]), instances.values(), strict=True)), ""
    is_one = isinstance(instances, str | Instance) or not isinstance(instances, Iterable)
    recipes = [instances] if is_one else list(instances)
    generated = [recipe for recipe in recipes if isinstance(recipe, Generated)]
    families = {
        problem: _Family([own for own in generated if own.problem == problem])
        for problem in dict.fromkeys(own.problem for own in generated)
    }
    paths = _short_paths([Path(recipe) for recipe in recipes if isinstance(recipe, str | os.PathLike)])

    def name_of(recipe: Recipe) -> str:
        if isinstance(recipe, Generated):
            return families[recipe.problem].name(recipe)
        return paths[Path(recipe)] if isinstance(recipe, str | os.PathLike) else "instance"

    note = " ".join(family.legend() for family in families.values())
    return dict(zip(numbered([*map(name_of, recipes)]), recipes, strict=True)), note


def class_of(recipe: Recipe, by: str | Callable[[Any], Any]) -> Any:
    """A generator's keyword, an instance's field or the number of items in it, or a function's value."""
    keywords = dict(recipe.keywords) if isinstance(recipe, Generated) else {}
    if isinstance(by, str):
        fields = keywords if by in keywords else {**keywords, **dict(instance_of(recipe))}
        if by not in fields:
            raise InputError(f"by: {unknown('keyword or field', by, fields)}")
        value = len(fields[by]) if isinstance(fields[by], tuple) else fields[by]
    else:
        value = by(instance_of(recipe))
    if not isinstance(value, str | Real) or value != value:
        raise InputError(f"by: an instance's class must be a number or a text, got {shown(value)}")
    return value


def _short_paths(paths: list[Path]) -> dict[Path, str]:
    """A file's stem, with its suffix or its folder only where another file would have the same name."""

    def spellings(path: Path) -> tuple[str, ...]:
        stem = path.name if path.is_dir() else path.stem
        return stem, path.name, f"{path.parent.name}/{stem}", path.as_posix()

    uses = Counter(spelling for path in set(paths) for spelling in set(spellings(path)))
    return {
        path: next((name for name in spellings(path) if uses[name] == 1), path.as_posix()) for path in paths
    }


class _Family:
    """One problem's generated instances, named by the keywords in which they differ, as in `rescue-i20-s1`."""

    def __init__(self, members: list[Generated]) -> None:
        self.problem = members[0].problem
        keywords = [dict(member.keywords) for member in members]
        names = sorted({name for own in keywords for name in own}, key=lambda name: (name == "seed", name))
        differing = [name for name in names if len({repr(own.get(name)) for own in keywords}) > 1]
        self.shared = {name: keywords[0].get(name) for name in names if name not in differing}
        self.letters = {name: _abbreviated(name, differing) for name in differing}

    def name(self, member: Generated) -> str:
        own = dict(member.keywords)
        parts = (
            own[name] if isinstance(own[name], str) else f"{letters}{_number(own[name])}"
            for name, letters in self.letters.items()
            if name in own
        )
        return "-".join([self.problem, *parts])

    def legend(self) -> str:
        shared = ", ".join(f"{name}={value}" for name, value in self.shared.items())
        letters = ", ".join(f"{name} ({letters})" for name, letters in self.letters.items())
        text = f"The generated {self.problem} instances are synthetic" + (
            f", with {shared}." if shared else "."
        )
        return text + (f" Their names give {letters}." if letters else "")


def _abbreviated(name: str, among: list[str]) -> str:
    """The shortest beginning that no other keyword has."""
    beginnings = (name[:length] for length in range(1, len(name)))
    return next((own for own in beginnings if sum(other.startswith(own) for other in among) == 1), name)


def _number(value: Any) -> str:
    return f"{value:g}" if isinstance(value, bool | float) else str(value)
