from pathlib import Path

import pytest

from edgecpd import ConfigError
from edgecpd.config import load_config
from edgecpd.config.daemon import StateConfig, WebConfig, parse_url


@pytest.mark.parametrize(
    ("url", "parts"),
    [
        ("pi.local", ("mqtt", "pi.local", 1883, "/mqtt")),
        ("pi.local:1884", ("mqtt", "pi.local", 1884, "/mqtt")),
        ("MQTTS://[::1]", ("mqtts", "::1", 8883, "/mqtt")),
        ("wss://pi.local/a?b=c", ("wss", "pi.local", 443, "/a?b=c")),
    ],
)
def test_urls(url, parts):
    assert parse_url(url) == parts


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[broker]\nurl = "mqt://a"', "did you mean 'mqtt'"),
        ('[broker]\nurl = "mqtt://a:99999"', "port"),
        ('[broker]\nurl = "mqtt://"', "must look like"),
        ('[broker]\nurl = "mqtt://pi:sesame@a"', "must not hold a login"),
        ('[broker]\nurl = "mqtt://pi:sesame/@a"', "must"),
        ('[broker]\ntopic = ["a"]', "did you mean 'topics'"),
        ("[broker]\ntopics = []", "at least one"),
        ('[broker]\ntopics = ["a/#/b"]', "not valid"),
        ('[broker]\ntopics = ["$share/g/a"]', "shared subscription"),
        ('[broker]\nca_file = "ca.crt"', "mqtts://"),
        ('[broker]\nurl = "mqtts://a"\nkey_file = "a.key"', "needs cert_file"),
        ("[state]\ncommit_interval = 0", "commit_interval"),
        ('[web]\nlisten = "localhost"', "127.0.0.1:8080"),
        ('[web]\nlisten = "http://localhost:80"', "127.0.0.1:8080"),
        ('[web]\nlisten = "pi:sesame@localhost:80"', "127.0.0.1:8080"),
        ("[[notify]]", "either url or url_file"),
        ('[[notify]]\nurl = "json://sesame"\nurl_file = "a"', "either url or url_file"),
        ('[[notify]]\nurl = ["json://sesame"]', "url"),
        ('[[notify]]\nurls = "json://sesame"', "did you mean 'url'"),
        ('[[notify]]\nurl = "json://sesame"\nstreams = ["a#"]', "not valid"),
        ('[[notify]]\nurl = "json://sesame"\nquiet_hours = "22-25"', "22:00-07:00"),
        ('[[notify]]\nurl = "json://sesame"\nquiet_hours = "7:00-07:00"', "22:00-07:00"),
    ],
)
def test_errors_name_the_cause_and_no_secret(tmp_path, text, message):
    (tmp_path / "c.toml").write_text(text)
    with pytest.raises(ConfigError, match=message) as error:
        load_config(tmp_path / "c.toml")
    assert "sesame" not in str(error.value)


def test_the_state_folder_is_the_configured_one_then_systemds_then_the_users(monkeypatch):
    monkeypatch.setenv("STATE_DIRECTORY", "/var/lib/edgecpd")
    monkeypatch.setenv("XDG_STATE_HOME", "/home/pi/state")
    assert StateConfig(dir=Path("here")).folder == Path("here")
    assert StateConfig().folder == Path("/var/lib/edgecpd")
    monkeypatch.delenv("STATE_DIRECTORY")
    assert StateConfig().folder == Path("/home/pi/state/edgecpd")


@pytest.mark.parametrize(
    ("listen", "address"),
    [("8080", ("127.0.0.1", 8080)), ("localhost:0", ("localhost", 0)), ("[::1]:81", ("::1", 81))],
)
def test_a_web_address_is_a_host_and_port_or_a_port_on_loopback(listen, address):
    assert WebConfig(listen=listen).address == address
