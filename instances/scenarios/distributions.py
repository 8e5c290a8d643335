"""scipy's distributions as text, such as `lognorm(0.5, scale=40)`, for commands and files."""

import ast
from numbers import Real
from typing import Any

import numpy as np

from fireopt.core.errors import InputError, shown, unknown

_LONGEST_TEXT = 200
_EXAMPLE = "such as 'lognorm(0.3)' or 'uniform(0.8, scale=0.4)'"


def distribution_from(text: str) -> Any:
    """The frozen distribution that the text names. The text is parsed, and never run."""
    from scipy import stats

    try:
        call = ast.parse(text.strip()[: _LONGEST_TEXT + 1], mode="eval").body
        if not isinstance(call, ast.Call) or len(text.strip()) > _LONGEST_TEXT:
            raise ValueError
        name = ast.unparse(call.func).removeprefix("scipy.").removeprefix("stats.")
        arguments = [ast.literal_eval(argument) for argument in call.args]
        keywords = {str(keyword.arg): ast.literal_eval(keyword.value) for keyword in call.keywords}
        if not all(type(number) in (int, float) for number in (*arguments, *keywords.values())):
            raise ValueError
    except (SyntaxError, ValueError, TypeError):
        raise InputError(f"expected a distribution of scipy.stats, {_EXAMPLE}, got {shown(text)}") from None
    kinds = (stats.rv_continuous, stats.rv_discrete)
    known = {word: family for word, family in vars(stats).items() if isinstance(family, kinds)}
    if name not in known:
        raise InputError(unknown("distribution", name, known))
    family = known[name]
    try:
        distribution = family(*arguments, **keywords)
        with np.errstate(all="ignore"):
            is_defined = not np.isnan(distribution.support()).any()
    except (TypeError, ValueError, OverflowError):
        is_defined = False
    if not is_defined:
        scale = ["scale"] if isinstance(family, stats.rv_continuous) else []
        parameters = ", ".join([*filter(None, [family.shapes]), "loc", *scale])
        raise InputError(f"{shown(text)} has missing or invalid parameters; it is {name}({parameters})")
    return distribution


def text_of(distribution: Any) -> str | None:
    """The text from which `distribution_from` gives the distribution back, if there is one."""
    from scipy import stats

    family = getattr(distribution, "dist", None)
    name = getattr(family, "name", None)
    if not isinstance(name, str) or type(getattr(stats, name, None)) is not type(family):
        return None
    parameters = [("", value) for value in distribution.args]
    parameters += [(f"{keyword}=", value) for keyword, value in distribution.kwds.items()]
    if not all(isinstance(value, Real) and np.isfinite(float(value)) for _, value in parameters):
        return None
    numbers = (keyword + repr(float(value)).removesuffix(".0") for keyword, value in parameters)
    return f"{name}({', '.join(numbers)})"
