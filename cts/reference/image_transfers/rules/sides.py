"""The rules that each of the commands has about an image, its layout, its regions and its pointers."""

from collections.abc import Callable, Sequence
from typing import Any, cast

import msgspec

from cts.case.capabilities import QUEUE_COPY_FEATURES
from cts.case.data import REMAINING, Name
from cts.case.regions import Layers
from cts.case.resources import Image
from cts.case.step import Command, Spoil
from cts.reference import predicates
from cts.reference.image_transfers.rules.places import (
    DEPTH_STENCIL,
    TEXEL,
    Level,
    Place,
    PlaceRule,
    against_granularity,
)
from cts.reference.image_transfers.rules.tables import Table, info_pointer, parents
from cts.reference.model import MAYBE, Breach, Call, Found, Rules, maybe
from cts.reference.predicates import COLOR, DEPTH, METADATA, STENCIL, Resource
from cts.spec.enums import IMAGE_ASPECT
from cts.spec.vuids import owners_of, vuid_of

NAMES, USAGES = ("src", "dst"), ("TRANSFER_SRC", "TRANSFER_DST")


class Operand(msgspec.Struct, frozen=True, gc=False):
    """An image as a command's source or destination."""

    image: Image
    call: Call
    usage: str
    layout: Name
    subresources: Sequence[Layers]
    # The case leaves the image in another layout.
    spoiled: bool
    # The other side names one of the same subresources, and another layout.
    contested: bool = False

    @property
    def mask(self) -> int:
        return IMAGE_ASPECT.mask(tuple({name for each in self.subresources for name in each.aspects}))


OperandRule = Callable[[Operand], Breach]


def of_image(predicate: Callable[[Image, Call], Breach]) -> OperandRule:
    return lambda operand: predicate(operand.image, operand.call)


def format_lacks(feature: str) -> OperandRule:
    return of_image(predicates.format_lacks(feature))


protected_in_unprotected = of_image(predicates.protected_in_unprotected)
unprotected_in_protected = of_image(predicates.unprotected_in_protected)


def unbound(operand: Operand) -> Breach:
    return not operand.image.bound


def subsampled(operand: Operand) -> Breach:
    return "SUBSAMPLED" in operand.image.flags


def multisampled(operand: Operand) -> Breach:
    return operand.image.samples > 1


def lacks_usage(operand: Operand) -> Breach:
    """Only vkCmdCopyImage says how a separate stencil usage counts."""
    image, usage = operand.image, operand.usage
    if image.stencil_usage is None or (usage in image.usage) == (usage in image.stencil_usage):
        return usage not in image.usage
    if usage in image.usage:
        return maybe(operand.mask & STENCIL != 0)
    return operand.mask != STENCIL or MAYBE


def in_another_layout(operand: Operand) -> Breach:
    image = operand.image
    if operand.contested or not predicates.can_be_in(image, operand.layout, operand.usage):
        return MAYBE
    if not operand.spoiled:
        return False
    levels = (Level.of(image, each, operand.call) for each in operand.subresources)
    return any(e.exists and 0 < e.count <= image.layers - e.layers.base_layer for e in levels) or MAYBE


def unsuitable_layout(operand: Operand) -> Breach:
    return operand.layout not in ("GENERAL", "SHARED_PRESENT", f"{operand.usage}_OPTIMAL")


def without_graphics(mask: int, call: Call) -> Breach:
    """For an aspect that only a graphics queue can copy to or from other data."""
    if "GRAPHICS" in call.family.flags:
        return False
    return mask in (DEPTH, STENCIL) or maybe(mask & DEPTH_STENCIL != 0)


def lacks_queue_feature(aspect: int, queue: str, mask: int, call: Call) -> Breach:
    """`queue` is the most that the family can do: COMPUTE or TRANSFER."""
    best = next((each for each in ("GRAPHICS", "COMPUTE", "TRANSFER") if each in call.family.flags), None)
    if best != queue or not mask & aspect:
        return False
    return (mask == aspect and QUEUE_COPY_FEATURES not in call.caps.features) or MAYBE


# In the order of the numbers of their rules.
QUEUE_FEATURES = [(aspect, queue) for aspect in (DEPTH, STENCIL) for queue in ("COMPUTE", "TRANSFER")]

_SUBRESOURCE: dict[str, Callable[[Level], Breach]] = {
    "aspectMask-00167": lambda level: level.mask & COLOR != 0 and level.mask & DEPTH_STENCIL != 0,
    "aspectMask-00168": lambda level: level.mask & METADATA != 0,
    "aspectMask-02247": lambda level: predicates.names_memory_plane(level.mask, level.call),
    "aspectMask-parameter": lambda level: predicates.invalid_aspect(level.mask, level.call),
    "layerCount-09243": lambda level: level.layers.layer_count == REMAINING and not level.has("maintenance5"),
    "layerCount-01700": lambda level: level.layers.layer_count == 0,
}


class SideRules:
    """A command's rules about one of its images."""

    def __init__(
        self,
        command: str,
        side: int,
        *,
        image: dict[str, OperandRule],
        level: dict[str, Callable[[Level], Breach]],
        bounds: dict[str, PlaceRule],
        blocks: dict[str, PlaceRule] | None = None,
        granularity: str | None = None,
        member: str | None = None,
    ) -> None:
        """`member` is the regions' VkImageSubresourceLayers, if it is not named after the side."""
        name = NAMES[side]
        layout = {f"{name}ImageLayout-parameter": lambda e: predicates.invalid_layout(e.layout, e.call)}
        self._handle: Table[Resource, Call] = Table(
            command, {f"{name}Image-parameter": predicates.invalid_handle}
        )
        self._image: Table[Operand] = Table(command, image | layout)
        # The rule that the member is valid is broken only along with one that says how it is not.
        valid = vuid_of(command, f"{member or name + 'Subresource'}-parameter")
        self.unreachable = {valid: "only the more specific rules of VkImageSubresourceLayers can break it"}
        self._subresource: Table[Level] = Table(command, _SUBRESOURCE, (valid.removeprefix("VUID-"),))
        self._level: Table[Level] = Table(command, level)
        self._bounds: Table[Place] = Table(command, bounds)
        self._blocks: Table[Place] = Table(command, blocks or {})
        self._granularity: Table[Place] = Table(
            command, {granularity: against_granularity} if granularity else {}
        )

    def judge_image(self, found: Found, operand: Operand) -> None:
        if not (known := operand.image.handle == "valid"):
            self._handle.judge(found, True, operand.image, operand.call)
        self._image.judge(found, known, operand)

    def levels(self, found: Found, operand: Operand) -> dict[Layers, Level]:
        """Judges each subresource once, however many regions name it."""
        image, levels = operand.image, {}
        for layers in dict.fromkeys(operand.subresources):
            levels[layers] = level = Level.of(image, layers, operand.call)
            self._subresource.judge(found, True, level)
            self._level.judge(found, image.handle == "valid", level)
        return levels

    def judge_place(self, found: Found, place: Place) -> None:
        level = place.level
        known = level.image.handle == "valid"
        if not level.exists:
            self._bounds.doubt(found)
        elif not place.inside:
            self._bounds.judge(found, known, place)
        if level.format.block_extent != TEXEL:
            broken: Found = {}
            self._blocks.judge(broken, known and level.exists, place)
            if broken:
                add(found, broken)
                # Even the finest granularity is scaled up to a compressed block.
                self._granularity.doubt(found)
        if level.call.family.granularity != TEXEL:
            if level.exists:
                self._granularity.judge(found, known and level.call.family.transfers, place)
            else:
                self._granularity.doubt(found)


class CallRules:
    """The implicit rules about a command's pointers, structure headers and the parents of its handles."""

    def __init__(self, command: str) -> None:
        _, info, region = owners_of(command)
        self._second = second = info != command
        self._pointer = cast(Spoil, info_pointer(command))
        self.spoilable: tuple[Spoil, ...] = (
            (self._pointer, *predicates.INFO_SPOILS) if second else ("pRegions",)
        )
        self._array: Table[Command] = Table(
            command, predicates.array_rules("pRegions", "regionCount", "regions")
        )
        self._parents: Table[set[str]] = Table(command, {"commonparent": self._other_parent})
        if second:
            self._null: Rules[Command] = Rules(
                command, {f"{self._pointer}-parameter": predicates.spoiled(self._pointer)}
            )
            self._info: Rules[Command] = Rules(info, predicates.header_rules(), parents(command, info))
            self._region: Rules[Command] = Rules(
                region, predicates.header_rules("pRegions.sType", "pRegions.pNext"), parents(command, region)
            )

    def _other_parent(self, handles: set[str]) -> Breach:
        # An info structure compares its handles with each other, and not with the command buffer.
        return (handles == {"valid", "foreign"} if self._second else "foreign" in handles) or MAYBE

    def judge(self, found: Found, command: Any, one: Resource, other: Resource) -> bool:
        """Whether the call has any parameters to judge."""
        if self._second and command.spoil:
            self._null.judge(found, True, command)
            if self._pointer in command.spoil:
                return False
            self._info.judge(found, True, command)
            if regions_of(command):
                self._region.judge(found, True, command)
        if command.spoil or not command.regions:
            self._array.judge(found, True, command)
        if one.handle != "valid" or other.handle != "valid":
            self._parents.judge(found, True, {one.handle, other.handle})
        return True


def regions_of(command: Any) -> Sequence[Any]:
    return () if "pRegions" in command.spoil else cast(Sequence[Any], command.regions)


def add(found: Found, more: Found) -> None:
    for vuid, certain in more.items():
        found[vuid] = certain or found.get(vuid, False)


def reasons(command: str, why: str, *tails: str) -> dict[str, str]:
    return {vuid_of(command, tail): why for tail in tails}


NO_ROTATION = "needs VK_QCOM_rotated_copy_commands, which cases do not use"
