"""A variant's synthetic instances: the base problem's, with the further fields filled in."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, get_type_hints

import numpy as np

from fireopt.core.errors import InputError, listed
from fireopt.core.records import Instance

# `sample(base_instance, random)` gives values for a variant's further fields.
Sample = Callable[[Any, np.random.Generator], Mapping[str, Any]]
# Fields of these types can be keywords of a generator, and so flags of `fireopt generate`.
_FLAG_TYPES = (int, float, str, bool, int | None, float | None, str | None)


def extended(
    kind: type[Instance], base: Instance, sample: Sample | None, seed: int, **given: Any
) -> Instance:
    """The base instance with the fields that are given, and otherwise those that `sample` draws."""
    drawn = {} if sample is None else sample(base, np.random.default_rng(seed))
    fields = {**drawn, **given}
    required = [name for name, field in kind.model_fields.items() if field.is_required()]
    if missing := [name for name in required if name not in fields and name not in type(base).model_fields]:
        raise InputError(
            f"a synthetic instance needs a value for {listed(missing)}; give the field a default, or give "
            "`variant` a function `sample(instance, random)` that returns the further fields"
        )
    return kind.extending(base, **fields)


def generator(
    kind: type[Instance], base_kind: type[Instance], generate: Callable[..., Instance], sample: Sample | None
) -> Callable[..., Instance]:
    """The base problem's generator, with a further keyword for each further field that holds one value."""
    base_keywords = inspect.signature(generate, eval_str=True).parameters
    further = {
        name: field.annotation
        for name, field in kind.model_fields.items()
        if name not in base_kind.model_fields
        and name not in base_keywords
        and field.annotation in _FLAG_TYPES
    }

    def generate_variant(**keywords: Any) -> Instance:
        base = generate(**{name: value for name, value in keywords.items() if name not in further})
        given = {name: value for name, value in keywords.items() if name in further and value is not None}
        return extended(kind, base, sample, keywords.get("seed", 0), **given)

    types = {name: annotation | None for name, annotation in further.items() if annotation is not None}
    keyword = inspect.Parameter.KEYWORD_ONLY
    added = [inspect.Parameter(name, keyword, default=None, annotation=types[name]) for name in types]
    generate_variant.__signature__ = inspect.Signature([*base_keywords.values(), *added])  # type: ignore[attr-defined]
    generate_variant.__annotations__ = get_type_hints(generate, include_extras=True) | types
    generate_variant.__doc__ = generate.__doc__
    return generate_variant


def small_instances(
    kind: type[Instance], of_base: Callable[[int], Iterable[Instance]], sample: Sample | None, seed: int
) -> Iterator[Instance]:
    for base in of_base(seed):
        yield extended(kind, base, sample, seed)
