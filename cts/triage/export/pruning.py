"""Looks over a whole trace: what can be left out, and which queue families are in use."""

from collections.abc import Iterator

import msgspec

from cts.drivers.tracing import events as e
from cts.triage.export.syntax import identifiers


def _inside(item: object) -> Iterator[object]:
    """The item and everything that it holds."""
    yield item
    if isinstance(item, e.Tagged):
        item = list(msgspec.structs.astuple(item))
    if isinstance(item, list | dict):
        for each in item.values() if isinstance(item, dict) else item:
            yield from _inside(each)


def _mentioned(event: e.Event) -> set[str]:
    texts = [each.text for each in _inside(event) if isinstance(each, e.Expression)]
    if isinstance(event, e.Let | e.Require):
        texts.append(event.expression if isinstance(event, e.Let) else event.condition)
    return identifiers(" ".join(texts))


def made_by(event: e.Event) -> str | None:
    """The variable that the event declares."""
    if isinstance(event, e.Call):
        return next((each.name for each in event.outputs), None)
    return event.name if isinstance(event, e.Let | e.OpenDevice) else None


def pruned(events: list[e.Event]) -> list[e.Event]:
    """Without the devices, queries, fences and values that nothing uses."""
    kept: list[e.Event] = []
    used: set[str] = set()
    for event in reversed(events):
        idle = not isinstance(event, e.Call) or event.function.startswith(("vkGet", "vkCreateFence"))
        if idle and (name := made_by(event)) and name not in used:
            continue
        used |= _mentioned(event)
        kept.append(event)
    return kept[::-1]


def first_handle(call: e.Call) -> str:
    """The device, queue or command buffer that the call is dispatched on."""
    first = call.arguments[0]
    assert isinstance(first, e.Expression)
    return first.text


def owners(events: list[e.Event]) -> dict[str, str]:
    """The device of each handle."""
    found: dict[str, str] = {}
    for event in events:
        if isinstance(event, e.OpenDevice):
            found[event.name] = event.name
        elif isinstance(event, e.Call) and (name := made_by(event)):
            found[name] = found[first_handle(event)]
    return found


def queues_in_use(events: list[e.Event]) -> dict[int, int]:
    """By family, how many queues."""
    pairs: list[tuple[e.Value, e.Value]] = []
    for event in events:
        if isinstance(event, e.Read | e.Write):
            pairs.append((event.family, 0))
        elif isinstance(event, e.Call) and event.function == "vkGetDeviceQueue":
            pairs.append((event.arguments[1], event.arguments[2]))
        elif isinstance(event, e.Call):
            infos = [each.values for each in _inside(event) if isinstance(each, e.Members)]
            pairs += [(info.get("queueFamilyIndex"), info.get("queueIndex", 0)) for info in infos]
    found: dict[int, int] = {}
    for family, index in pairs:
        if isinstance(family, int) and isinstance(index, int):
            found[family] = max(found.get(family, 0), index + 1)
    return found
