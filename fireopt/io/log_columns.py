"""Which column of a log of calls says what."""

from collections import defaultdict
from collections.abc import Sequence

from fireopt.core.errors import listed, shown, unknown
from fireopt.tabular.headings import measure_in, time_unit_in, without_unit, words_of
from fireopt.tabular.names import Names, is_note, keyword
from fireopt.tabular.options import Options
from fireopt.tabular.table import Table

ROLES = (
    *("time", "date", "time_zone", "duration", "arrival", "arrival_date", "end", "end_date"),
    *("incident", "latitude", "longitude", "point", "x", "y", "weight"),
)
_SYNONYMS = {
    "time_zone": ("tz", "utcoffset"),
    "latitude": ("lat",),
    "longitude": ("lon", "long", "lng"),
    "duration": (
        *("busy", "busytime", "onscene", "timeonscene", "timeatscene", "onsceneduration", "scenetime"),
        *("servicetime", "callduration", "incidentduration"),
    ),
}
_PLACES = ("incident", "place", "location", "district", "area", "cell", "site", "zone", "name")
# A heading of a moment has only words for an event, words for a date or a time, and these.
_FILLERS = {"call", "incident", "of", "and", "at", "the", "utc", "local"}
_WHEN = {"time", "date", "datetime", "timestamp", "stamp", "when"}
_EVENTS = {
    "time": {"start", "started", "alarm", "received", "reported", "created"},
    "arrival": {"arrival", "arrived", "first", "on", "scene"},
    "end": {"end", "ended", "clear", "cleared", "close", "closed", "finish", "finished"},
}


class LogColumns:
    """The table below its header, and the position of each role's column."""

    def __init__(self, table: Table, vehicle_types: Sequence[str], options: Options) -> None:
        self._types = Names(vehicle_types)
        self._options = options
        for setting in options.columns:
            if not self._own_role(setting.role) and not is_note(setting.role):
                raise table.error(
                    None, None, unknown("role of a column", setting.role, (*ROLES, "needs.TYPE"))
                )
        self.table = table.with_header(self._likeness)
        options.require_present(self.table)
        # The headings, with the user's mappings in place.
        self.understood = options.roles(self.table.headings)
        candidates = defaultdict(list)
        for column, heading in enumerate(self.understood):
            if role := self._role(heading):
                candidates[role].append(column)
        # Which of these holds places can only be seen from its cells.
        self.may_be_places = candidates.pop("incident", [])
        self.at = {role: self._one_of(role, columns) for role, columns in candidates.items()}

    def heading(self, role: str) -> str:
        return self.table.headings[self.at[role]]

    def _likeness(self, texts: list[str]) -> int:
        return len(set(filter(None, map(self._role, self._options.roles(texts)))))

    def _own_role(self, heading: str) -> str | None:
        """The role of a heading that is one of ours."""
        field, _, kind = heading.replace("_", ".", 1).partition(".")
        if keyword(field) == "needs" and kind:
            return f"needs.{self._types.spelling(kind.strip())}"
        return next((role for role in ROLES if keyword(role) == keyword(heading)), None)

    def _role(self, heading: str) -> str | None:
        if not heading or is_note(heading) or heading.startswith("("):
            return None
        if time_unit_in(heading) or measure_in(heading) == "degrees":
            heading = without_unit(heading)
        word = keyword(heading)
        if word in (place + ending for place in _PLACES for ending in ("", "name", "id")):
            return "incident"
        synonym = next((role for role, synonyms in _SYNONYMS.items() if word in synonyms), None)
        return self._own_role(heading) or synonym or _role_of_moment(heading)

    def _one_of(self, role: str, columns: list[int]) -> int:
        exact = [column for column in columns if keyword(self.understood[column]) == keyword(role)]
        if len(exact or columns) > 1:
            headings = listed(self.table.headings[column] for column in exact or columns)
            raise self.table.header_error(
                None, f"{shown(role)} could be {headings}; {self._options.how_to_map(role)}"
            )
        return (exact or columns)[0]


def _role_of_moment(heading: str) -> str | None:
    words = set(words_of(heading)) - _FILLERS
    for event, own in _EVENTS.items():
        # A date or time without an event is the call's.
        if words and words <= own | _WHEN and (event == "time" or words & own - {"first", "on"}):
            is_date = words & _WHEN == {"date"}
            return event if not is_date else "date" if event == "time" else f"{event}_date"
    return None
