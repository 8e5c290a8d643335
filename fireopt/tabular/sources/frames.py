"""DataFrames, Series and layers in memory as tables. pandas is not imported, since the caller has it already."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fireopt.tabular.cells import text_of
from fireopt.tabular.headings import time_unit_in
from fireopt.tabular.sources.layers import GEOMETRY, geojson_table, point_of
from fireopt.tabular.table import Table, as_heading


def is_table(value: Any) -> bool:
    """Whether a value is a DataFrame, a Series or a GeoJSON feature collection."""
    if hasattr(value, "iloc"):
        return True
    layer = getattr(value, "__geo_interface__", value)
    return isinstance(layer, Mapping) and layer.get("type") == "FeatureCollection"


def frame_table(frame: Any, label: str) -> Table:
    """The levels of the index are the first columns. Rows are numbered from 0, as by `iloc`."""
    if not hasattr(frame, "iloc"):
        return geojson_table(getattr(frame, "__geo_interface__", frame), label)
    if frame.ndim == 1:
        # A plain Series is often one row of a table, and then its name is no heading.
        frame = frame.to_frame("value" if frame.name is None or frame.index.nlevels == 1 else frame.name)
    levels = frame.index.nlevels
    headings = [
        as_heading(text_of(heading) or "") for heading in [*frame.index.names, *frame.columns.tolist()]
    ]
    columns = [_values(frame.index.get_level_values(level)) for level in range(levels)]
    rows = np.arange(len(frame))
    crs = None
    if set(frame.dtypes) in ({np.dtype(np.float64)}, {np.dtype(np.int64)}):
        # A wide matrix is taken in one piece, since pandas is slow to hand out thousands of columns.
        columns += list(frame.to_numpy().T)
    else:
        for _, series in frame.items():
            if series.dtype.name == "geometry":
                headings[len(columns)] = GEOMETRY
                crs = series.crs and series.crs.to_string()
                columns.append(np.fromiter(map(point_of, series), object, len(frame)))
            else:
                columns.append(_values(series))
    # The name of the columns is a title, which may speak of a unit.
    above = {-1: [frame.columns.name]} if time_unit_in(str(frame.columns.name)) else {}
    return Table(label, columns, rows, "frame", headings, above=above, crs=crs, index_levels=levels)


def _values(series: Any) -> NDArray[Any]:
    """Numbers stay in an array of numbers. Otherwise, each of pandas' missing values becomes None."""
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "iuf":
        return np.asarray(series)
    values = np.array(series.astype(object), dtype=object)
    values[np.asarray(series.isna())] = None
    return values
