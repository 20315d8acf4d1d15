"""What the decoder knows of a stream, as the monitor applies it: angles, descriptions and radio repeats."""

import numpy as np
import pytest

from edgecpd.monitor import Action
from tests.monitor.helpers import Probe, fault, report

MAST = "mast/wind_dir_deg"


def wind(directions):
    return ((directions + np.random.default_rng(0).normal(0, 4, len(directions))).round() % 360).tolist()


def test_a_wind_that_wavers_about_north_is_steady_and_its_turn_is_told_between_0_and_360():
    probe = Probe()
    (alert,) = report(probe, {MAST: wind(np.r_[[2.0] * 300, [-60.0] * 100])})
    assert (alert.index, alert.before, alert.after) == (300, pytest.approx(2, abs=2), pytest.approx(300, abs=6))
    assert probe.forecast(MAST).forecast.mean == pytest.approx([300] * 10, abs=8)


def test_a_tables_direction_is_an_angle_too():
    assert Probe().feed_block("Wind direction (°)", wind(np.zeros(400)), 60.0 * np.arange(400)) == []


def test_a_direction_that_keeps_turning_stays_in_bounds():
    probe, directions = Probe(), wind(np.arange(0, 3000, 5.0))
    report(probe, {MAST: directions})
    samples = np.array(probe.values[MAST])
    assert (samples % 360).tolist() == directions
    assert np.abs(samples - 180).max() < 540


def announce(probe, kind, field, at, **more):
    device = {"identifiers": ["0x1"], "name": "Cellar climate"}
    described = {"stat_t": "node/7", "val_tpl": f"{{{{ value_json.{field} }}}}", "dev": device, **more}
    probe.send(f"homeassistant/{kind}/0x1/{field}/config", described, at)


def test_a_description_that_comes_late_names_a_stream_keeps_its_mute_and_removes_a_setting():
    probe = Probe()
    report(probe, {"node/7": [{"a": value, "b": value} for value in fault(260)]})
    probe.act(Action("mute", "node/7"))
    announce(probe, "sensor", "a", 15_600, name="Floor", unit_of_meas="°C", dev_cla="temperature")
    announce(probe, "number", "b", 15_600, cmd_t="node/7/set")
    twin = Probe()
    twin.restore(sorted(probe.snapshot(), reverse=True))
    for monitor in (probe, twin):
        ((name, row),) = monitor.streams().items()
        assert (name, row["samples"], row["muted"]) == ("node/7/a", 260, True)
        assert (row["name"], row["unit"], row["device_name"]) == ("Floor", "°C", "Cellar climate")
        assert [(one.name, one.device_name) for one in monitor.recent_incidents()] == [("Floor", "Cellar climate")]


def test_a_radios_repeats_are_one_reading():
    probe = Probe()
    for index, value in enumerate(fault(20)):
        for frame in range(3):
            probe.send("rtl_433/pi/events", {"model": "M", "id": 7, "temperature_C": value}, 60 * index + frame / 5)
    assert (list(probe.values.values()), probe.counters()["repeated"]) == ([fault(20)], 40)
