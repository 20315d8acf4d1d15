"""Names the items of a list that is keyed by an id, such as `[{"id": "Oven", "v": 180}, {"id": "Belt", "v": 1.5}]`.

An item is named by its position for as long as the list has the same ids in the same order. If that changes soon, as
with a gateway that lists only what changed, every item is named by its id. If it changes only after a long time, the
items that are known keep their names wherever they now stand, so their streams go on.
"""

from collections.abc import Sequence
from typing import Any

from edgecpd.payloads import ids
from edgecpd.payloads.learned import Habits, IdHistory, Layout, Memory, cost

SETTLED = 20  # lists in a row with the same ids, after which their names are kept
_KEYS = (*ids.DOUBTFUL_KEYS, *ids.SUBJECT_KEYS, *ids.NAME_KEYS, *ids.DEVICE_KEYS, *ids.PLACE_KEYS, "channel", "type")
_RANKS = {key: rank for rank, key in enumerate(_KEYS)}


def item_names(items: list[dict[Any, Any]], prefix: str, times: Sequence[object], memory: Memory) -> list[str] | None:
    """The name of each item of the list at `prefix`, or None unless ids tell its items apart."""
    if (keyed := _item_ids(items, times)) is None:
        return None
    key, found = keyed
    distinct = list(dict.fromkeys(found))
    habits = memory.known()
    layout = habits and habits.layouts.get(prefix)
    if not layout:
        if (habits := memory.grow(cost(prefix, *distinct) + ids.HISTORY_BYTES + 8 * len(distinct))) is None:
            return None
        layout = habits.layouts[prefix] = Layout(distinct, IdHistory(), steady=1)
        for text in distinct:
            ids.names_a_device(layout.history, key, text)
    elif distinct == layout.slots and layout.steady > 0:
        layout.steady, layout.history.recurs = min(layout.steady + 1, SETTLED), True
    elif not sum(ids.names_a_device(layout.history, key, text) for text in distinct):  # which notes them all
        return None
    elif layout.steady > 0:
        if layout.steady < SETTLED:
            layout.slots, memory.revised = [], True
        layout.steady = -1
    positions = {text: str(position) for position, text in enumerate(layout.slots)}
    return [positions.get(text) or _spelt(text) for text in found]


def _item_ids(items: list[dict[Any, Any]], times: Sequence[object]) -> tuple[str, list[str]] | None:
    """The key of the items' ids, and each item's id. Where one key does not tell them apart, the next is added."""
    keys = sorted(_RANKS.keys() & items[0].keys(), key=_RANKS.__getitem__)
    columns: dict[str, list[Any]] = {}
    for key in keys:
        column = [ids.as_id(item.get(key), numeric=key not in ids.NAME_KEYS) for item in items]
        if None not in column:
            columns[key] = column
            found = [",".join(parts) for parts in zip(*columns.values(), strict=True)]
            if len(set(zip(found, times, strict=True))) == len(items):
                return next(iter(columns)), found
    return None


def _spelt(text: str) -> str:
    return f"id={text}" if text.isdigit() else text


def spell_out(habits: Habits | None, path: str) -> str | None:
    """The path with an item's id in place of its position, or None if that position names nothing now."""
    for prefix, layout in reversed(habits.layouts.items()) if habits else ():
        position, dot, rest = path.removeprefix(prefix).partition(".")
        if path.startswith(prefix) and position.isascii() and position.isdigit() and dot:
            if not layout.slots:
                return None
            if len(position) < 10 and int(position) < len(layout.slots):
                path = f"{prefix}{_spelt(layout.slots[int(position)])}.{rest}"
    return path
