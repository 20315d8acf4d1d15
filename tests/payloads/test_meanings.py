"""What a name says of its number. The names are invented, and model-labelled."""

import pytest

from edgecpd.payloads.meanings import Role, meaning_of

NAMES = {
    (Role.MEASUREMENT, None): """
        power_total total_current P_total Curr_summ MAX31855_temperature maxCellVoltage temp_max wind_max_speed
        load_15min_power response_time request_duration people_count geiger_counter compost_heap wifi_plug_power
        total_dissolved_solids pm25_ug_m3 total_flow_m3_h energy_price_kwh remaining_energy energy_power
        electricity_currently_delivered target_distance power_active position_error flood_alarm leak_status
        Lounge_Temperature_State equalization_tank_level temp_unit_2 feed_conversion rated_battery_range_km
        bearing_1 wind_dir_std house_battery inverter_battery_level channel1 attempts thermometer mode_temperature""",
    (Role.TOTAL, "a counter"): "water_total yieldtotal import_kWh chargeTotalImport pv_energy gas_meter Zählerstand",
    (Role.ANGLE, None): "wind_dir_deg WindDirection winddir WindDir_D1_WVT compass_heading nacelle_yaw",
    (Role.OTHER, "a setting"): """
        dhw_target targetValue effectiveMaxCurrent max_charge_current PowerLimit co2_threshold set_altitude
        VorlaufSoll temperature_offset lamp_brightness reportInterval""",
    (Role.OTHER, "a counter"): """
        yieldday energy_today daily_water_usage pulse1count frameCnt bootcount uptime_s Operations_Hours
        odometer burnstarts compressor_starts power_failure_count measurementSequenceNumber""",
    (Role.OTHER, "a state or code"): "Defrosting_State errors_bitmask operationMode isCharging data_format Error",
    (Role.OTHER, "an id"): "deviceId capture_pid serial_number MAC",
    (Role.OTHER, "a timer"): "chargeDuration time_remaining countdown",
    (Role.OTHER, "a position"): "latitude gps_lon",
    (Role.OTHER, "link quality"): "rssi_dbm WiFiSignal linkquality SINR",
    (Role.OTHER, "the device's battery"): "battery soilbatt1 door_battery_level batteryPercentage",
}


@pytest.mark.parametrize("meaning", NAMES, ids=str)
def test_names_in_any_style(meaning):
    assert [name for name in NAMES[meaning].split() if meaning_of(name) != meaning] == []


@pytest.mark.parametrize(
    ("within", "name", "role"),
    [
        ("power", "total", Role.MEASUREMENT),
        ("energy", "import", Role.TOTAL),
        ("grid", "import", Role.MEASUREMENT),
        ("cars", "battery_level", Role.MEASUREMENT),
        ("settings", "temperature", Role.OTHER),
        ("wifi", "signal", Role.OTHER),
        ("garden", "brightness", Role.MEASUREMENT),
    ],
)
def test_what_leads_to_a_name_counts(within, name, role):
    assert meaning_of(name, within=[within]).role is role


def test_a_unit_can_show_a_total():
    assert meaning_of("Meter 1", "kWh").role is Role.TOTAL
    assert meaning_of("Meter 1", "kWh/h").role is Role.MEASUREMENT
