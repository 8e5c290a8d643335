"""A node queue from which several threads take nodes at once."""

import math
import threading
from collections.abc import Callable
from typing import Generic, TypeVar

from fireopt.exact.node_queue import NodeQueue

Node = TypeVar("Node")


class Expansion(Generic[Node]):
    """What became of one node: the descendants left open, and the least bound of the parts given up."""

    def __init__(self) -> None:
        self.children: list[tuple[Node, float]] = []
        self.closed_bound = math.inf

    def push(self, node: Node, bound: float) -> None:
        self.children.append((node, bound))

    def close(self, bound: float) -> None:
        self.closed_bound = min(self.closed_bound, bound)


class Frontier(Generic[Node]):
    """Best-bound search, which turns depth-first while more than `most_nodes` are open."""

    def __init__(self, most_nodes: float = math.inf) -> None:
        self._queue = NodeQueue[Node]()
        self._most_nodes = most_nodes
        self._changed = threading.Condition()

    @property
    def open_bound(self) -> float:
        with self._changed:
            return min(self._queue.open_bound, self._queue.bound_in_hand)

    @property
    def closed_bound(self) -> float:
        return self._queue.closed_bound

    @property
    def bound(self) -> float:
        with self._changed:
            return self._queue.bound

    def add(self, expansion: Expansion[Node]) -> None:
        with self._changed:
            self._queue.close(expansion.closed_bound)
            for child, bound in expansion.children:
                self._queue.push(child, bound, dive=len(self._queue) > self._most_nodes)

    def expand_next(self, expand: Callable[[Node, float], Expansion[Node]], cutoff: float) -> bool:
        """Expand one node, waiting for other threads to open one if need be. False if none is below `cutoff`."""
        with self._changed:
            self._changed.wait_for(lambda: self._queue.open_bound < cutoff or not self._queue.is_lending)
            if self._queue.open_bound >= cutoff:
                return False
            loan = self._queue.lend()
        expansion = Expansion[Node]()
        expansion.close(loan.bound)
        try:
            if loan.bound < cutoff:
                expansion = expand(loan.node, loan.bound)
        finally:
            with self._changed:
                self.add(expansion)
                self._queue.settle(loan)
                self._changed.notify_all()
        return True
