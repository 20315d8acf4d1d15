"""The agenda of streams that have something to do."""

import tracemalloc

from edgecpd.monitor.agenda import Agenda


def test_a_name_comes_up_once_at_the_earliest_time_entered():
    agenda = Agenda()
    for name, due in [("a", 5), ("b", 3), ("a", 1), ("b", 9), ("c", 2), ("d", 4)]:
        agenda.enter(name, due)
    agenda.cancel("c")
    assert [agenda.take(now) for now in (0, 3, 3, 3, 100, 200)] == [None, (1, "a"), (3, "b"), None, (4, "d"), None]


def test_a_flood_of_names_that_are_cancelled_leaves_nothing_behind():
    agenda = Agenda()
    agenda.enter("steady", 50)
    tracemalloc.start()
    for number in range(20_000):
        agenda.enter(f"flood/{number}", 1e9)
        agenda.cancel(f"flood/{number}")
    size, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert size < 50_000
    assert [agenda.take(2e9), agenda.take(2e9)] == [(50, "steady"), None]
