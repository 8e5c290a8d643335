"""OR-Library's uncapacitated facility location and p-median files, as location instances.

Beasley (1990), "OR-Library: distributing test problems by electronic mail", J. Oper. Res. Soc. 41, 1069.
"""

import math
from pathlib import Path

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from fireopt.core.limits import MAX_ITEMS, MAX_MATRIX_CELLS
from fireopt.instances.location import LocationInstance
from fireopt.io.benchmarks.facilities import facility_instance
from fireopt.io.benchmarks.words import Words, numbered_lines


def read_uflp(path: Path) -> LocationInstance:
    """`m n`; m pairs of capacity and fixed cost; then for each customer its demand and m costs of serving it."""
    words = Words(numbered_lines(path))
    sites = words.integer("the number of facilities", 1, MAX_ITEMS)
    customers = words.integer("the number of customers", 1, MAX_ITEMS)
    words.require(
        2 * sites + customers * (1 + sites), f"the data of {sites} facilities and {customers} customers"
    )
    fixed_costs, service_costs = np.zeros(sites), np.zeros((sites, customers))
    for site in range(sites):
        # The large files have the word "capacity" here.
        words.skip("the capacities")
        fixed_costs[site] = words.number(f"facility {site + 1}'s fixed cost")
    for customer in range(customers):
        words.number(f"customer {customer + 1}'s demand")
        service_costs[:, customer] = words.numbers(sites, f"customer {customer + 1}'s costs")
    words.require_end("the last customer's costs")
    return facility_instance(f"{path.stem}: uncapacitated facility location", fixed_costs, service_costs)


def read_pmed(path: Path) -> LocationInstance:
    """`vertices edges p`, then each undirected edge and its length. Of a repeated edge, the last counts."""
    words = Words(numbered_lines(path))
    vertices = words.integer("the number of vertices", 1, math.isqrt(MAX_MATRIX_CELLS))
    edges = words.integer("the number of edges", 0, MAX_MATRIX_CELLS)
    medians = words.integer("the number of medians", 1, vertices)
    words.require(3 * edges, f"the list of {edges} edges")
    lengths = {}
    for _ in range(edges):
        ends = sorted(words.integer("a vertex", 1, vertices) - 1 for _ in range(2))
        lengths[tuple(ends)] = words.number("an edge's length")
    words.require_end("the last edge")
    tails, heads = np.array(list(lengths), dtype=np.int32).reshape(-1, 2).T
    graph = coo_array((list(lengths.values()), (tails, heads)), shape=(vertices, vertices))
    distances = dijkstra(graph.tocsr(), directed=False)
    return facility_instance(f"{path.stem}: p-median", np.zeros(vertices), distances, medians)
