"""Named properties of one command in its context, for known issues and for coverage.

Each fact is a set, since a command can have many regions or attachments. One that does not
apply is absent.
"""

from collections.abc import Container, Iterator
from itertools import chain

from cts.case.data import Fact, Value
from cts.case.fact_names import FACTS
from cts.case.program import Case
from cts.case.resources import Buffer, backing
from cts.case.walk import Site, walk

__all__ = ["FACTS", "Fact", "Value", "buffer_facts", "command_facts", "facts", "sites_under_test"]

_PAGE = 4096


def facts(
    case: Case, site: Site, image: int | None = None, names: Container[str] = FACTS
) -> dict[str, frozenset[Value]]:
    """Those among `names`. With `image`, the attachments that are views of other images are left out."""
    earlier = sites_under_test(case) if "previous_command" in names else ()
    previous = next((name for each, name in earlier if each.path == site.path), "none")
    found: dict[str, set[Value]] = {}
    own, used = command_facts(case, site, previous, image)
    for name, value in chain(own, *(buffer_facts(case, index) for index in used)):
        if name in names:
            found.setdefault(name, set()).add(value)
    return {name: frozenset(values) for name, values in found.items()}


def sites_under_test(case: Case) -> Iterator[tuple[Site, str]]:
    """Each with the name of the command before it."""
    previous = "none"
    for site in walk(case):
        if site.step.under_test:
            yield site, previous
        elif site.step.is_block:
            continue
        previous = site.step.name


def command_facts(
    case: Case, site: Site, previous: str, image: int | None = None
) -> tuple[list[Fact], set[int]]:
    """`facts` in its cheapest form: a list with repeats, and the buffers whose `buffer_facts` complete it."""
    step = site.step
    found = _context(case, site, previous) + step.facts(case, site.context, image)
    used = set()
    source = None
    for access in step.buffer_accesses(case):
        offset, size = access.offset, access.size
        if access.buffer is not None:
            used.add(access.buffer)
        if not access.use.writes:
            found += ("src_offset", offset), ("src_offset_mod_16", offset % 16)
            source = access
            continue
        found += (
            ("offset", offset),
            ("offset_mod_16", offset % 16),
            ("size", size),
            ("size_mod_16", size % 16),
        )
        if source:
            found.append(("same_buffer", source.buffer == access.buffer))
        if access.buffer is not None:
            buffer = case.buffers[access.buffer]
            found += (
                ("reaches_end", offset + size + 4 > buffer.size),
                ("crosses_page", (buffer.offset + offset) % _PAGE + size > _PAGE),
            )
    return found, used


def _context(case: Case, site: Site, previous: str) -> list[Fact]:
    step, context = site.step, site.context
    primary, secondary = context.primary, context.secondary
    family = primary.family if primary and primary.family is not None else case.family
    found: list[Fact] = [
        ("command", step.name),
        ("level", "secondary" if secondary else "primary"),
        ("conditional", "none" if not context.conditional else "discards" if context.discarded else "passes"),
        ("device", case.device),
        ("family", "default" if family is None else family),
        ("queue", primary.queue if primary else 0),
        ("protected", case.protected),
        ("synchronization2", case.synchronization2),
        ("barriers", case.barriers),
        ("times_submitted", primary.times if primary else 1),
        ("after", primary.after if primary and site.path[0] else "first"),
        ("previous_command", previous),
    ]
    if secondary:
        found.append(("simultaneous_use", secondary.simultaneous))
        if context.render_pass:
            found.append(("inherits_framebuffer", secondary.framebuffer))
    if step.spoil:
        found += [("misuse", spoil) for spoil in step.spoil]
    if context.scope:
        found.append(("misuse", context.scope.state))
    if context.suspended:
        found.append(("misuse", "suspended"))
    return found


def buffer_facts(case: Case, index: int) -> list[Fact]:
    buffer = case.buffers[index]
    sparse = "SPARSE_BINDING" in buffer.flags
    found: list[Fact] = [
        ("buffer_size", buffer.size),
        ("buffer_size_mod_4", buffer.size % 4),
        ("bind_offset", buffer.offset),
        ("sparse", sparse),
        (
            "aliased",
            len(case.buffers) > 1 and _aliased(buffer, case.buffers[:index] + case.buffers[index + 1 :]),
        ),
    ]
    for position in (buffer.memory,) if buffer.memory is not None else {bind.memory for bind in buffer.binds}:
        memory = case.memories[position]
        found += (
            ("memory_type", "default" if memory.type is None else memory.type),
            ("staged", memory.staged),
            ("dedicated", memory.dedicated),
        )
    if buffer.handle != "valid":
        found.append(("misuse", buffer.handle))
    if buffer.memory is None and not sparse:
        found.append(("misuse", "unbound"))
    return found


def _aliased(buffer: Buffer, others: tuple[Buffer, ...]) -> bool:
    return any(
        memory == other_memory and start < other_start + other_size and other_start < start + size
        for _, memory, start, size in backing(buffer, 0, buffer.size)
        for other in others
        for _, other_memory, other_start, other_size in backing(other, 0, other.size)
    )
