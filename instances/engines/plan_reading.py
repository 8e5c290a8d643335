"""A front from its table, whose dispatches are text such as `Town → F1: 3, F2: 1; Hill → F1: 2`."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from fireopt.core.errors import shown, unknown
from fireopt.core.saved_tables import SavedTables
from fireopt.instances.engines.instance import EnginesInstance
from fireopt.instances.engines.plan import EnginesPlan
from fireopt.instances.fields import names_of
from fireopt.tabular.names import Names

_ONE_MORE = re.compile(r"one more: ?(.+)", re.DOTALL | re.IGNORECASE)
_COUNT = re.compile(r":\s*(\d{1,9})\s*(?:[,;] ?|\Z)")
_ARROW = re.compile("→|->")
# A name may itself hold something like `: 3, `, though hardly more often than this.
_MOST_PIECES = 8


def read_tables(instance: EnginesInstance, tables: SavedTables) -> EnginesPlan:
    """`engines` and `time` are a point's claims, which the checker judges. Empty ones are computed."""
    table = tables.table("front", ["engines", "time", "dispatch"], main=True)
    reader = _Dispatches(instance)
    points = []
    for row in table.rows({}):
        text = row.text("dispatch")
        try:
            point = reader.next_point(text)
        except ValueError as error:
            raise row.error("dispatch", str(error)) from None
        point["engines"] = int(reader.sent.sum()) if row.is_blank("engines") else row.count("engines")
        if row.is_blank("time"):
            point["time"] = EnginesPlan.from_dispatch(instance, reader.sent)[0].time
        else:
            point["time"] = row.number("time")
        points.append(point)
    if not points:
        raise table.error("the front has no point")
    return EnginesPlan.from_dict({"front": points})


class _Dispatches:
    """Reads the points in turn. `sent[depot][fire]` is the dispatch of the latest."""

    def __init__(self, instance: EnginesInstance) -> None:
        self._depots = Names(names_of(instance.depots))
        self._fires = Names(names_of(instance.fires))
        self._only_depot = 0 if len(instance.depots) == 1 else None
        self.sent = np.zeros((len(instance.depots), len(instance.fires)), dtype=np.int64)

    def next_point(self, text: str) -> dict[str, Any]:
        addition = _ONE_MORE.fullmatch(text)
        if addition and self.sent.any() and (pair := self._pair(addition[1], self._only_depot)):
            self.sent[pair] += 1
            return {"add": pair}
        if addition and not _COUNT.search(text):
            first = "the first point must give its whole dispatch"
            raise ValueError(self._fault(addition[1]) if self.sent.any() else first)
        self.sent[:] = 0
        for pair, count in self._counts(text):
            if self.sent[pair]:
                raise ValueError(f"names {shown(self._fires.all[pair[1]])} twice for one depot")
            self.sent[pair] = count
        return {"dispatch": self.sent.tolist()}

    def _counts(self, text: str) -> Iterator[tuple[tuple[int, int], int]]:
        start = 0
        depot = self._only_depot
        unknown_labels: list[str] = []
        for count in _COUNT.finditer(text):
            label = text[start : count.start()]
            if pair := self._pair(label, depot):
                yield pair, int(count[1])
                start = count.end()
                depot = pair[0]
                unknown_labels = []
                continue
            unknown_labels.append(label)
            if len(unknown_labels) > _MOST_PIECES:
                break
        if unknown_labels:
            raise ValueError(self._fault(unknown_labels[0]))
        if text[start:].strip():
            raise ValueError(f"expected a fire and its engines, as in 'F1: 3', got {shown(text[start:])}")

    def _pair(self, label: str, depot: int | None) -> tuple[int, int] | None:
        """The depot and the fire in `fire` or `depot → fire`."""
        if depot is not None and (fire := self._fires.position(label)) is not None:
            return depot, fire
        for arrow in _ARROW.finditer(label):
            origin = self._depots.position(label[: arrow.start()].removesuffix(" "))
            fire = self._fires.position(label[arrow.end() :].removeprefix(" "))
            if origin is not None and fire is not None:
                return origin, fire
        return None

    def _fault(self, label: str) -> str:
        *origin, fire = (part.strip() for part in _ARROW.split(label, maxsplit=1))
        if origin and self._depots.position(origin[0]) is None:
            return unknown("depot", origin[0], self._depots.all)
        if self._fires.position(fire) is not None:
            return f"say which depot serves {shown(fire)}, as in 'DEPOT → FIRE: 3'"
        return unknown("fire", fire, self._fires.all)
