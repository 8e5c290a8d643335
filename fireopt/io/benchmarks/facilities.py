"""A facility location or p-median problem as a location instance."""

from fireopt.core.arrays import Floats
from fireopt.instances.location import LocationInstance

_TYPE = "facility"


def facility_instance(
    description: str, fixed_costs: Floats, service_costs: Floats, medians: int | None = None
) -> LocationInstance:
    """One vehicle type, of which a station holds one and an incident needs one. A time stands for each cost.

    `service_costs` is by [site][customer], and `medians` is the most sites that may open.
    """
    sites, customers = service_costs.shape
    limit = {} if medians is None else {"fleet_limit": {_TYPE: medians}}
    return LocationInstance.from_dict(
        {
            "description": description,
            "vehicle_types": [_TYPE],
            "stations": [{"name": str(site + 1), "capacity": 1} for site in range(sites)],
            "incidents": [
                {"name": str(customer + 1), "frequency": 1, "weight": 0, "needs": {_TYPE: 1}}
                for customer in range(customers)
            ],
            "response_time": service_costs,
            "install_cost": fixed_costs[:, None, None],
            "travel_cost": 1,
            "damage": {"onset": 0, "total": 0, "steepness": 0},
            **limit,
        }
    )
