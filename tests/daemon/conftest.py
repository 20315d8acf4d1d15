import contextlib

import pytest

from tests.daemon.harness import Daemon


@pytest.fixture
def new_daemon(tmp_path):
    """Makes daemons, each in its own folder. None outlives the test."""
    with contextlib.ExitStack() as stack:
        yield lambda url, name="daemon", **tables: stack.enter_context(Daemon(tmp_path / name, url, **tables))
