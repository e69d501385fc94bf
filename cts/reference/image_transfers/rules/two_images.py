"""What the rules of copies between images, blits and resolves have in common."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from msgspec.structs import replace

from cts.case.image_transfers import ImageToImage
from cts.case.program import Case
from cts.case.regions import ImageRegion, Layers
from cts.case.step import Spoil
from cts.reference.image_transfers.rules import sides
from cts.reference.image_transfers.rules.overlap import (
    Box,
    boxes_of,
    layer_box,
    meet,
    places_meet,
    texel_boxes,
)
from cts.reference.image_transfers.rules.places import Level, Place, Triple, size_adjusted
from cts.reference.image_transfers.rules.sides import CallRules, Operand, SideRules
from cts.reference.image_transfers.rules.tables import DST, SIDES, SRC, Table
from cts.reference.model import MAYBE, Breach, Call, Found, maybe

Pairs = Sequence[tuple[Place, Place]]
OverlapRule = Callable[[Any, Pairs], Breach]
_LAYOUT_SPOILS: tuple[Spoil, Spoil] = ("srcImageLayout", "dstImageLayout")


def share_memory(command: ImageToImage, case: Case) -> bool:
    owners = {
        each if case.images[each].reuses is None else case.images[each].reuses
        for each in (command.src, command.dst)
    }
    return len(owners) == 1


def reads_what_it_writes(command: ImageToImage, pairs: Pairs, sampled: Iterable[Box] = ()) -> Breach:
    """`sampled` are further texels that an implementation may read."""
    level = pairs[0][SRC].level
    case = level.call.case
    if not share_memory(command, case):
        return False
    src, dst = level.image, case.images[command.dst]
    # Only twins with the flag ALIAS are known to lay their texels out alike.
    alike = "ALIAS" in src.flags and replace(src, reuses=None) == replace(dst, reuses=None)
    if command.src != command.dst and not alike:
        return MAYBE
    written = [box for _, place in pairs for box in boxes_of(place, DST)]
    if meet([*written, *(box for place, _ in pairs for box in boxes_of(place, SRC))]):
        return True
    return maybe(bool(further := list(sampled)) and meet(written + further))


def writes_twice(command: ImageToImage, pairs: Pairs) -> Breach:
    return places_meet([place for _, place in pairs])


def one_subresource_needs_general(command: ImageToImage, src: Operand, dst: Operand) -> Breach:
    if command.src != command.dst or {src.layout, dst.layout} <= {"GENERAL", "SHARED_PRESENT"}:
        return False
    image = src.image
    for one, other in zip(src.subresources, dst.subresources, strict=True):
        if meet((layer_box(image, one, SRC), layer_box(image, other, DST))):
            return True
    # It is open whether the rule speaks of the source of one region and the destination of another.
    return maybe(src.contested)


def placed(region: ImageRegion, src: Level, dst: Level, adjust: bool) -> tuple[Place, Place]:
    one, other, extent = region.src_offset, region.dst_offset, region.extent
    size, start = (extent.width, extent.height, extent.depth), (other.x, other.y, other.z)
    return (
        Place(src, (one.x, one.y, one.z), size),
        Place(dst, start, size_adjusted(size, src, dst, start) if adjust else size),
    )


class TwoImageRules:
    def __init__(
        self,
        command: str,
        side: Callable[[str, int], SideRules],
        place: Callable[[Any, Level, Level], tuple[Place, Place]],
        *,
        images: dict[str, Callable[[Any, Operand, Operand], Breach]],
        levels: dict[str, Callable[[Level, Level], Breach]],
        places: dict[str, Callable[[Place, Place], Breach]],
        overlap: dict[str, OverlapRule],
        unreachable: dict[str, str],
        without_graphics: dict[str, Callable[[Level, Level], Breach]] | None = None,
    ) -> None:
        self._call, self._sides, self._place = (
            CallRules(command),
            [side(command, each) for each in SIDES],
            place,
        )
        self._images: Table[Any, Operand, Operand] = Table(command, images)
        self._levels: Table[Level, Level] = Table(command, levels)
        self._queue: Table[Level, Level] = Table(command, without_graphics or {})
        self._places: Table[Place, Place] = Table(command, places)
        self._overlap: Table[Any, Pairs] = Table(command, overlap)
        self.spoilable: tuple[Spoil, ...] = (*_LAYOUT_SPOILS, *self._call.spoilable)
        self.unreachable = unreachable | self._sides[SRC].unreachable | self._sides[DST].unreachable

    def judge(self, command: ImageToImage, call: Call, found: Found) -> None:
        src, dst = call.case.images[command.src], call.case.images[command.dst]
        if not self._call.judge(found, command, src, dst):
            return
        regions, known = sides.regions_of(command), src.handle == dst.handle == "valid"
        source, target = _operands(command, regions, call)
        reads, writes = self._sides
        reads.judge_image(found, source)
        writes.judge_image(found, target)
        self._images.judge(found, known, command, source, target)

        mistakes: Found = {}
        sources, targets = reads.levels(mistakes, source), writes.levels(mistakes, target)
        for one, other in dict.fromkeys(zip(source.subresources, target.subresources, strict=True)):
            self._levels.judge(mistakes, known, sources[one], targets[other])
            if "GRAPHICS" not in call.family.flags:
                self._queue.judge(found, known, sources[one], targets[other])
        pairs = [self._place(each, sources[each.src], targets[each.dst]) for each in regions]
        for read, written in pairs:
            reads.judge_place(mistakes, read)
            writes.judge_place(mistakes, written)
            self._places.judge(mistakes, known, read, written)
        sides.add(found, mistakes)
        if len(pairs) > 1 or (pairs and share_memory(command, call.case)):
            if mistakes:
                self._overlap.doubt(found)
            else:
                self._overlap.judge(found, known, command, pairs)


def _operands(command: ImageToImage, regions: Sequence[Any], call: Call) -> Iterator[Operand]:
    images = call.case.images[command.src], call.case.images[command.dst]
    layouts = command.src_layout, command.dst_layout
    named = [each.src for each in regions], [each.dst for each in regions]
    spoiled = [each in command.spoil for each in _LAYOUT_SPOILS]
    contested = False
    if command.src == command.dst:
        if any(spoiled):
            # The whole image is then left in another layout.
            contested = True
        elif layouts[SRC] != layouts[DST]:
            contested = meet({layer_box(images[side], each, side) for side in SIDES for each in named[side]})
    for side in SIDES:
        yield Operand(
            images[side], call, sides.USAGES[side], layouts[side], named[side], spoiled[side], contested
        )


def undefined_result(
    command: ImageToImage, case: Case, written: Iterable[tuple[Layers, Triple, Triple]] = ()
) -> str | None:
    """`written` are the destinations of a command that has no rule against their overlap."""
    if command.src != command.dst and share_memory(command, case):
        return "its images share memory, so using one leaves the other undefined."
    image = case.images[command.dst]
    if len(command.regions) > 1 and meet(
        box for at, each in enumerate(written) for box in texel_boxes(image, *each, at)
    ):
        return "its destinations overlap, and regions are written in no defined order."
    return None
