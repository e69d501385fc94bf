"""Finds the hazards of a case that writes its own barriers, after "Execution and Memory Dependencies"."""

from collections.abc import Iterator
from functools import cache
from itertools import pairwise

import msgspec

from cts.case.hazards import HAZARDS, READ_AFTER_WRITE, WRITE_AFTER_READ, WRITE_AFTER_WRITE, Barrier
from cts.case.program import Case, Primary
from cts.case.resources import Range
from cts.case.walk import Site, walk
from cts.reference.barriers import STAGE_OF, access_scope, holds_back, waits_for
from cts.reference.malformed import Malformed
from cts.reference.model import RULES, Broken
from cts.spec.commands import WRONG_LAYOUT

# A buffer, or one mip level of an image, with an interval of its bytes or layers.
Span = tuple[tuple[int, ...], int, int]
# What a barrier draws when the layer has dropped an earlier one.
_WRONG_OLD_LAYOUT = (
    "VUID-VkImageMemoryBarrier-oldLayout-01197",
    "VUID-VkImageMemoryBarrier2-oldLayout-01197",
)


class _Access(msgspec.Struct):
    """One access to one cell, and what the barriers since have done for it."""

    site: Site
    # A layout transition is in no stage.
    stage: str | None
    writes: bool
    aspects: frozenset[object] = frozenset()
    available: bool = False
    # The stages that wait for it, and the accesses that it is visible to.
    before: set[str] = set()
    visible: set[tuple[str, bool]] = set()

    def precedes(self, barrier: Barrier) -> bool:
        """Directly, or through a chain of execution dependencies."""
        everything = self.stage is None and {"ALL_COMMANDS", "BOTTOM_OF_PIPE"} & set(barrier.src_stages)
        return bool(everything or waits_for(barrier) & {self.stage, *self.before})


class _Cell(msgspec.Struct):
    """Bytes or layers that every step treats alike."""

    accesses: list[_Access] = []
    layout: str | int = "UNDEFINED"
    # The barrier that gave it that layout.
    since: Site | None = None


def hazards(case: Case, sure: bool = True) -> list[Broken]:
    """Those of the first step that has any. A layer drops that step, so all that follows is in doubt.

    Unless `sure`, the case breaks some other rule, and every step is in doubt.
    """
    sites = walk(case)
    memory, found = _Memory(case, sites if sure else []), list[Broken]()
    for site in sites:
        step = site.step
        if isinstance(step, Primary) and step.after == "fence":
            memory.finish()
        elif step.is_block:
            continue
        elif found or not sure:
            doubtful = (*HAZARDS, *_layout_rules(step.name), *_WRONG_OLD_LAYOUT)
            found += [Broken(each, site.path, step.name, certain=False) for each in doubtful]
        else:
            met = memory.barrier(site, step) if isinstance(step, Barrier) else memory.command(site)
            # For each ID, the surest and the soonest that a layer can know.
            ranked = sorted(met, key=lambda each: (each.certain, not each.at_submit))
            found += {each.vuid: each for each in ranked}.values()
    return found


@cache
def _layout_rules(command: str, writes: bool | None = None) -> list[str]:
    """Those of the image that the command writes, or reads, or of either."""
    owners = command, f"Vk{command.removeprefix('vkCmd').removesuffix('2')}Info2" * command.endswith("2")
    rules = [vuid for vuid in RULES if vuid.endswith(WRONG_LAYOUT) and vuid.split("-")[1] in owners]
    return [vuid for vuid in rules if writes is None or ("-src" in vuid) != writes]


def _broken(vuid: str, site: Site, earlier: Site | None, certain: bool = True) -> Broken:
    apart = earlier is None or (site.context.primary is not None and earlier.path[0] != site.path[0])
    return Broken(
        vuid, site.path, site.step.name, certain, earlier.path if earlier else None, at_submit=apart
    )


class _Memory:
    def __init__(self, case: Case, sites: list[Site]) -> None:
        self._case = case
        cuts: dict[tuple[int, ...], set[int]] = {}
        for site in sites:
            spans = self._scope(site.step) if isinstance(site.step, Barrier) else None
            for resource, start, end in spans or [span for span, *_ in self._touched(site)]:
                cuts.setdefault(resource, set()).update((start, end))
        self._cells = {
            resource: [(start, end, _Cell()) for start, end in pairwise(sorted(points))]
            for resource, points in cuts.items()
        }

    def _subresources(self, index: int, range: Range) -> list[Span]:
        image = self._case.images[index]
        layers = range.layers(image.layers)
        return [((index, level), layers.start, layers.stop) for level in range.levels(image.levels)]

    def _scope(self, barrier: Barrier) -> list[Span] | None:
        """None is all memory."""
        if barrier.buffer is not None:
            end = barrier.offset + barrier.size if barrier.size else self._case.buffers[barrier.buffer].size
            return [((barrier.buffer,), barrier.offset, end)]
        return (
            self._subresources(barrier.image, barrier.range)
            if barrier.range and barrier.image is not None
            else None
        )

    def _touched(self, site: Site) -> Iterator[tuple[Span, _Access, str | int | None]]:
        """Each with the layout that the command names."""
        for bytes in site.step.buffer_accesses(self._case):
            if bytes.buffer is not None:
                span = (bytes.buffer,), bytes.offset, bytes.offset + bytes.size
                yield span, _Access(site, STAGE_OF[bytes.use], bytes.use.writes), None
        for texels in site.step.image_accesses(self._case):
            for range in texels.ranges.values():
                access = _Access(site, STAGE_OF[texels.use], texels.use.writes, frozenset(range.aspects))
                yield from ((each, access, texels.layout) for each in self._subresources(texels.image, range))

    def _within(self, spans: list[Span] | None) -> list[_Cell]:
        if spans is None:
            return [cell for cells in self._cells.values() for _, _, cell in cells]
        return [
            cell
            for resource, low, high in spans
            for start, end, cell in self._cells[resource]
            if low <= start and end <= high
        ]

    def finish(self) -> None:
        for cell in self._within(None):
            cell.accesses.clear()

    def command(self, site: Site) -> Iterator[Broken]:
        for span, access, layout in self._touched(site):
            for cell in self._within([span]):
                if layout is not None and layout != cell.layout:
                    yield from (
                        _broken(vuid, site, cell.since)
                        for vuid in _layout_rules(site.step.name, access.writes)
                    )
                earlier = [each for each in cell.accesses if each.site is not site]
                for each in earlier:
                    yield from _between(each, access, latest=each.site is earlier[-1].site)
                cell.accesses.append(_Access(site, access.stage, access.writes, access.aspects))

    def barrier(self, site: Site, barrier: Barrier) -> Iterator[Broken]:
        source = access_scope(barrier.src_stages, barrier.src_access)
        target = access_scope(barrier.dst_stages, barrier.dst_access)
        # Only the access scopes are limited to the barrier's range. Its execution dependency is not.
        ordered = [each for cell in self._within(None) for each in cell.accesses if each.precedes(barrier)]
        waited = set(map(id, ordered))
        for cell in self._within(self._scope(barrier)):
            for each in cell.accesses:
                if each.writes and id(each) in waited:
                    each.available |= (each.stage, True) in source
                    each.visible |= target if each.available else set()
            if barrier.image is not None and barrier.old_layout not in ("UNDEFINED", cell.layout):
                raise Malformed(
                    f"a barrier's oldLayout is {barrier.old_layout}, and the layout is {cell.layout}."
                )
            if barrier.changes_layout:
                for each in cell.accesses:
                    if id(each) not in waited or (each.writes and not each.available):
                        yield _broken(WRITE_AFTER_WRITE if each.writes else WRITE_AFTER_READ, site, each.site)
                # A transition is a write that makes itself available.
                transition = _Access(site, None, True, available=True, visible=set(target))
                cell.accesses, cell.layout, cell.since = [transition], barrier.new_layout, site
                ordered.append(transition)
        for each in ordered:
            each.before |= holds_back(barrier)


def _between(earlier: _Access, later: _Access, latest: bool) -> Iterator[Broken]:
    """`latest` says that nothing came between the two."""
    ordered = later.stage in earlier.before
    if not earlier.writes:
        if later.writes and not ordered:
            yield _broken(WRITE_AFTER_READ, later.site, earlier.site)
    elif not (ordered and (later.stage, later.writes) in earlier.visible):
        # Depth and stencil may share their words. And once another access has stood between two writes,
        # the first need only be available.
        apart = bool(earlier.aspects) and earlier.aspects.isdisjoint(later.aspects)
        if latest or not (later.writes and ordered and earlier.available):
            hazard = WRITE_AFTER_WRITE if later.writes else READ_AFTER_WRITE
            yield _broken(hazard, later.site, earlier.site, certain=not apart)
