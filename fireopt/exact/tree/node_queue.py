"""The nodes of a branch-and-bound tree, and the global bound that they imply.

A node is a set of solutions, with a bound on their objectives. It is open while it waits in the queue, active while
a thread works on it, and closed after that. The queue keeps this invariant:

    Every solution that beats the incumbent lies in an open, an active or a closed node.

So, when minimising, no solution is below min(incumbent, open nodes' bounds, active nodes' bounds, closed nodes'
bounds). The invariant holds because a node leaves the tree in only two ways: its children replace it, or it is closed
and its bound is remembered. Pruning, the time limit, a failed LP and an exception all close a node at the bound that
it has, so a tolerance or a failure can weaken the global bound but cannot make it wrong. All changes are made under
one lock, and children are added before their parent is removed, so the invariant holds whenever any thread looks.

The caller must see to three things: each bound holds for its node; a node's children, with the parts that it closes,
cover the node; and a solution is offered to the incumbent before a bound that excludes it is given here.
"""

import heapq
import itertools
import math
import threading
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, Generic, NamedTuple, Self, TypeVar

from fireopt.runtime.incumbent import Incumbent
from fireopt.runtime.threads import ThreadPool

Node = TypeVar("Node")


class _Entry(NamedTuple, Generic[Node]):
    key: float  # the bound, negated when maximising
    order: int
    node: Node


class ActiveNode(Generic[Node]):
    """A node that one thread works on, in a `with` block. Its bound counts until the block ends.

    If the block added children and raised no error, they replace the node. Otherwise it is closed at its `bound`.
    """

    def __init__(self, queue: "NodeQueue[Node]", node: Node, bound: float) -> None:
        self.node = node
        self.bound = bound
        self._queue = queue
        self._has_children = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        self._queue.release(self, is_replaced=self._has_children and error_type is None)

    def tighten(self, bound: float) -> None:
        """Record a bound that holds for the node, if it is stronger than the present one."""
        if self._queue.sign * bound > self._queue.sign * self.bound:
            self.bound = bound

    def mark_infeasible(self) -> None:
        """Record that the node holds no solution that beats the incumbent."""
        self.bound = self._queue.sign * math.inf

    def add_child(self, child: Node, *, dive: bool = False) -> None:
        """Open a child, which inherits the node's bound."""
        self._queue.push(child, self.bound, dive=dive)
        self._has_children = True


class NodeQueue(Generic[Node]):
    """A thread-safe queue of nodes, best bound first, that knows the bound of the whole tree.

    Args:
        maximise: Whether the bounds are upper bounds.
        newest_first: Whether the newest of the nodes with equal bounds is taken, and not the oldest.
        max_open: Beyond this many open nodes the search is depth-first, which limits its memory.
    """

    def __init__(
        self, *, maximise: bool = False, newest_first: bool = False, max_open: float = math.inf
    ) -> None:
        self.sign = -1.0 if maximise else 1.0
        self._max_open = max_open
        self._order = itertools.count(step=-1 if newest_first else 1)
        self._heap: list[_Entry[Node]] = []
        self._dive_stack: list[_Entry[Node]] = []
        self._active: set[ActiveNode[Node]] = set()
        self._closed_key = math.inf
        self._changed = threading.Condition(threading.RLock())

    def __len__(self) -> int:
        """The number of open nodes."""
        with self._changed:
            return len(self._heap) + len(self._dive_stack)

    @property
    def open_bound(self) -> float:
        """The weakest bound of an open node. Like those below, it is infinite if there is no such node."""
        with self._changed:
            candidates = self._heap[:1] + self._dive_stack
            return self.sign * min((entry.key for entry in candidates), default=math.inf)

    @property
    def unexplored_bound(self) -> float:
        """The weakest bound of an open or active node. The search is over once the cutoff prunes it."""
        with self._changed:
            return self._weakest(self.open_bound, *(active.bound for active in self._active))

    @property
    def closed_bound(self) -> float:
        """The weakest bound of a closed node."""
        return self.sign * self._closed_key

    @property
    def bound(self) -> float:
        """The weakest bound of any node. It holds for every solution that beats the incumbent."""
        with self._changed:
            return self._weakest(self.unexplored_bound, self.closed_bound)

    def global_bound(self, incumbent: Incumbent[Any]) -> float:
        """A bound on every solution.

        The nodes are read first. A solution that had left them by then had been offered before, so the incumbent
        that is read next is at least as good. In the other order, another thread's solution could escape both.
        """
        bound_of_nodes = self.bound
        return self._weakest(bound_of_nodes, incumbent.objective)

    def push(self, node: Node, bound: float, *, dive: bool = False) -> None:
        """Open a node. Those pushed to `dive` are taken before all others, the latest first."""
        with self._changed:
            entry = _Entry(self.sign * bound, next(self._order), node)
            if dive or len(self) > self._max_open:
                self._dive_stack.append(entry)
            else:
                heapq.heappush(self._heap, entry)
            self._changed.notify_all()

    def close(self, bound: float) -> None:
        """Remember the bound of solutions that no node will hold, such as those that variable fixing removes."""
        with self._changed:
            self._closed_key = min(self._closed_key, self.sign * bound)

    def take(
        self, prunes: Callable[[float], bool] = lambda bound: False, pool: ThreadPool | None = None
    ) -> ActiveNode[Node] | None:
        """Activate the next node whose bound is not pruned. None once there is none, and none is active.

        While only other threads' active nodes are left, this waits for their children, as an idle thread of `pool`.
        """

        def can_decide() -> bool:
            return self._has_work(prunes) or not self._active

        while True:
            with self._changed:
                while self._has_work(prunes):
                    entry = self._dive_stack.pop() if self._dive_stack else heapq.heappop(self._heap)
                    bound = self.sign * entry.key
                    if prunes(bound):
                        self.close(bound)
                        continue
                    active = ActiveNode(self, entry.node, bound)
                    self._active.add(active)
                    return active
                if not self._active:
                    return None
            with pool.idle() if pool else nullcontext(), self._changed:
                self._changed.wait_for(can_decide)

    def release(self, active: ActiveNode[Node], *, is_replaced: bool) -> None:
        """Remove an active node, as the end of its `with` block does."""
        with self._changed:
            if not is_replaced:
                self.close(active.bound)
            self._active.remove(active)
            self._changed.notify_all()

    def _has_work(self, prunes: Callable[[float], bool]) -> bool:
        return len(self) > 0 and not prunes(self.open_bound)

    def _weakest(self, *bounds: float) -> float:
        return self.sign * min(self.sign * bound for bound in bounds)
