"""UflLib's simple layout, in which the Körkel-Ghosh facility location instances are published."""

from pathlib import Path

import numpy as np

from fireopt.core.limits import MAX_ITEMS
from fireopt.instances.location import LocationInstance
from fireopt.io.benchmarks.facilities import facility_instance
from fireopt.io.benchmarks.words import Words, numbered_lines


def read_koerkel_ghosh(path: Path) -> LocationInstance:
    """`FILE: name`; `sites clients 0`; then each site's number, its fixed cost and its cost to each client."""
    lines = numbered_lines(path)
    has_title = lines[0][1].upper().startswith("FILE")
    words = Words(lines[1:] if has_title else lines)
    sites = words.integer("the number of sites", 1, MAX_ITEMS)
    clients = words.integer("the number of clients", 1, MAX_ITEMS)
    if words.number("the header's third number") != 0:
        raise words.error("the header's third number must be 0; this layout has no capacities or limits")
    words.require(sites * (2 + clients), f"the data of {sites} sites and {clients} clients")
    fixed_costs, service_costs = np.zeros(sites), np.zeros((sites, clients))
    for site in range(sites):
        # The numbers catch a row that is too long or too short, which would shift all the costs after it.
        if (number := words.number(f"site {site + 1}'s number")) != site + 1:
            raise words.error(f"expected site {site + 1}'s number, got {number:g}")
        fixed_costs[site] = words.number(f"site {site + 1}'s fixed cost")
        service_costs[site] = words.numbers(clients, f"site {site + 1}'s costs")
    words.require_end("the last site's costs")
    return facility_instance(f"{path.stem}: uncapacitated facility location", fixed_costs, service_costs)
