import contextlib
import select
from concurrent.futures import ThreadPoolExecutor

import pytest

from edgecpd.daemon.errands import MOST_WAITING, Errands
from tests.brokers import PATIENCE


@pytest.fixture
def errands():
    with contextlib.closing(Errands()) as made:
        yield made


def test_an_errand_wakes_the_loop_and_its_error_goes_to_its_caller(errands):
    with ThreadPoolExecutor(1) as pool:
        asked = pool.submit(errands.ask, lambda: 1 / 0, PATIENCE)
        assert select.select([errands.bell], [], [], PATIENCE)[0]
        errands.run()
        assert isinstance(asked.exception(PATIENCE), ZeroDivisionError)


def test_an_errand_that_timed_out_is_never_run_and_the_queue_has_a_bound(errands):
    done = []
    for _ in range(MOST_WAITING):
        with pytest.raises(TimeoutError, match="too busy"):
            errands.ask(lambda: done.append(True), 0)
    with pytest.raises(TimeoutError, match="too many"):
        errands.ask(lambda: done.append(True), PATIENCE)
    errands.run()
    assert not done
