import pytest

from edgecpd import ConfigError
from edgecpd.config.daemon import BrokerConfig
from edgecpd.daemon.mqtt.login import load_login


@pytest.mark.parametrize("content", [None, b"\xff not what is wanted"])
@pytest.mark.parametrize("key", ["password_file", "ca_file", "cert_file"])
def test_a_missing_or_unusable_file_is_named(tmp_path, key, content):
    if content:
        (tmp_path / "file").write_bytes(content)
    with pytest.raises(ConfigError, match=f"{key} {tmp_path}/file"):
        load_login(BrokerConfig(url="mqtts://broker", username="pi", **{key: tmp_path / "file"}))


def test_a_password_needs_a_user_and_is_not_shown(monkeypatch):
    monkeypatch.setenv("EDGECPD_PASSWORD", "sesame")
    with pytest.raises(ConfigError, match="no user"):
        load_login(BrokerConfig())
    login = load_login(BrokerConfig(username="pi"))
    assert login.password == "sesame"
    assert "sesame" not in repr(login)
