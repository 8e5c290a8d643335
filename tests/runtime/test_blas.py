import threading

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import fireopt
from fireopt.runtime.blas import one_blas_thread


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


@pytest.fixture(autouse=True)
def two_blas_threads():
    fireopt.solve("five-stations", "exact")
    with threadpool_limits(2, user_api="blas"):
        if blas_threads() != {2}:
            pytest.skip("this BLAS takes no limit")
        yield


def test_exact_has_one_blas_thread_and_gives_the_others_back():
    seen = []
    fireopt.solve("five-stations", "exact", on_progress=lambda _: seen.append(blas_threads()))
    assert seen[0] == {1}
    assert blas_threads() == {2}


def test_a_run_that_outlasts_an_earlier_one_leaves_no_limit_behind():
    has_begun, may_end = threading.Event(), threading.Event()

    def later_run():
        with one_blas_thread():
            has_begun.set()
            may_end.wait()

    later = threading.Thread(target=later_run)
    with one_blas_thread():
        later.start()
        has_begun.wait()
    may_end.set()
    later.join()
    assert blas_threads() == {2}
