"""Requests and responses, as the rest of the package sees them."""

from collections.abc import Mapping
from http import HTTPStatus
from typing import NamedTuple
from urllib.parse import parse_qsl, urlencode
from wsgiref.types import WSGIEnvironment

HTML, TEXT, JSON = "text/html; charset=utf-8", "text/plain; charset=utf-8", "application/json"


class Response(NamedTuple):
    """A whole answer."""

    body: bytes
    content_type: str = HTML
    status: HTTPStatus = HTTPStatus.OK
    headers: tuple[tuple[str, str], ...] = ()


class RefusedError(Exception):
    """A request that is answered with an error status and a sentence."""

    def __init__(self, status: HTTPStatus, text: str, *headers: tuple[str, str]) -> None:
        super().__init__(text)
        self.status, self.headers = status, headers


class Request:
    """A request whose size the server has already bounded.

    Attributes:
        fields: Those of the form in a POST, and otherwise those of the query.
        client: The address that it came from.
    """

    def __init__(self, environ: WSGIEnvironment) -> None:
        self.method: str = environ["REQUEST_METHOD"]
        self.path: str = environ["PATH_INFO"]
        self.client: str = environ.get("REMOTE_ADDR", "")
        encoded = environ["wsgi.input"].read() if self.method == "POST" else environ["QUERY_STRING"].encode("latin-1")
        self.fields: Mapping[str, str] = dict(parse_qsl(encoded.decode(errors="replace")))
        self._environ = environ

    def header(self, name: str) -> str:
        """A header's value, which is empty if it was not sent."""
        return str(self._environ.get("HTTP_" + name.upper().replace("-", "_"), ""))


def link(page: str, /, **fields: str | int | None) -> str:
    """The address of one of our pages. It is relative, so that a proxy can serve them all under a path.

    >>> link("stream", name="a/b&c", span=None)
    './stream?name=a%2Fb%26c'
    """
    query = urlencode({name: value for name, value in fields.items() if value}, errors="replace")
    return f"./{page}?{query}" if query else f"./{page}"
