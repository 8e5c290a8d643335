"""TSPLIB files, as the minimum latency problem or as a p-median problem.

Distances follow Reinelt (1991), "TSPLIB: a traveling salesman problem library", ORSA J. Comput. 3, 376.
"""

import math
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from fireopt.core.arrays import Floats
from fireopt.core.errors import InputError, shown, unknown
from fireopt.core.limits import MAX_MATRIX_CELLS
from fireopt.instances.location import LocationInstance
from fireopt.instances.rescue import RescueInstance
from fireopt.io.benchmarks.facilities import facility_instance
from fireopt.io.benchmarks.words import Line, Words, numbered_lines

_KEYWORD = re.compile(r"([A-Za-z_]{3,})\s*(?::\s*(.*))?")
_SECTIONS = ("NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION")


def _nearest(distances: Floats) -> Floats:
    return np.floor(distances + 0.5)


def _geographical(points: Floats) -> Floats:
    """Kilometres between points written as degrees.minutes, with TSPLIB's own π and radius."""
    degrees = np.trunc(points)
    latitude, longitude = (3.141592 * (degrees + 5 * (points - degrees) / 3) / 180).T
    along = np.cos(longitude[:, None] - longitude)
    across, mirrored = np.cos(latitude[:, None] - latitude), np.cos(latitude[:, None] + latitude)
    cosine = ((1 + along) * across - (1 - along) * mirrored) / 2
    distances: Floats = np.trunc(6378.388 * np.arccos(np.clip(cosine, -1, 1)) + 1)
    return distances


_Metrics = dict[str, Callable[[Floats], Floats]]
_METRICS: _Metrics = {
    "EUC_2D": lambda points: _nearest(cdist(points, points)),
    "EUC_3D": lambda points: _nearest(cdist(points, points)),
    "MAN_2D": lambda points: _nearest(cdist(points, points, "cityblock")),
    "MAN_3D": lambda points: _nearest(cdist(points, points, "cityblock")),
    "MAX_2D": lambda points: _nearest(cdist(points, points, "chebyshev")),
    "MAX_3D": lambda points: _nearest(cdist(points, points, "chebyshev")),
    "CEIL_2D": lambda points: np.ceil(cdist(points, points)),
    "ATT": lambda points: np.ceil(np.sqrt(cdist(points, points, "sqeuclidean") / 10)),
    "GEO": _geographical,
}
# The published p-median optima are for Euclidean distances that are rounded down, and not to the nearest integer.
_MEDIAN_METRICS: _Metrics = _METRICS | dict.fromkeys(
    ("EUC_2D", "EUC_3D"), lambda points: np.floor(cdist(points, points))
)
# Which cells (row, column) a layout lists, row by row. A triangle by columns is the other one by rows.
_LAYOUTS: dict[str, np.ufunc | None] = {
    "FULL_MATRIX": None,
    "UPPER_ROW": np.less,
    "LOWER_COL": np.less,
    "LOWER_ROW": np.greater,
    "UPPER_COL": np.greater,
    "UPPER_DIAG_ROW": np.less_equal,
    "LOWER_DIAG_COL": np.less_equal,
    "LOWER_DIAG_ROW": np.greater_equal,
    "UPPER_DIAG_COL": np.greater_equal,
}


class _File:
    """A file's `KEYWORD: value` lines and its sections."""

    def __init__(self, path: Path) -> None:
        self.parts: dict[str, list[Line]] = {}
        section = None
        for number, line in numbered_lines(path):
            match = _KEYWORD.fullmatch(line)
            if match is None or (section is not None and match[1].lower() in ("nan", "inf")):
                if section is None:
                    raise InputError(f"line {number}: expected KEYWORD: value, got {shown(line)}")
                section.append((number, line))
            elif (keyword := match[1].upper()) == "EOF":
                break
            elif keyword in self.parts and keyword != "COMMENT":
                raise InputError(f"line {number}: {keyword} is given twice")
            elif match[2] is None and keyword not in _SECTIONS:
                raise InputError(f"line {number}: {unknown('section', match[1], _SECTIONS)}")
            else:
                self.parts[keyword] = [(number, match[2])] if match[2] else []
                section = self.parts[keyword] if keyword in _SECTIONS else None

    def lines(self, keyword: str) -> list[Line]:
        if not self.parts.get(keyword):
            raise InputError(f"{keyword} is missing")
        return self.parts[keyword]

    def choice(self, keyword: str, known: list[str]) -> str:
        number, text = self.lines(keyword)[0]
        if (value := text.split()[0].upper()) not in known:
            raise InputError(f"line {number}: {unknown(keyword, value, known)}")
        return value

    def node_count(self) -> int:
        return Words(self.lines("DIMENSION")).integer("DIMENSION", 2, math.isqrt(MAX_MATRIX_CELLS) - 1)


def node_count(path: Path) -> int:
    return _File(path).node_count()


def read_medians(path: Path, medians: int) -> LocationInstance:
    """Every node is a site and a client, and at most so many sites open."""
    file = _File(path)
    nodes = file.node_count()
    if not 1 <= medians <= nodes:
        raise InputError(f"the number of medians must be from 1 to the file's {nodes:,} nodes, not {medians}")
    distances = _distances(file, _MEDIAN_METRICS)
    return facility_instance(f"{path.stem}: p-median with p = {medians}", np.zeros(nodes), distances, medians)


def read_tsplib(path: Path) -> RescueInstance:
    """Minimum latency: one unit, severities of 1, and no processing.

    The unit starts at the first node. As in the literature, its return there counts as a last incident, which no leg
    leaves.
    """
    distances = _distances(_File(path), _METRICS)
    nodes = len(distances)
    # Rows: the start, then the incidents. Columns: nodes 2 to n, then the return, which comes last.
    travel = np.vstack([np.roll(distances, -1, axis=1), np.full(nodes, math.inf)])
    travel[0, -1], travel[-1, -1] = math.inf, 0
    names = [*map(str, range(2, nodes + 1)), "return"]
    return RescueInstance.from_dict(
        {
            "description": f"{path.stem}: minimum latency",
            "incidents": [{"name": name, "severity": 1, "needs": ["visit"]} for name in names],
            "units": [{"name": "unit", "capabilities": ["visit"]}],
            "processing_time": np.zeros((1, nodes)),
            "travel_time": travel,
        }
    )


def _distances(file: _File, metrics: _Metrics) -> Floats:
    if "TYPE" in file.parts:
        file.choice("TYPE", ["TSP", "ATSP"])
    nodes = file.node_count()
    metric = file.choice("EDGE_WEIGHT_TYPE", ["EXPLICIT", *metrics])
    distances = (
        _listed(file, nodes) if metric == "EXPLICIT" else metrics[metric](_points(file, nodes, metric))
    )
    np.fill_diagonal(distances, 0)
    return distances


def _points(file: _File, nodes: int, metric: str) -> Floats:
    words = Words(file.lines("NODE_COORD_SECTION"))
    points = np.full((nodes, 3 if metric.endswith("3D") else 2), math.nan)
    words.require(points.size + nodes, "NODE_COORD_SECTION")
    for _ in range(nodes):
        node = words.integer("a node's number", 1, nodes) - 1
        if not math.isnan(points[node, 0]):
            raise words.error(f"node {node + 1} is given twice")
        points[node] = words.numbers(points.shape[1], f"node {node + 1}'s coordinates", -math.inf)
    words.require_end(f"the last of the {nodes} nodes")
    return points


def _listed(file: _File, nodes: int) -> Floats:
    triangle = _LAYOUTS[file.choice("EDGE_WEIGHT_FORMAT", list(_LAYOUTS))]
    words = Words(file.lines("EDGE_WEIGHT_SECTION"))
    positions = np.arange(nodes)
    listed = triangle.outer(positions, positions) if triangle else np.ones((nodes, nodes), dtype=np.bool_)
    weights = words.numbers(int(listed.sum()), "the edge weights")
    words.require_end(f"the last edge weight of {nodes} nodes")
    distances = np.zeros((nodes, nodes))
    distances[listed] = weights
    return np.where(listed, distances, distances.T)
