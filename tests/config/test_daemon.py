from pathlib import Path

import pytest

from edgecpd import ConfigError
from edgecpd.config import load_config
from edgecpd.config.daemon import StateConfig, parse_url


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
