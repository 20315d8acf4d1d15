import pytest

from edgecpd.logs import text
from tests.logs.helpers import read_file


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes as a log whose name gives nothing away."""

    def read_content(content, **options):
        path = tmp_path / "log"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_file(path, **options)

    return read_content


@pytest.fixture
def small_pages(monkeypatch):
    """Makes a short file take many pages, as a long one does."""
    monkeypatch.setattr(text, "PAGE_CHARS", 1000)
