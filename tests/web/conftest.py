import pytest

from edgecpd.web.access import PASSWORD_VARIABLE
from tests.web.site import served, troubled


@pytest.fixture(autouse=True)
def no_password(monkeypatch):
    monkeypatch.delenv(PASSWORD_VARIABLE, raising=False)


@pytest.fixture
def site():
    return troubled()


@pytest.fixture
def client(site):
    with served(site) as running:
        yield running
