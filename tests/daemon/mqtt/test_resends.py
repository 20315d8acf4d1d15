"""Resumed sessions against simulated brokers. Whatever was saved and acknowledged, each message must count once."""

import itertools

import pytest

from edgecpd.daemon.mqtt.framing import Incoming
from edgecpd.daemon.mqtt.resends import LAST_ID, MAX_BUFFERED
from edgecpd.daemon.store.database import open_database
from edgecpd.daemon.store.receipts import Receipts

VARIED = [b"flat" if number % 3 == 0 else b"%d" % number for number in range(12)]


def message(payload, number, *, resent=False):
    return Incoming("s/a", payload, number % LAST_ID + 1, resent, stored=False)


def conformant(payloads, acknowledged, sent, first):
    return [message(payloads[n], first + n, resent=n < sent) for n in range(acknowledged, len(payloads))]


def renumbering(payloads, acknowledged, sent, _first):
    return [message(payloads[n], n - acknowledged, resent=n < sent) for n in range(acknowledged, len(payloads))]


def late(payloads, acknowledged, sent, first, *, restarts=False):
    """As NATS does: new messages come first, and the ids go back to 1 if everything has been acknowledged."""
    first = -acknowledged if restarts else first
    in_order = conformant(payloads, acknowledged, sent, first)
    return in_order[sent - acknowledged :] + in_order[: sent - acknowledged]


def _counted(receipts, resends, arrivals):
    """The payloads that count, when these messages arrive one by one."""
    return [each.payload for one in arrivals for each in resends.take([one], 0.0) if receipts.admit(each)]


@pytest.fixture
def new_receipts(tmp_path):
    with open_database(tmp_path) as database:
        yield lambda: Receipts(database)


@pytest.mark.parametrize(
    ("broker", "payloads", "first"),
    [
        (conformant, [b"flat"] * 12, 0),
        (conformant, [b"flat"] * 12, LAST_ID - 4),
        (renumbering, VARIED, 0),
        (renumbering, VARIED, 500),
        (late, [b"flat"] * 12, 0),
        (late, VARIED, LAST_ID - 4),
    ],
)
def test_each_message_counts_once_and_in_order(new_receipts, broker, payloads, first):
    for acknowledged, saved, sent in itertools.combinations_with_replacement(range(10), 3):
        if first and not saved:
            continue  # A session's ids begin at 1.
        if broker is renumbering and (acknowledged, sent) == (saved, saved + 1):
            continue  # A lone resend that equals an earlier message with its id cannot be told from that one.
        if broker is late and first + sent == LAST_ID:
            continue  # A first new message with the id 1 is taken to show that no resend is to come.
        receipts = new_receipts()
        for number in range(saved):
            receipts.admit(message(payloads[number], first + number))
        resends = receipts.resend_buffer(may_be_late=True)
        counted = _counted(receipts, resends, broker(payloads, acknowledged, sent, first))
        assert not resends.has_buffered
        assert counted == payloads[saved:], (acknowledged, saved, sent)


def _after_ids_went_back_to_1(receipts, saved):
    """The resend buffer that follows a connection on which the ids began again, and `saved` messages then came."""
    for number in range(4):
        receipts.admit(message(b"earlier", number))
    for number in range(saved):
        receipts.admit(message(VARIED[number], number))
    return receipts.resend_buffer(may_be_late=True)


def test_late_resends_count_once_where_ids_go_back_to_1(new_receipts):
    for acknowledged, sent in itertools.combinations_with_replacement(range(1, 10), 2):
        receipts = new_receipts()
        resends = _after_ids_went_back_to_1(receipts, acknowledged)
        arrivals = late(VARIED, acknowledged, sent, 0, restarts=True)
        arrivals.append(arrivals[0]._replace(resent=True))
        assert _counted(receipts, resends, arrivals) == VARIED[acknowledged:], (acknowledged, sent)


def test_late_resends_that_left_no_gap_in_the_ids_still_count_in_order(new_receipts):
    """NATS gives no id to what it sends as a connection ends. It numbers those messages when it resends them."""
    for acknowledged, saved, numbered, sent in itertools.combinations_with_replacement(range(1, 10), 4):
        receipts = new_receipts()
        resends = _after_ids_went_back_to_1(receipts, saved)
        ids = itertools.count(numbered if acknowledged < numbered else 0)
        newer = [message(payload, next(ids)) for payload in VARIED[sent:]]
        older = [message(VARIED[n], n if n < numbered else next(ids), resent=True) for n in range(acknowledged, sent)]
        arrivals = [*newer, *older, newer[0]._replace(resent=True)]
        assert _counted(receipts, resends, arrivals) == VARIED[saved:], (acknowledged, saved, numbered, sent)


def test_a_late_resend_with_the_id_1_counts_although_it_equals_the_last_saved_message(new_receipts):
    receipts = new_receipts()
    resends = _after_ids_went_back_to_1(receipts, 3)
    older = [message(VARIED[2], 0, resent=True), message(b"x", 1, resent=True)]
    assert _counted(receipts, resends, older + older) == [VARIED[2], b"x"]


def test_a_repeat_that_crosses_its_acknowledgement_and_gets_a_new_id_does_not_count(new_receipts):
    receipts = new_receipts()
    resends = _after_ids_went_back_to_1(receipts, 2)
    waiting = [message(b"x", 2), message(b"y", 3), message(b"x", 2, resent=True)]
    afterwards = [message(b"y", 0, resent=True), message(b"y", 1), message(b"z", 2, resent=True)]
    assert _counted(receipts, resends, waiting + afterwards) == [b"x", b"y", b"y", b"z"]


def test_the_wait_for_late_resends_is_counted_from_the_start_of_the_connection(new_receipts):
    resends = _after_ids_went_back_to_1(new_receipts(), 2)
    assert resends.take([], 100.0) == []
    assert resends.take([message(b"x", 0)], 139.0) == []
    assert resends.take([], 140.0) == [message(b"x", 0)]


def test_a_broker_whose_ids_go_back_to_1_only_between_connections_is_not_waited_for(new_receipts):
    receipts = new_receipts()
    for _ in range(4):
        arrivals = [message(payload, number) for number, payload in enumerate(VARIED)]
        assert _counted(receipts, receipts.resend_buffer(may_be_late=True), arrivals) == VARIED


def test_that_ids_went_back_to_1_is_remembered_until_the_session_is_lost(new_receipts):
    receipts, first = new_receipts(), message(b"x", 0)
    _after_ids_went_back_to_1(receipts, 2)
    receipts.save()
    assert new_receipts().resend_buffer(may_be_late=True).take([first], 0.0) == []
    assert new_receipts().resend_buffer(may_be_late=False).take([first], 0.0) == [first]
    receipts.forget()
    assert new_receipts().resend_buffer(may_be_late=True).take([first], 0.0) == [first]


def test_a_late_resend_of_what_was_saved_long_ago_leaves_no_gap(new_receipts):
    receipts = new_receipts()
    for number in range(8):
        receipts.admit(message(VARIED[number], number))
    ready = receipts.resend_buffer(may_be_late=True).take(
        [message(VARIED[2], 2, resent=True), message(VARIED[8], 8)], 0.0
    )
    assert [each.payload for each in ready if receipts.admit(each)] == [VARIED[8]]


def _after_a_gap(receipts, **options):
    receipts.admit(message(b"0", 0))
    return receipts.resend_buffer(**options)


def test_a_gap_that_is_never_filled_delays_qos_1_for_a_while_and_qos_0_not_at_all(new_receipts):
    resends, newer, qos0 = _after_a_gap(new_receipts(), may_be_late=True), message(b"5", 5), Incoming("q", b"", 0, 0, 0)
    assert resends.take([newer, qos0], 100.0) == [qos0]
    assert resends.take([], 139.0) == []
    assert resends.take([], 140.0) == [newer]


def test_the_buffer_has_a_bound(new_receipts):
    resends = _after_a_gap(new_receipts(), may_be_late=True)
    flood = [message(bytes(1 << 16), number) for number in range(5, MAX_BUFFERED)]
    assert resends.take(flood[:63], 0.0) == []
    assert resends.take(flood[63:], 0.0) == flood


def test_on_mqtt_5_a_gap_delays_nothing(new_receipts):
    assert _after_a_gap(new_receipts(), may_be_late=False).take([message(b"5", 5)], 0.0) == [message(b"5", 5)]
