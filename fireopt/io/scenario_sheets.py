"""Scenarios in a workbook or a folder: the base's sheets, some further settings, and the sheet `scenarios`."""

import json
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
from pydantic import create_model

from fireopt.core.errors import InputError, listed
from fireopt.core.records import Instance
from fireopt.instances.scenarios.cases import differing_entries
from fireopt.instances.scenarios.fields import uncertain_fields
from fireopt.instances.scenarios.instance import Scenarios
from fireopt.instances.scenarios.risk import Risk
from fireopt.io.scenario_reading import EVERY_LABEL, NO_FIELD, label_nouns
from fireopt.io.tables.writing import Rows, instance_sheets
from fireopt.io.templates import README, readme_rows
from fireopt.tabular.scenario_table import FACTOR, FIELD, PROBABILITY, SCENARIO, SCENARIOS, VALUE
from fireopt.tabular.settings import SETTINGS

# The further settings, with the field of `Scenarios` that each gives.
OWN_SETTINGS = {
    "risk": "risk",
    "level": "level",
    "sampling": "sampling",
    "scenarios_description": "description",
}


@cache
def with_scenarios(base: Any) -> type[Instance]:
    """What the reader takes the tables for: the base's class, with a field for each further setting and the sheet."""
    if taken := sorted({*OWN_SETTINGS, SCENARIOS} & base.model_fields.keys()):
        raise InputError(
            f"the base has its own {listed(taken)}, so tables cannot hold its scenarios; use .json"
        )
    return create_model(
        base.__name__,
        __base__=base,
        __module__=__name__,
        risk=(Risk | None, None),
        level=(float | None, None),
        sampling=(Any, None),
        scenarios_description=(str | None, None),
        scenarios=(tuple[str, ...] | None, None),
    )


def base_class(model: type[Instance]) -> type[Instance]:
    """The inverse of `with_scenarios`. Any other class is returned as it is."""
    return model.__bases__[0] if model.__module__ == __name__ else model


def scenario_sheets(many: Scenarios) -> dict[str, Rows]:
    many.require_storable()
    # This refuses a base whose own fields the further settings would hide.
    with_scenarios(many.base.__class__)
    sheets = instance_sheets(many.base)
    settings = [("problem", many.problem) if row[0] == "problem" else row for row in sheets[SETTINGS]]
    settings += [("risk", many.risk), ("level", many.level)]
    if many.sampling is not None:
        settings.append(("sampling", json.dumps(many.sampling.to_dict())))
    if many.description is not None:
        settings.append(("scenarios_description", many.description))
    readme = [*readme_rows(many.base), *_readme_rows(many.base)]
    return sheets | {SETTINGS: settings, SCENARIOS: _rows(many), README: readme}


def _rows(many: Scenarios) -> Iterator[Sequence[Any]]:
    """A row for each scenario, and below it one for each entry that differs from the base's."""
    nouns = label_nouns(many.base)
    fields = uncertain_fields(many.base)
    probabilities = many.stated_probabilities or many.probabilities.tolist()
    yield [SCENARIO, PROBABILITY, FIELD, *nouns, VALUE, FACTOR]
    for position, change in enumerate(many.changes):
        name = many.names[position] if many.names else position + 1
        yield [name, probabilities[position], None if change else NO_FIELD, *[None] * (len(nouns) + 2)]
        for field, values in change.items():
            form = [axis.noun for axis in fields[field].form(values.ndim)]
            for labels, value in differing_entries(many.base, fields[field], values):
                by_noun = dict(zip(form, labels, strict=True))
                yield [name, None, field, *map(by_noun.get, nouns), "inf" if value == np.inf else value, None]


def _readme_rows(base: Instance) -> Iterator[tuple[str | None, ...]]:
    for setting in ("risk", "level"):
        yield SETTINGS, setting, Scenarios.model_fields[setting].description, None, "no"
    fields = ", ".join(uncertain_fields(base))
    meanings = {
        SCENARIO: "The name or number of the scenario that the row is about.",
        PROBABILITY: "In any one row of a scenario. If no scenario has one, they are equally likely.",
        FIELD: f"What the row changes: {fields}; or {NO_FIELD}.",
        ", ".join(label_nouns(base)): f"The names that pick the field's entries, or {EVERY_LABEL} for all.",
        VALUE: "What those entries are in the scenario.",
        FACTOR: "In place of a value: what the base's entries are multiplied by.",
    }
    for column, meaning in meanings.items():
        yield SCENARIOS, column, meaning, None, "yes" if column in (SCENARIO, FIELD) else "no"
