"""The open nodes of a branch-and-bound tree, and the global bound that they imply.

Every solution lies in a node that is open, in hand or closed. The global bound is the weakest bound of the three
kinds, so it is valid at any moment, whether a node was closed by the cutoff, by the clock or by a failed LP.
"""

import heapq
import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Generic, TypeVar

Node = TypeVar("Node")


@dataclass(eq=False)
class Loan(Generic[Node]):
    """A node in some thread's hand, which may tighten its bound."""

    node: Node
    bound: float


class NodeQueue(Generic[Node]):
    """Best-bound search, with diving on request. Ties go to the oldest node, or to the newest.

    One thread can `take` nodes. Several `lend` and `settle` them, and hold a lock of their own for every call.
    """

    def __init__(self, *, maximise: bool = False, newest_first: bool = False) -> None:
        # Bounds are stored as those of a minimisation.
        self._sign = -1.0 if maximise else 1.0
        self._order = itertools.count(step=-1 if newest_first else 1)
        self._heap: list[tuple[float, int, Node]] = []
        self._dive: list[tuple[float, int, Node]] = []
        self._loans: set[Loan[Node]] = set()
        self._closed = math.inf
        self._accounted_for = True

    def __len__(self) -> int:
        return len(self._heap) + len(self._dive)

    @property
    def bound(self) -> float:
        """No solution is better than this. It is infinite once every node has proved infeasible."""
        return self._sign * min(self._sign * self.bound_in_hand, self._sign * self.bound_elsewhere)

    @property
    def is_lending(self) -> bool:
        return bool(self._loans)

    @property
    def bound_in_hand(self) -> float:
        return self._sign * min((self._sign * loan.bound for loan in self._loans), default=math.inf)

    @property
    def bound_elsewhere(self) -> float:
        """The bound of all but the nodes in hand."""
        return self._sign * min(self._closed, self._sign * self.open_bound)

    @property
    def open_bound(self) -> float:
        return self._sign * min((entry[0] for entry in (*self._heap[:1], *self._dive)), default=math.inf)

    @property
    def closed_bound(self) -> float:
        return self._sign * self._closed

    def push(self, node: Node, bound: float, *, dive: bool = False) -> None:
        """Open a node. Those pushed to `dive` are taken first, the latest first."""
        entry = (self._sign * bound, next(self._order), node)
        if dive:
            self._dive.append(entry)
        else:
            heapq.heappush(self._heap, entry)
        self._accounted_for = True

    def close(self, bound: float) -> None:
        """Give up a node, or a part of one, that holds nothing better than `bound`: infinite if it is empty."""
        self._closed = min(self._closed, self._sign * bound)
        self._accounted_for = True

    def lend(self) -> Loan[Node]:
        """Hand out the next node. Its bound counts until it is settled."""
        bound, _, node = self._dive.pop() if self._dive else heapq.heappop(self._heap)
        self._loans.add(loan := Loan(node, self._sign * bound))
        return loan

    def settle(self, loan: Loan[Node]) -> None:
        """Forget a node, once all its parts have been pushed or closed."""
        self._loans.remove(loan)

    @contextmanager
    def take(self) -> Iterator[tuple[Node, float]]:
        """Hand out the next node and its bound, for the block to `push` its children or `close` it.

        A block that does neither, or raises, closes the node at the bound that it came with.
        """
        loan = self.lend()
        self._accounted_for = completed = False
        try:
            yield loan.node, loan.bound
            completed = self._accounted_for
        finally:
            if not completed:
                self.close(loan.bound)
            self.settle(loan)
