"""Home Assistant's core with MQTT, automations and notifications, on loopback. It runs in an environment of its own.

Usage: core.py FOLDER MQTT_PORT HTTP_PORT, where FOLDER holds configuration.yaml.

Each line of input is a JSON list: the name of a request and its arguments. Each is answered with a line of JSON that
holds the states, entities, devices and notifications. The end of the input stops it.
"""

import asyncio
import json
import logging
import sys
from pathlib import Path

import yaml
from homeassistant import bootstrap, config_entries, core, loader
from homeassistant.components import http
from homeassistant.core_config import async_process_ha_core_config
from homeassistant.helpers import device_registry, entity_registry, recorder
from homeassistant.setup import async_setup_component

HOST = "127.0.0.1"


async def own_address(*_):
    """Takes the place of a function that would look for a route to the internet."""
    return HOST


async def start(folder, mqtt_port, http_port):
    config = {"http": {"server_host": HOST, "server_port": int(http_port)}, "recorder": {}}
    config |= yaml.safe_load(Path(folder, "configuration.yaml").read_text())
    hass = core.HomeAssistant(folder)
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, config)
    await loader.async_get_custom_components(hass)
    await bootstrap.async_load_base_functionality(hass)
    await async_process_ha_core_config(hass, {"time_zone": "Europe/Berlin", "country": "DE"})
    recorder.async_initialize_recorder(hass)
    for domain in ("homeassistant", "persistent_notification", "http", "recorder", "mqtt"):
        assert await async_setup_component(hass, domain, config), domain
    if not hass.config_entries.async_entries("mqtt"):
        flow = await hass.config_entries.flow.async_init("mqtt", context={"source": "user"})
        await hass.config_entries.flow.async_configure(flow["flow_id"], {"broker": HOST, "port": int(mqtt_port)})
    for domain in config.keys() & {"automation", "mqtt_statestream"}:
        assert await async_setup_component(hass, domain, config), domain
    await hass.async_start()
    return hass


async def obey(hass, request, *arguments):
    if request == "press":
        await hass.services.async_call("button", "press", {"entity_id": arguments[0]}, blocking=True)
    elif request == "set":  # stands in for a sensor of another integration
        hass.states.async_set(*arguments)
    elif request == "enable":
        for entity_id in arguments:
            entity_registry.async_get(hass).async_update_entity(entity_id, disabled_by=None)


def report(hass):
    devices = device_registry.async_get(hass).devices
    return {
        "states": {state.entity_id: {"state": state.state, **state.attributes} for state in hass.states.async_all()},
        "entities": {
            entity.entity_id: {
                "unique_id": entity.unique_id,
                "enabled": not entity.disabled,
                "device": entity.device_id and devices[entity.device_id].name,
            }
            for entity in entity_registry.async_get(hass).entities.values()
            if entity.platform == "mqtt"
        },
        "devices": {device.name: device.manufacturer for device in devices.values()},
        "notifications": list(hass.data.get("persistent_notification", {}).values()),
    }


async def main():
    logging.basicConfig(level=logging.WARNING, format="%(levelname)s %(name)s: %(message)s")
    http.async_get_source_ip = own_address
    hass = await start(*sys.argv[1:])
    while line := await asyncio.to_thread(sys.stdin.readline):
        await obey(hass, *json.loads(line))
        print(json.dumps(report(hass), default=str), flush=True)
    await hass.async_stop()


if __name__ == "__main__":
    asyncio.run(main())
