"""The options that make scenarios, and that set their risk. Nothing heavy is imported here."""

from typing import Annotated, Any

import typer

import fireopt
from fireopt.core.errors import InputError, shown

Risk = Annotated[
    str | None,
    typer.Option("--risk", metavar="RISK", help="For scenarios: mean, cvar, worst or regret."),
]
Level = Annotated[
    float | None,
    typer.Option(
        "--level", metavar="L", help="For scenarios: CVaR is the mean of the worst 1 - L of the probability."
    ),
]
Vary = Annotated[
    list[str] | None,
    typer.Option(
        "--vary",
        metavar="FIELD=DISTRIBUTION",
        help="Draws of a distribution of scipy.stats multiply a field, as in 'travel_time=lognorm(0.3)'. Repeatable.",
    ),
]
Shared = Annotated[
    list[str] | None,
    typer.Option(
        "--shared", metavar="FIELD", help="This field gets one draw for all its entries. Repeatable."
    ),
]


def with_risk(instance: Any, risk: str | None, level: float | None) -> Any:
    """The instance under the risk and the level that the command line gives, if it gives any."""
    given = {name: value for name, value in (("risk", risk), ("level", level)) if value is not None}
    if not given:
        return instance
    if not isinstance(instance, fireopt.Scenarios):
        raise InputError(f"--{next(iter(given))} is for a set of scenarios; `fireopt sample` makes one")
    changed = instance.replace(**given)
    if level is not None and changed.risk != "cvar":
        raise InputError(f"--level has no effect on the risk {changed.risk!r}; add --risk cvar")
    return changed


def distributions(texts: list[str] | None) -> dict[str, str]:
    """Each field's distribution, from the values of `--vary`."""
    found: dict[str, str] = {}
    for text in texts or []:
        field, equals, distribution = text.partition("=")
        if not equals or "(" in field:
            raise InputError(f"--vary: expected FIELD=DISTRIBUTION, got {shown(text)}")
        if found.setdefault(field.strip(), distribution) != distribution:
            raise InputError(f"--vary: {shown(field)} has two distributions")
    if not found:
        raise InputError("give a field and its distribution, as in --vary 'travel_time=lognorm(0.3)'")
    return found
