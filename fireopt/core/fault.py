"""A way in which a user's formulation or heuristic is wrong."""

from typing import Literal, NamedTuple

FaultKind = Literal["illegal", "misvalued", "cuts_off", "no_plan", "error", "beats_reference"]


class Fault(NamedTuple):
    """`row` names the constraint or bound to blame, where that is known."""

    kind: FaultKind
    message: str
    row: str | None = None
