"""Who may see the page, and who may act on it."""

import base64
import io
import socket

import pytest

from edgecpd import ConfigError
from edgecpd.config.daemon import WebConfig
from edgecpd.web import access
from edgecpd.web.access import PASSWORD_VARIABLE, Access, read_password
from edgecpd.web.http import RefusedError, Request
from tests.web.site import Site, served


def login(password):
    return {"Authorization": "Basic " + base64.b64encode(f"anyone:{password}".encode()).decode()}


@pytest.mark.parametrize("listen", ["0.0.0.0:80", "[::]:80", "192.0.2.7:80", "pi.example:80", "localhost.example:80"])
def test_an_address_that_others_can_reach_needs_a_password(listen, monkeypatch):
    with pytest.raises(ConfigError, match=f"needs a password.*{PASSWORD_VARIABLE}"):
        read_password(WebConfig(listen=listen))
    monkeypatch.setenv(PASSWORD_VARIABLE, "secret")
    assert read_password(WebConfig(listen=listen)) == b"secret"


@pytest.mark.parametrize("listen", ["8080", "127.0.0.1:80", "[::1]:80", "localhost:80"])
def test_loopback_needs_none(listen):
    assert read_password(WebConfig(listen=listen)) is None


def test_a_password_file_must_hold_one(tmp_path):
    settings = WebConfig(listen="8080", password_file=tmp_path / "password")
    with pytest.raises(ConfigError, match="No such file"):
        read_password(settings)
    settings.password_file.write_text("\n")
    with pytest.raises(ConfigError, match="is empty"):
        read_password(settings)


def test_every_address_asks_for_the_password_and_none_shows_it(tmp_path):
    (tmp_path / "password").write_text("grün: 7\n", "utf-8")
    with served(Site(), password_file=tmp_path / "password") as client:
        for path in ("/", "/stream", "/left-out", "/api/incidents", "/metrics", "/page.js", "/absent"):
            refused = client.get(path)
            assert (refused.status, refused.headers["WWW-Authenticate"].split()[0]) == (401, "Basic")
        assert client.request("POST", "/act", "").status == 401
        for header in (login("grün"), login(""), {"Authorization": "Basic ü"}, {"Authorization": "Bearer x"}):
            assert client.get(headers=header).status == 401
        allowed = client.get(headers=login("grün: 7"))
        assert allowed.status == 200
        assert "grün" not in allowed.body


def test_wrong_passwords_lock_an_address_out_for_a_while(monkeypatch):
    monkeypatch.setenv(PASSWORD_VARIABLE, "secret")
    with served(Site()) as client:
        assert {client.get(headers=login("wrong")).status for _ in range(access.MAX_WRONG_PASSWORDS)} == {401}
        assert client.get(headers=login("secret")).status == 429
        monkeypatch.setattr(access, "LOCKOUT_SECONDS", 0)
        assert client.get(headers=login("secret")).status == 200


def test_only_our_own_host_names_are_answered():
    ours = ["localhost", "LOCALHOST.:9000", "127.0.0.1:1", "[::1]:80", "Sensors.example:443"]
    others = [
        "other.example",
        "localhost.other.example",
        "other.example@localhost",
        "localhost/x",
        "192.0.2.7",
        "",
        "[",
    ]
    with served(Site(), hosts=("sensors.example",)) as client:
        statuses = {host: client.get("/metrics", {"Host": host}).status for host in ours + others}
    assert statuses == dict.fromkeys(ours, 200) | dict.fromkeys(others, 403)


def test_on_a_network_the_machine_is_also_known_by_its_name_and_addresses(monkeypatch):
    monkeypatch.setenv(PASSWORD_VARIABLE, "secret")
    monkeypatch.setattr(socket, "gethostname", lambda: "Pi")
    rules = Access(WebConfig(listen="0.0.0.0:8080"))

    def request(host):
        fields = {"REQUEST_METHOD": "GET", "PATH_INFO": "/", "QUERY_STRING": "", "wsgi.input": io.BytesIO()}
        return Request(fields | {"HTTP_HOST": host, "HTTP_AUTHORIZATION": login("secret")["Authorization"]})

    for host in ("pi:8080", "pi.local:8080", "192.0.2.7:8080"):
        rules.check(request(host))
    with pytest.raises(RefusedError, match="hosts under"):
        rules.check(request("pi.example:8080"))


def test_an_action_must_come_from_one_of_our_forms(site, client):
    action = {"kind": "forget", "target": "cellar/temperature"}
    for token in ("", "guessed", "ü"):
        assert client.act(**action, token=token).status == 403
    for origin in ("cross-site", "same-site"):
        assert client.act({"Sec-Fetch-Site": origin}, **action).status == 403
    for origin in ("https://other.example", "http://127.0.0.1:1", "null"):
        assert client.act({"Origin": origin}, **action).status == 403
    assert client.get("/act", token=client.token(), **action).status == 405
    assert site.monitor.describe_stream("cellar/temperature")
    assert client.act({"Sec-Fetch-Site": "same-origin", "Origin": client.url[:-1]}, **action).status == 303
    assert not site.monitor.describe_stream("cellar/temperature")


def test_a_form_may_come_through_a_proxy_under_one_of_our_names():
    with served(Site().run(1), hosts=("sensors.example",)) as client:
        assert client.act({"Origin": "https://sensors.example"}, kind="mute", target="attic").status == 303


def test_no_other_site_may_frame_the_page_or_add_to_it(client):
    for answer in (client.get(), client.get("/absent")):
        assert "default-src 'none'" in answer.headers["Content-Security-Policy"]
        assert "frame-ancestors 'none'" in answer.headers["Content-Security-Policy"]
        assert "Access-Control-Allow-Origin" not in answer.headers
