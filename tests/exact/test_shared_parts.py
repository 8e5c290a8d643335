"""The node queue, the incumbent, the work share, the Metropolis test and the memory check."""

import math

import numpy as np
import pytest

from fireopt.core.incumbent import Incumbent
from fireopt.exact import memory
from fireopt.exact.node_queue import NodeQueue
from fireopt.exact.work_share import WorkShare
from fireopt.heuristics.metropolis import acceptance_threshold

each_sense = pytest.mark.parametrize("sign", [1, -1], ids=["minimise", "maximise"])


@each_sense
def test_the_global_bound_counts_open_held_and_closed_nodes(sign):
    queue = NodeQueue(maximise=sign < 0)
    for name, bound in (("b", 5), ("a", 3), ("c", 9)):
        queue.push(name, sign * bound)
    with queue.take() as (node, bound):
        assert (node, bound, queue.bound, queue.bound_elsewhere) == ("a", sign * 3, sign * 3, sign * 5)
        queue.push("dive", sign * 7, dive=True)
        queue.close(sign * 6)
    with queue.take() as (node, _):
        assert (node, queue.bound) == ("dive", sign * 5)
        queue.close(sign * math.inf)
    with queue.take():
        queue.close(sign * 8)
    assert (len(queue), queue.open_bound, queue.bound) == (1, sign * 9, sign * 6)


@each_sense
def test_a_node_that_is_dropped_or_fails_keeps_its_bound(sign):
    queue = NodeQueue(maximise=sign < 0)
    queue.push("dropped", sign * 4)
    with queue.take():
        pass
    assert queue.bound == sign * 4
    queue.push("fails", sign * 2)
    with pytest.raises(ZeroDivisionError), queue.take():
        queue.push("one child of two", sign * 3)
        raise ZeroDivisionError
    assert queue.bound == sign * 2


@each_sense
def test_lent_nodes_count_until_they_are_settled_in_any_order(sign):
    random, queue = np.random.default_rng(0), NodeQueue(maximise=sign < 0)
    queue.push(None, 0)
    parts, loans = [0], []
    for _ in range(500):
        if len(queue) and (not loans or random.random() < 0.55):
            loans.append(queue.lend())
        else:
            loan = loans.pop(random.integers(len(loans)))
            parts.remove(sign * loan.bound)
            loan.bound += sign * random.random()
            parts.append(sign * loan.bound)
            assert queue.bound == sign * min(parts)
            queue.push(None, loan.bound)
            queue.push(None, loan.bound + sign, dive=random.random() < 0.2)
            parts.append(sign * loan.bound + 1)
            queue.settle(loan)
        assert (queue.bound, queue.is_lending) == (sign * min(parts), bool(loans))
    assert min(parts) > 1


@each_sense
def test_the_cutoff_follows_the_best_offer(sign):
    reported = []
    incumbent = Incumbent(0.1, maximise=sign < 0, report=reported.append)
    assert not incumbent.prunes(sign * 1e300)
    assert [incumbent.offer(name, sign * value) for name, value in (("a", 20), ("b", 10), ("c", 10))] == [
        1,
        1,
        0,
    ]
    assert (incumbent.solution, reported) == ("b", [sign * 20, sign * 10])
    assert incumbent.prunes(sign * 9) and not incumbent.prunes(sign * 8.9)


def test_the_search_gets_its_share_after_the_head_start():
    share, searched = WorkShare(head_start=100), 0
    for _ in range(1100):
        share.proved(1)
        while share.search_is_due:
            share.searched(1, proof_ratio=4)
            searched += 1
    assert searched == 250


def test_a_worsening_is_accepted_with_the_metropolis_probability():
    accepted = [acceptance_threshold(2.0, uniform) >= 3 for uniform in np.arange(1000) / 1000]
    assert np.mean(accepted) == pytest.approx(math.exp(-3 / 2), abs=1e-3)


@pytest.mark.parametrize(
    ("line", "mount", "limit", "usage"),
    [
        ("0::/slurm/job/step", "", "memory.max", "anon"),
        ("4:memory:/slurm/job/step", "memory", "memory.limit_in_bytes", "total_rss"),
    ],
    ids=["v2", "v1"],
)
def test_the_limit_of_an_enclosing_cgroup_is_seen(tmp_path, monkeypatch, line, mount, limit, usage):
    (step := tmp_path / mount / "slurm" / "job" / "step").mkdir(parents=True)
    (step / limit).write_text("max\n")
    (step.parent / limit).write_text("5000\n")
    (step.parent / "memory.stat").write_text(f"{usage} 1200\nfile 3000\n")
    (tmp_path / "own").write_text(f"7:cpu,cpuacct:/other\n{line}\n")
    monkeypatch.setattr(memory, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_CGROUP_ROOT", tmp_path)
    assert memory.available_bytes() == 3800
