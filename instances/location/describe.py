"""A plan in words and tables."""

import numpy as np

from fireopt.core.units import amount
from fireopt.core.verdict import Tables
from fireopt.instances.location.checker import check
from fireopt.instances.location.instance import LocationInstance
from fireopt.instances.location.plan import LocationPlan


def summarise(instance: LocationInstance, plan: LocationPlan) -> str:
    """The plan in a few plain sentences."""
    terms = check(instance, plan).terms
    fleet = plan.fleet(instance)
    by_type = ", ".join(
        f"{name}: {count}" for name, count in zip(instance.vehicle_types, fleet.sum(axis=0), strict=True)
    )
    kept = f", counting the {instance.least.sum()} already there" if instance.least.any() else ""
    counted: list[str] = [term for term in ("opening", "installation", "travel") if term in terms]
    if instance.has_damage:
        counted.append("damage")
    costs = [f"{term} {amount(f'{terms[term]:,.2f}', instance.unit_of_money)}" for term in counted]
    mean = amount(f"{terms['mean_response_time']:,.2f}", instance.unit_of_time)
    standard = ""
    if instance.has_standard:
        standard = (
            f" The first vehicle meets the response standard at {terms['first_in_time']:.1%} of the calls that "
            f"have one, and the last at {terms['last_in_time']:.1%}."
        )
    return (
        f"The fleet of {fleet.sum()} ({by_type}) stands at {fleet.any(axis=1).sum()} of the "
        f"{len(instance.stations)} stations{kept}. The costs are {', '.join(costs[:-1])} and {costs[-1]}. "
        f"The mean response time, which runs until an incident's last vehicle arrives, is {mean}.{standard}"
    )


def plan_tables(instance: LocationInstance, plan: LocationPlan) -> Tables:
    """One row for each type at a station, and one for each type that a station sends to an incident.

    With opening costs, there is also a row for each station in use.
    """
    fleet = plan.fleet(instance)
    installation = instance.installation(fleet)
    tables: Tables = {
        "vehicles": [
            {
                "station": instance.stations[station].name,
                "type": instance.vehicle_types[kind],
                "vehicles": int(fleet[station, kind]),
                "new": int(fleet[station, kind] - instance.least[station, kind]),
                "installation": float(installation[station, kind]),
            }
            for station, kind in zip(*fleet.nonzero(), strict=True)
        ],
        "assignment": [
            {
                "incident": instance.incidents[incident].name,
                "station": instance.stations[station].name,
                "type": instance.vehicle_types[kind],
                "vehicles": count,
                "response_time": float(instance.times_of(kind)[station, incident]),
            }
            for station, incident, kind, count in plan.trips(instance)
        ],
    }
    if instance.has_opening_costs:
        tables["opened"] = [
            {"station": instance.stations[station].name, "opening": float(instance.opening_costs[station])}
            for station in np.flatnonzero(fleet.any(axis=1)).tolist()
        ]
    return tables
