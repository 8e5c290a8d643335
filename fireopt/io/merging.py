"""Merging thousands of calls into cells, which become the incidents of a location instance."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from fireopt.core.errors import InputError, shown
from fireopt.core.records import without_mistake_warnings
from fireopt.instances.cells import Merger
from fireopt.instances.location import LocationInstance
from fireopt.io.documents import Source, load
from fireopt.io.saving import save
from fireopt.storage.files import PathLike

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Cells:
    """Calls merged into cells. The straight distance from any station to a call changes by at most its error."""

    incidents: list[dict[str, Any]] = field(repr=False)
    """The cells, as the `incidents` of a location instance."""
    calls: int
    """How many calls were merged."""
    mean_error_km: float
    """The mean distance from a call to its cell's centre, weighted by frequency."""
    largest_error_km: float
    """The largest such distance."""
    instance: LocationInstance | None = field(default=None, repr=False)
    """The instance with the cells as its incidents, if an instance was given."""

    def __str__(self) -> str:
        return (
            f"{self.calls:,} call{'s' * (self.calls > 1)} merged into {len(self.incidents):,} "
            f"cell{'s' * (len(self.incidents) > 1)}. A call is moved by "
            f"{self.mean_error_km:.3f} km on average, and by {self.largest_error_km:.3f} km at most."
        )

    def save(self, path: PathLike) -> None:
        """Write the instance if there is one, and else the cells.

        Args:
            path: Any form of an instance. For the cells alone, a .csv, .geojson or .xlsx file.
        """
        from fireopt.io.calls import write_places
        from fireopt.io.outputs import require_no_instance_file

        if self.instance is not None:
            save(self.instance, path)
            return
        flat = [
            {key: value for key, value in cell.items() if key != "needs"}
            | {f"needs.{kind}": count for kind, count in cell.get("needs", {}).items()}
            for cell in self.incidents
        ]
        require_no_instance_file(Path(path))
        write_places(flat, path)


def merge_calls(
    calls: "Source | pd.DataFrame",
    km: float,
    *,
    periods: float = 1,
    columns: Mapping[str, str] | None = None,
    crs: str | None = None,
    decimal: str | None = None,
) -> Cells:
    """Merge the calls in each square of a grid into one incident at their centre.

    Frequencies add up. Weights, and an instance's times and travel costs, are averaged by frequency. Calls stay
    apart if they differ in their needs or in the stations that can reach them.

    Args:
        calls: A CSV file, a layer, a workbook or a DataFrame with a position for each call, and perhaps
            `frequency`, `weight` and `needs.TYPE`. Or a location instance whose incidents have coordinates.
        km: The side of a square.
        periods: How many periods the calls span, such as 3 years. Frequencies are divided by it.
        columns: The headings that a list of calls has in place of ours, as in `{"latitude": "Y"}`.
        crs: The coordinate system of a list of calls that is not in degrees and states none, such as "EPSG:27700".
        decimal: "." or ",". It settles numbers such as 1,234 where the table itself does not.
    """
    from fireopt.io.calls import is_list_of_calls, read_calls

    if isinstance(periods, bool) or not isinstance(periods, int | float) or not 1e-6 <= periods <= 1e12:
        raise InputError(f"periods must be a positive number, got {shown(periods)}")
    if is_list_of_calls(calls):
        points = read_calls(calls, columns or {}, crs, decimal)
        kinds = [frozenset(need for need in (call.needs or {}).items() if need[1]) for call in points]
        return _merged(points, np.array([call.frequency for call in points]) / periods, km, kinds)[0]
    if columns or crs:
        raise InputError("an instance's columns and `crs` are given in its settings")
    return _merged_instance(load(cast(Source, calls), decimal=decimal), km, periods)


def _merged(points: Sequence[Any], frequencies: Any, km: float, kinds: Sequence[Any]) -> tuple[Cells, Merger]:
    north, east = np.array([(point.latitude, point.longitude) for point in points]).T
    merger = Merger.on_grid(north, east, frequencies, km, kinds)
    incidents = merger.records()
    if any(point.weight is not None for point in points):
        if unweighted := sum(point.weight is None for point in points):
            raise InputError(
                f"weight: is missing for {unweighted:,} of {len(points):,} calls; give all or none"
            )
        for incident, weight in zip(
            incidents, merger.mean(np.array([p.weight for p in points])).tolist(), strict=True
        ):
            incident["weight"] = weight
    for incident, first in zip(incidents, merger.firsts, strict=True):
        if points[first].needs is not None:
            incident["needs"] = dict(points[first].needs)
    mean = np.average(merger.errors_km, weights=frequencies if frequencies.any() else None)
    return Cells(incidents, len(points), float(mean), float(merger.errors_km.max())), merger


def _merged_instance(town: Any, km: float, periods: float) -> Cells:
    if not isinstance(town, LocationInstance):
        raise InputError(
            f"only a location instance's incidents can be merged, and this is one of {town.problem}"
        )
    for incident in town.incidents:
        if incident.latitude is None or incident.longitude is None:
            raise InputError(f"incident {shown(incident.name)} needs a latitude and a longitude to be merged")
    # Each matrix that has an entry for each incident, with the incidents first.
    given = {name: getattr(town, name) for name in ("response_time", "travel_cost")}
    matrices = {name: array.swapaxes(0, 1) for name, array in given.items() if np.ndim(array) > 1}
    kinds = [
        (needs.tobytes(), *(np.isinf(matrix[at]).tobytes() for matrix in matrices.values()))
        for at, needs in enumerate(town.needs)
    ]
    cells, merger = _merged(town.incidents, town.frequencies / periods, km, kinds)
    with without_mistake_warnings():
        merged = town.replace(
            description=" ".join(filter(None, [town.description, str(cells)])),
            incidents=cells.incidents,
            **{name: merger.mean(matrix).swapaxes(0, 1) for name, matrix in matrices.items()},
        )
    return replace(cells, instance=merged)
