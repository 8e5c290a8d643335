"""The Lagrangian relaxation of a day, or of one trajectory's part of it, from which all nodes' relaxations are made."""

from dataclasses import dataclass, field

from fireopt.exact.helicopters.circuits import Domain
from fireopt.exact.helicopters.lagrangian import Pricer, new_pricer
from fireopt.exact.helicopters.openings import Openings
from fireopt.exact.helicopters.parameters import ExactParameters
from fireopt.exact.helicopters.rows import Rows
from fireopt.heuristics.helicopters.lns.day import Day


@dataclass
class Relaxation:
    """The data and the rows. The pricer is working space, so only one thread at a time may use a relaxation."""

    day: Day
    rows: Rows
    parameters: ExactParameters
    pricer: Pricer = field(init=False)

    def __post_init__(self) -> None:
        self.pricer = new_pricer(self.day)

    def openings(self, domain: Domain) -> Openings:
        """Where the routes of a domain's plans may work."""
        openings = domain.openings(self.day)
        return openings if self.parameters.circuit_order else Openings.in_any_order(openings.is_open)
