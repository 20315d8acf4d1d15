import random
from itertools import islice

from edgecpd.daemon.store.database import open_database
from edgecpd.daemon.store.journal import MESSAGE, SKIP, TICK, Journal


def test_entries_come_back_once_and_in_order_however_saving_taking_and_restarts_interleave(tmp_path):
    chance, written, read = random.Random(0), [], []
    with open_database(tmp_path) as database:
        journal = Journal(database, 0, at_least=0)
        for turn in range(2000):
            for _ in range(chance.randrange(4)):
                payload = chance.choice([None, b"", b"21.5", bytes(60_000)])
                written.append(chance.choice([(MESSAGE, turn, "s/é", payload), (TICK, turn), (SKIP, None, turn)]))
                journal.append(written[-1])
            read += islice(journal.take(), chance.choice([0] * 20 + [1, 5, 60]))
            if chance.random() < 0.1:
                journal.save()
                if chance.random() < 0.3:
                    journal.trim(journal.taken)
                    journal = Journal(database, journal.taken, at_least=0)
        assert [*read, *journal.take()] == written
        assert journal.gaps == 0


def test_damaged_rows_cost_only_themselves(tmp_path, caplog):
    with open_database(tmp_path) as database:
        journal = Journal(database, 0, at_least=0)
        for second in range(1, 6):
            journal.append((TICK, second))
            journal.save()
        database.execute("UPDATE journal SET entries = substr(entries, 1, 9) WHERE stop = 2 * 32")
        database.execute("DELETE FROM journal WHERE stop = 4 * 32")
        journal = Journal(database, 0, at_least=0)
        assert (list(journal.take()), journal.gaps) == ([(TICK, 1), (TICK, 3), (TICK, 5)], 2)
    assert "the journal are damaged" in caplog.text
