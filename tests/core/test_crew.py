import threading
import time

import pytest

from fireopt.core.budget import Budget
from fireopt.core.threads import Crew


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_a_crew_does_all_its_work_on_no_more_than_its_threads(threads):
    crew, working, seen, results = Crew(Budget(threads=threads)), set(), [], []

    def square(number):
        working.add(threading.get_ident())
        time.sleep(0.002)
        seen.append(len(working))
        working.remove(threading.get_ident())
        return number**2

    def node():
        crew.beside(lambda: results.append(crew.map(square, range(20))))
        results.append(crew.map(square, range(20)))

    for _ in range(3):
        crew.start(node)
    crew.finish()
    assert results == [[number**2 for number in range(20)]] * 6
    assert min(threads, 2) <= max(seen) <= threads


def test_an_error_beside_the_work_stops_the_budget_and_is_raised():
    crew = Crew(budget := Budget(threads=2))
    crew.beside(lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        crew.finish()
    assert budget.expired()
