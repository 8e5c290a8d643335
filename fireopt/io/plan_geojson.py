"""A plan as GeoJSON (RFC 7946), for a GIS."""

import math
from typing import Any

from fireopt.core.errors import InputError
from fireopt.core.plan_views import Feature, Position
from fireopt.core.records import Instance, Plan
from fireopt.core.units import objective_name, units_of
from fireopt.io.claims import checked_result
from fireopt.problems.registry import problem_named
from fireopt.storage.files import PathLike, write_json


def features_of(instance: Instance, plan: Plan | None, path: PathLike) -> list[Feature]:
    """Refuses an instance in which nothing has a place on the Earth."""
    make = problem_named(instance.problem).views.features
    if make is None:
        raise InputError(f"{path}: a plan for {instance.problem} has no map; use .json, .xlsx or .csv")
    features = list(make(instance, plan))
    if not any(any(feature.positions) for feature in features):
        raise InputError(f"{path}: GeoJSON needs latitudes and longitudes, and the instance gives none")
    return features


def write_geojson(instance: Instance, plan: Plan | None, path: PathLike) -> None:
    """Without a plan there are only the places. A feature that lacks a position has a null geometry."""
    collection: dict[str, Any] = {"type": "FeatureCollection", "problem": instance.problem}
    if plan is not None:
        collection["objective"] = checked_result(instance, plan).objective
    if name := objective_name(problem_named(instance.problem), instance):
        collection["objective_name"] = name
    if units := units_of(problem_named(instance.problem), instance):
        collection["units"] = units
    collection["features"] = [
        {"type": "Feature", "geometry": _geometry(feature), "properties": feature.properties}
        for feature in features_of(instance, plan, path)
    ]
    write_json(path, collection)


def _geometry(feature: Feature) -> dict[str, Any] | None:
    positions = [position for position in feature.positions if position]
    if len(positions) < len(feature.positions):
        return None
    if len(positions) == 1:
        return {"type": "Point", "coordinates": positions[0]}
    first, *others = lines = _cut_at_antimeridian(positions)
    return {"type": "MultiLineString" if others else "LineString", "coordinates": lines if others else first}


def _cut_at_antimeridian(positions: list[Position]) -> list[list[Position]]:
    """Uncut, a short trip across it would be drawn the long way round the Earth."""
    lines = [positions[:1]]
    for east, north in positions[1:]:
        last_east, last_north = lines[-1][-1]
        if abs(east - last_east) > 180:
            edge = math.copysign(180, last_east)
            share = (edge - last_east) / (east + 2 * edge - last_east or 1)
            crossing = last_north + share * (north - last_north)
            lines[-1].append((edge, crossing))
            lines.append([(-edge, crossing)])
        lines[-1].append((east, north))
    return lines
