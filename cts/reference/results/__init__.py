"""What a valid case may leave in its memory and images."""

from collections.abc import Iterator, Set

import msgspec

from cts.case.intervals import Intervals
from cts.case.program import Case, Primary
from cts.case.walk import Site, walk, walk_steps
from cts.reference.results.deviations import NOTHING_WRITTEN, Deviation
from cts.reference.results.images import Box, ImageModel, Paint
from cts.reference.results.memory import Bytes, MemoryModel

__all__ = ["Box", "Bytes", "Expected", "Paint", "predict"]


class Expected(msgspec.Struct, frozen=True, gc=False):
    # By memory, its ranges. A large buffer costs no more to describe than a small one.
    memories: list[Intervals[Bytes]]
    # By image and part, what is painted over the first contents, in order.
    images: list[list[list[Box]]]


def predict(
    case: Case, unbound_reads_zero: bool = False, deviations: Set[Deviation] = frozenset()
) -> Expected:
    """`unbound_reads_zero` is residencyNonResidentStrict. `deviations` model a faulty driver."""
    memory = MemoryModel(case, unbound_reads_zero)
    images = ImageModel(case, deviations) if case.images else None
    for site in _executed(case):
        if not deviations or Deviation(NOTHING_WRITTEN, site.path) not in deviations:
            memory.apply(site)
        if images:
            images.apply(site)
    return Expected(memory.memories, images.boxes if images else [])


def _executed(case: Case) -> Iterator[Site]:
    if not case.commands or not isinstance(case.commands[0], Primary):
        yield from walk(case)
        return
    sites = walk_steps(case.commands)
    for position, primary in enumerate(case.primaries):
        yield from [site for site in sites if site.path[0] == position] * primary.times
