"""Looks over a whole trace: what can be left out, and which queue families are in use."""

from cts.drivers.tracing import events as e
from cts.triage.export.syntax import identifiers


def pruned(events: list[e.Event]) -> list[e.Event]:
    """Without the devices, queries, fences and values that nothing uses."""
    kept: list[e.Event] = []
    used: set[str | None] = {None}
    for event in reversed(events):
        if event.declares() in used:
            used |= identifiers(" ".join(event.expressions()))
            kept.append(event)
    return kept[::-1]


def owners(events: list[e.Event]) -> dict[str, str]:
    """The device of each handle."""
    found = {each.name: each.name for each in e.only(events, e.OpenDevice)}
    for call in e.only(events, e.Call):
        found |= {each.name: found[call.handle] for each in call.outputs[:1]}
    return found


def queues_in_use(events: list[e.Event]) -> dict[int, int]:
    """By family, how many queues."""
    found: dict[int, int] = {}
    for family, index in (each for event in events for each in event.queues()):
        found[family] = max(found.get(family, 0), index + 1)
    return found
