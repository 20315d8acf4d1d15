from edgecpd.daemon.mqtt.framing import Incoming
from edgecpd.daemon.store.database import open_database
from edgecpd.daemon.store.receipts import RECENT, Receipts

FIRST = Incoming("s/a", b"1", 7, resent=False, stored=False)
AGAIN = FIRST._replace(resent=True)


def _saved(database):
    receipts = Receipts(database)
    receipts.admit(FIRST)
    receipts.save()
    return receipts


def test_only_the_flag_the_id_the_topic_and_the_payload_together_make_a_redelivery(tmp_path):
    with open_database(tmp_path) as database:
        _saved(database)
        assert not Receipts(database).admit(AGAIN)
        for other in (FIRST, AGAIN._replace(packet_id=8), AGAIN._replace(topic="s/b"), AGAIN._replace(payload=b"2")):
            assert Receipts(database).admit(other)


def test_a_receipt_lapses_before_its_id_comes_round_again(tmp_path):
    with open_database(tmp_path) as database:
        receipts = _saved(database)
        for _ in range(RECENT - 1):
            receipts.admit(FIRST._replace(packet_id=8))
        receipts.save()
        receipts.trim()
        assert not receipts.admit(AGAIN)
        assert not Receipts(database).admit(AGAIN)
        receipts.admit(FIRST._replace(packet_id=9))
        receipts.save()
        assert Receipts(database).admit(AGAIN)
        receipts.trim()
        assert database.execute("SELECT count(*) FROM receipts").fetchone() == (2,)


def test_a_new_session_voids_every_receipt(tmp_path):
    with open_database(tmp_path) as database:
        receipts = _saved(database)
        receipts.forget()
        assert Receipts(database).admit(AGAIN)
        assert receipts.admit(AGAIN)
