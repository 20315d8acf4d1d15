"""The fields that say whose a reading is, and how they are told from the numbers of messages."""

import re
import zlib
from typing import Any

from edgecpd.payloads.learned import IdHistory

MAX_ID_CHARACTERS = 64
MAX_IDS = 8  # of one message
# So many new values in a row show that a field numbers messages. More devices than this need `identity`.
REMEMBERED = 128
HISTORY_BYTES = 4 * REMEMBERED
# A word without digits, such as "cellar", is believed to name a device at once, but not this many new ones in a row.
MAX_NEW_NAMES = 24


def _spellings(names: str) -> tuple[str, ...]:
    spellings: list[str] = []
    for name in names.split():
        first, *rest = name.split("_")
        camel = first + "".join(map(str.title, rest))
        capital = camel[0].upper() + camel[1:]
        acronyms = (re.sub("(Id|Eui)$", lambda end: end[0].upper(), text) for text in (camel, capital))
        spellings += [name, name.upper(), name.replace("_", ""), name.replace("_", "-"), camel, capital, *acronyms]
    return tuple(dict.fromkeys(spellings))


# These name a device, as text or as a whole number.
DEVICE_KEYS = _spellings(
    """device_id dev_id sensor_id node_id station_id meter_id machine_id asset_id unit_id slave_id probe_id tag_id
    chip_id dev_eui eui mac mac_address imei device node station slave"""
)
# These name a device only as text: a `sensor` that is a number is a reading.
NAME_KEYS = _spellings("device_name sensor_name sensor probe machine meter host hostname")
# These may name a device, or number the message.
DOUBTFUL_KEYS = _spellings("id from address addr idx serial serial_number sn")
# These say what a number is, where its own key is only `value`.
SUBJECT_KEYS = _spellings("name tag tag_name key label metric measurement variable parameter point register obis")
PLACE_KEYS = _spellings("room location")
# Maps that hold a message's ids.
CONTAINERS = _spellings("tags device sensor node meta metadata header device_info end_device_ids")

NUMERIC_KEYS = frozenset((*DEVICE_KEYS, *DOUBTFUL_KEYS))
SURE_KEYS = frozenset((*DEVICE_KEYS, *NAME_KEYS))
_MAC = re.compile(r"(?:[0-9a-f]{2}[:-]){5,7}[0-9a-f]{2}|![0-9a-f]{8}|28[-0-9a-f]{13,14}", re.IGNORECASE)
_NUMBER = re.compile(r" *-?\d*([.,]\d*)? *", re.ASCII)


def as_id(value: Any, *, numeric: bool) -> str | None:
    """The value as the text of an id, if it can be one."""
    if type(value) is str:
        if (number := _NUMBER.fullmatch(value)) and (number[1] or not numeric):  # a reading in quotes
            return None
        return value if 0 < len(value) <= MAX_ID_CHARACTERS else None
    return str(value) if numeric and type(value) is int and abs(value) < 2**64 else None


def names_a_device(history: IdHistory, key: str, value: str) -> bool:
    """Note the value of an id field, and say whether the field tells devices apart."""
    if key in SURE_KEYS or _MAC.fullmatch(value):
        return True
    if history.new >= REMEMBERED:
        return False
    checksum = zlib.crc32(value.encode(errors="replace")).to_bytes(4)
    if checksum in history.recent:
        history.new, history.recurs = 0, True
        return True
    history.recent, history.new = (history.recent + checksum)[-HISTORY_BYTES:], history.new + 1
    return history.recurs or (history.new <= MAX_NEW_NAMES and not any(map(str.isdigit, value)))
