"""Reading a configuration file, and what is said of a bad one."""

import re

import pytest

from edgecpd import ConfigError
from edgecpd.config import Config, load_config


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "site.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_config(tmp_path / "site.toml")

    return load


def test_an_empty_file_is_the_defaults(load):
    assert load("") == load(b"\xef\xbb\xbf") == load_config(None) == Config()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[limts]", "unknown key 'limts'; did you mean 'limits'?"),
        ("[broker]\ntopic = 'a'", "unknown key 'broker.topic'; did you mean 'topics'?"),
        ("[[streams]]\ntopic = 'a'", "unknown key 'streams'; did you mean 'stream'?"),
        ("[[stream]]\ntopic='a'\n[[stream]]\ntopic='b'\nfeilds=[]", "'stream[2].feilds'; did you mean 'fields'?"),
        ("prefix = 'x'", "unknown key 'prefix'; it belongs in [output]"),
        ("[limits]\ntimezone = 'UTC'", "put it at the top of the file"),
        ("[detector]\nr_max = 8", "write options = { r_max = ... }"),
        ("[detector]\nnu = 8", "a method's own options go in `options`"),
        ("[stream]\ntopic = 'a'", "write it as [[stream]]"),
        ("[[stream]]\nrate = 1", "stream[1] needs the key 'topic'"),
        ("[limits]\nstreams = '5'", "limits.streams: expected a whole number, got text in quotes"),
        ("[limits]\nstreams = 0", "limits.streams: expected a whole number >= 1"),
        ("[forecast]\nlevel = nan", "forecast.level: expected a number"),
        ("[[stream]]\ntopic = 'a'\nfields = ['x', 3]", "stream[1].fields[2]: expected text"),
        ("[output]\nformat = 'jsn'", "output.format cannot be 'jsn'; did you mean 'json'?"),
        ("[output]\nprefix = 'a/#'", "output: prefix cannot be 'a/#'"),
        ("timezone = 'Europe/Berln'", "did you mean 'Europe/Berlin'?"),
        ("[[stream]]\ntopic = 'a/#/b'", "stream[1]: topic filter 'a/#/b' is not valid"),
        ("[[stream]]\ntopic = 'a'\nhold = 5", "stream[1]: hold has no effect without resample"),
        ("[[stream]]\ntopic = 'a'\nresample = 1\nhold = 1e6", "hold can be at most 10,000 intervals"),
        ("[[stream]]\ntopic = 'a'\nmissing = [nan]", "missing must list finite numbers"),
        ("[[stream]]\ntopic = 'a'\nfor = 60", "stream[1]: for has no effect without above or below"),
        ("[[stream]]\ntopic = 'a'\nabove = 2\nbelow = 8", "so swap them"),
        ("[[stream]]\ntopic = 'a'\nabove = inf", "above and below must be finite"),
        ("[[stream]]\ntopic = 'a'\nabove = 1\nfor = '5m'", "stream[1].for: expected a number, got text"),
        ("[forecast]\nhorizon = 24\nstep = 3600", "forecast: horizon must be from 1 to 2,000 times step"),
        ("[[group]]\nname = 'g'\nstreams = ['a']\ninterval = 1", "group[1].streams: expected a list of length >= 2"),
        ("[[group]]\nname = 'g'\nstreams = ['a', 'a']\ninterval = 1", "uses the name 'a' twice"),
        ("[detector]\nmethod = 'hspar'", "detector: method cannot be 'hspar'; did you mean 'hsspar'?"),
        ("[[stream]]\ntopic = 'a'\noptions = {rmax = 8}", "stream[1]: method 'auto' has no option 'rmax'; did you"),
        ("[detector]\noptions = {r_max = -1}", "detector: r_max must be a whole number"),
        ("[detector]\noptions = {channels = 2}", "options cannot set 'channels'"),
        ("[detector]\noptions = {r_max = 2026-01-01}", "detector: an option must be a number"),
        ("[detector]\nparams = 'gone.toml'", "gone.toml: No such file"),
        ("[detector]\nparams = 3", "detector.params: expected the name of a file"),
        ("[limits]\nstreams = = 3", "not valid TOML: Invalid value (at line 2"),
        ("a = 1".encode("utf-16"), "not UTF-8"),
    ],
)
def test_an_error_names_the_file_the_key_and_the_remedy(load, text, message):
    with pytest.raises(ConfigError, match=r"site\.toml.*" + re.escape(message)):
        load(text)


def test_an_error_does_not_repeat_a_secret(load):
    with pytest.raises(ConfigError, match="password_file") as caught:
        load("[broker]\npassword = 'hunter2'")
    assert "hunter2" not in str(caught.value)


def test_options_are_inherited_only_along_with_the_method(load):
    config = load("""
        detector = {method = "bar", options = {lags = 2, r_max = 16}}
        stream = [{topic = "a", options = {r_max = 32}}, {topic = "b", method = "tim"}]
    """)
    assert [(rule.method, rule.options) for rule in config.streams] == [("bar", {"lags": 2, "r_max": 32}), ("tim", {})]


def test_params_are_found_beside_the_file_and_options_override_them(load, tmp_path):
    (tmp_path / "fitted.toml").write_text('method = "bar"\nchannels = 1\n[options]\nlags = 3\nr_max = 16')
    rule = load("stream = [{topic = 'a', params = 'fitted.toml', options = {r_max = 32}}]").streams[0]
    assert (rule.method, rule.options) == ("bar", {"lags": 3, "r_max": 32})
    with pytest.raises(ConfigError, match="was fitted for 'bar'"):
        load("detector = {method = 'tim', params = 'fitted.toml'}")
    with pytest.raises(ConfigError, match=r"group\[1\].*fitted for 1 channel"):
        load("group = [{name = 'g', streams = ['a', 'b'], interval = 1, params = 'fitted.toml'}]")


def test_with_method_replaces_and_checks_the_default():
    assert Config().with_method("bar", {"lags": 2}).detector.options == {"lags": 2}
    with pytest.raises(ConfigError, match="nope"):
        Config().with_method("nope")
