"""What the trees share: the node queue, pseudocosts and the work share."""

import itertools
import math
import threading
import time

import numpy as np
import pytest

from fireopt.core.budget import Budget
from fireopt.exact.tree import DOWN, UP, Branch, NodeQueue, Pseudocosts, WorkShare
from fireopt.runtime.incumbent import Incumbent
from fireopt.runtime.threads import ThreadPool

each_sense = pytest.mark.parametrize("sign", [1, -1], ids=["minimise", "maximise"])


@each_sense
def test_the_bound_counts_open_active_and_closed_nodes(sign):
    queue = NodeQueue(maximise=sign < 0)
    for name, bound in (("b", 5), ("a", 3), ("c", 9)):
        queue.push(name, sign * bound)
    with queue.take() as active:
        assert (active.node, queue.bound, queue.open_bound) == ("a", sign * 3, sign * 5)
        active.tighten(sign * 2)
        active.tighten(math.nan)
        assert queue.bound == sign * 3
        active.tighten(sign * 7)
        active.add_child("dive", dive=True)
        queue.close(sign * 6)
    with queue.take() as active:
        assert (active.node, active.bound, queue.bound) == ("dive", sign * 7, sign * 5)
        active.mark_infeasible()
    with queue.take() as active:
        active.tighten(sign * 8)
    assert (len(queue), queue.unexplored_bound, queue.bound) == (1, sign * 9, sign * 6)


@each_sense
def test_a_node_that_is_dropped_or_fails_keeps_its_bound(sign):
    queue = NodeQueue(maximise=sign < 0)
    queue.push("dropped", sign * 4)
    with queue.take():
        queue.close(sign * 9)
    assert queue.bound == sign * 4
    queue.push("fails", sign * 2)
    with pytest.raises(ZeroDivisionError), queue.take() as active:
        active.add_child("one child of two")
        raise ZeroDivisionError
    assert queue.closed_bound == sign * 2


def test_pruned_nodes_are_not_handed_out_and_keep_their_bounds():
    queue = NodeQueue(max_open=1)
    for name, bound in (("pruned", 8), ("best", 1), ("deep", 2), ("deepest", 7)):
        queue.push(name, bound)
    taken = []
    while active := queue.take(lambda bound: bound >= 5):
        with active:
            taken.append(active.node)
            active.mark_infeasible()
    assert taken == ["deep", "best"]
    assert (queue.closed_bound, queue.open_bound) == (7, 8)


def test_a_solution_found_while_the_bound_is_read_does_not_escape_it():
    queue = NodeQueue()
    queue.push("holds a solution of 92", 90)
    queue.push("other", 99)

    class Overtaken:
        @property
        def objective(self):
            """Another thread finds the solution, and closes its node, just after this is read."""
            with queue.take() as active:
                active.mark_infeasible()
            return 100

    assert queue.global_bound(Overtaken()) <= 92


@pytest.mark.parametrize("threads", [1, 3])
def test_the_global_bound_holds_throughout_a_search(threads):
    costs = np.random.default_rng(0).random((5, 3, 3))

    def cost(path):
        return sum(costs[step, a, b] for step, (a, b) in enumerate(itertools.pairwise((0, *path))))

    optimum = min(map(cost, itertools.product(range(3), repeat=len(costs))))
    queue, incumbent, pool = NodeQueue(), Incumbent(), ThreadPool(Budget(threads=threads))
    queue.push((), 0.0)
    bounds, busy = [], set()

    def work(thread):
        while active := queue.take(incumbent.prunes, pool):
            with active:
                busy.add(thread)
                time.sleep(0.001)
                active.tighten(cost(active.node))
                if len(active.node) == len(costs):
                    incumbent.offer(active.node, cost(active.node))
                    active.mark_infeasible()
                else:
                    for choice in range(3):
                        active.add_child((*active.node, choice))
            bounds.append(queue.global_bound(incumbent))

    pool.run(work)
    assert max(bounds) == incumbent.objective == queue.global_bound(incumbent) == optimum
    assert len(busy) >= min(threads, 2)


def test_a_thread_that_waits_for_nodes_leaves_its_place_to_tasks():
    queue, pool, helped = NodeQueue(), ThreadPool(Budget(threads=2)), threading.Event()
    queue.push("root", 0.0)

    def work(_):
        own = threading.get_ident()
        while active := queue.take(pool=pool):
            with active:
                deadline = time.monotonic() + 10
                while not helped.wait(0.001) and time.monotonic() < deadline:
                    pool.submit_or_call(lambda: threading.get_ident() == own or helped.set())

    pool.run(work)
    assert helped.is_set()


def test_pseudocosts_are_mean_gains_for_each_unit_of_distance():
    pseudocosts = Pseudocosts(3)
    pseudocosts.record(Branch(0, UP, 0.5), 2.0)
    pseudocosts.record(Branch(0, UP), -1.0)
    pseudocosts.record(Branch(1, DOWN), 5.0)
    pseudocosts.record(Branch(2, DOWN), math.inf)
    pseudocosts.record(None, 7.0)
    assert pseudocosts.estimates(np.array([2.0, 1.0, 9.0])).tolist() == [[2, 3, 9], [2, 1, 9]]
    assert pseudocosts.estimates(pseudocosts.average(5.0))[:, 2].tolist() == [5, 3]


def test_the_search_gets_its_share_after_the_head_start():
    share, searched = WorkShare(head_start=100), 0
    for _ in range(1100):
        share.proved(1)
        while share.search_is_due:
            share.searched(1, proof_ratio=4)
            searched += 1
    assert searched == 250
