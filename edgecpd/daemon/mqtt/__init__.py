"""Talking to a broker. Nothing here knows of detectors or of the disk."""

import importlib
import os
import sys
from types import ModuleType
from typing import Any


def _import_paho_without_proxies() -> None:
    """Save the 3 MB of HTTP and mail modules that paho imports to look for a proxy, unless a proxy is asked for.

    paho uses `urllib.request` only if it could import `socks`. The stand-ins last only while paho is being imported.
    """
    stand_ins: dict[str, Any] = {"socks": None, "urllib.request": ModuleType("urllib.request")}
    if "mqtt_proxy" in map(str.lower, os.environ) or stand_ins.keys() & sys.modules.keys():
        return
    sys.modules.update(stand_ins)
    try:
        importlib.import_module("paho.mqtt.client")
    finally:
        for name in stand_ins:
            del sys.modules[name]


_import_paho_without_proxies()
