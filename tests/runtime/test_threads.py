import threading
import time

import pytest

from fireopt.core.budget import Budget
from fireopt.runtime.threads import ThreadPool


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_a_pool_does_all_its_work_on_no_more_than_its_threads(threads):
    pool, working, seen, results = ThreadPool(Budget(threads=threads)), set(), [], []

    def square(number):
        working.add(threading.get_ident())
        time.sleep(0.002)
        seen.append(len(working))
        working.remove(threading.get_ident())
        return number**2

    def work(thread):
        for _ in range(3 if thread == 0 else 0):
            results.append(pool.map(square, range(20)))
            pool.submit_or_call(lambda: results.append(pool.map(square, range(20))))

    pool.run(work)
    assert results == [[number**2 for number in range(20)]] * 6
    assert min(threads, 2) <= max(seen) <= threads


def test_a_pool_can_run_again_and_works_in_the_calling_thread_between_runs():
    pool, called = ThreadPool(Budget(), size=3), []
    for _ in range(2):
        pool.run(called.append)
        assert set(pool.map(lambda _: threading.get_ident(), range(5))) == {threading.get_ident()}
    assert sorted(called) == [0, 0, 1, 1, 2, 2]


@pytest.mark.parametrize("place", ["thread", "task", "map"])
def test_an_error_stops_the_other_threads_and_is_raised(place):
    budget = Budget(threads=2)
    pool = ThreadPool(budget)

    def work(thread):
        if thread == 0 and place == "task":
            pool.submit_or_call(lambda: 1 / 0)
        elif thread == 0 and place == "map":
            pool.map(lambda number: 1 / number, [1, 0, 2])
        if place == "thread":
            assert 1 / thread and budget.stop.wait(10)

    with pytest.raises(ZeroDivisionError):
        pool.run(work)
    assert budget.expired()
