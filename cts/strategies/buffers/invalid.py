"""Violations of the commands that take buffers, with the edits that the address commands share."""

from collections.abc import Callable, Iterator
from functools import partial

from msgspec.structs import replace

from cts.case import commands as cmd
from cts.case.capabilities import Capabilities
from cts.case.commands import Spoil
from cts.case.data import WHOLE_SIZE
from cts.case.resources import Handle
from cts.strategies.buffers.transfer import (
    INDEX,
    Side,
    Transfer,
    bind_unit,
    can_be_sparse,
    round_up,
    sparse,
    transfer,
    unit,
)
from cts.strategies.buffers.valid import COPIES, Kind
from cts.strategies.choices import Choices
from cts.strategies.sizes import MOST_UPDATE
from cts.strategies.violation import (
    Maker,
    Need,
    Setups,
    Violation,
    beyond,
    exists,
    name,
    needing,
    protection,
    violation,
)

Pair = tuple[Transfer, Transfer]
# Makes the broken transfer and its control.
Edit = Callable[[Kind, Side, Capabilities, Choices], Pair]


def maker(edit: Edit, kind: Kind, side: Side = "dst") -> Maker:
    def make(caps: Capabilities, choose: Choices) -> Setups:
        broken, control = edit(kind, side, caps, choose)
        return broken.setup(), control.setup()

    return make


def rule(
    kind: Kind,
    owner: str,
    tail: str,
    edit: Edit,
    *needs: Need,
    side: Side = "dst",
    also: tuple[str, ...] = (),
) -> Violation:
    return violation(owner, tail, maker(edit, kind, side), exists(kind), *needs, also=also)


def other(side: Side) -> Side:
    return "src" if side == "dst" else "dst"


def lacks_usage(kind: Kind, side: Side, caps: Capabilities, choose: Choices) -> Pair:
    base, needed = transfer(kind, caps, choose), f"TRANSFER_{side.upper()}"
    rest = choose.turn((f"TRANSFER_{other(side).upper()}", "UNIFORM_BUFFER", "VERTEX_BUFFER"))
    kept = tuple(usage for usage in base.buffer(side).usage if usage == "SHADER_DEVICE_ADDRESS")
    return base.with_buffer(side, usage=(rest, *kept)), base.with_buffer(side, usage=(needed, *kept))


def unbound(kind: Kind, side: Side, caps: Capabilities, choose: Choices) -> Pair:
    base = transfer(kind, caps, choose, apart=True)
    return base.with_buffer(side, memory=None, offset=0), base


def protected_in_unprotected(kind: Kind, side: Side, caps: Capabilities, choose: Choices) -> Pair:
    base = transfer(kind, caps, choose, apart=True)
    return base.protect(side), choose.way((base, replace(base.protect(side, "dst"), protected=True)))


def unprotected_in_protected(kind: Kind, side: Side, caps: Capabilities, choose: Choices) -> Pair:
    # A protected command buffer may read either kind of buffer.
    base = replace(transfer(kind, caps, choose, apart=True), protected=True)
    base = choose.way((base, base.protect("src")))
    return base, base.protect("dst")


def _handle(handles: tuple[Handle, ...], kind: Kind, side: Side, caps: Capabilities, choose: Choices) -> Pair:
    base = transfer(kind, caps, choose, apart=True)
    return base.with_buffer(side, handle=choose.way(handles)), base


invalid_handle = partial(_handle, ("destroyed", "null"))


def foreign(kind: Kind, side: Side, caps: Capabilities, choose: Choices) -> Pair:
    return _handle(("foreign",), kind, choose.way(tuple(INDEX)) if kind in COPIES else side, caps, choose)


def spoiled(member: Spoil) -> Edit:
    def edit(kind: Kind, side: Side, caps: Capabilities, choose: Choices) -> Pair:
        base = transfer(kind, caps, choose)
        return replace(base, spoil=(member,)), base

    return edit


def no_regions(kind: Kind, side: Side, caps: Capabilities, choose: Choices) -> Pair:
    base = transfer(kind, caps, choose)
    return replace(base, regions=()), replace(base, regions=base.regions[:1], edited=0)


def empty(kind: Kind, side: Side, caps: Capabilities, choose: Choices) -> Pair:
    base = transfer(kind, caps, choose, size=unit(kind))
    return base.with_size(0), base


def offset_outside(kind: Kind, side: Side, caps: Capabilities, choose: Choices) -> Pair:
    step = unit(kind)
    base = transfer(kind, caps, choose, size=step, slack={side: choose.below(step)})
    return base.with_range(side, offset=beyond(choose, base.buffer(side).size - 1, 64, step, step)), base


def overrun(kind: Kind, side: Side, caps: Capabilities, choose: Choices) -> Pair:
    step = unit(kind)
    base = transfer(kind, caps, choose, slack={side: choose.below(step), other(side): 4096})
    range = base.range(side)
    if choose.way((False, True)) and range.size > step:
        return base.with_range(side, offset=range.offset + step), base
    return base.with_size(beyond(choose, range.size, 64, step, range.offset)), base


def offset_unaligned(kind: Kind, side: Side, caps: Capabilities, choose: Choices) -> Pair:
    base = transfer(kind, caps, choose, slack={"dst": 4})
    return base.with_range("dst", offset=base.range("dst").offset + choose.way((1, 2, 3))), base


def size_unaligned(kind: Kind, side: Side, caps: Capabilities, choose: Choices) -> Pair:
    base = transfer(kind, caps, choose)
    return base.with_size(base.range("dst").size - choose.way((1, 2, 3))), base


def update_too_large(kind: Kind, side: Side, caps: Capabilities, choose: Choices) -> Pair:
    base = transfer(kind, caps, choose, size=MOST_UPDATE, slack={"dst": 4 * MOST_UPDATE})
    size = 2 * MOST_UPDATE if choose.way((False, True)) else beyond(choose, MOST_UPDATE, 64, 4)
    return replace(base.with_size(size), data_size=choose.pick((MOST_UPDATE, 4))), base


def _shifted_alias(base: Transfer, caps: Capabilities, choose: Choices) -> tuple[Transfer, int]:
    """Puts both buffers in one memory, and returns how far into the destination buffer the source starts.

    All of the source's regions come to lie after all of the destination's.
    """
    dst, src = base.buffer("dst"), base.buffer("src")
    shift = round_up(dst.size, bind_unit(caps))
    how = choose.way(("same", "alias", "sparse") if can_be_sparse(caps) else ("same", "alias"))
    whole = replace(dst, size=shift + src.size, memory=0, offset=0)
    if how == "same":
        moved = (replace(e, src=replace(e.src, buffer=0, offset=e.src.offset + shift)) for e in base.regions)
        return replace(base, buffers=(whole,), regions=tuple(moved)), 0
    whole = sparse(whole, 0, caps) if how == "sparse" else whole
    return replace(base, buffers=(whole, replace(src, memory=0, offset=shift))), shift


def source_meets_destination(kind: Kind, side: Side, caps: Capabilities, choose: Choices) -> Pair:
    """The edited region's destination touches the sources from below or from above, or reaches into them."""
    base, shift = _shifted_alias(transfer(kind, caps, choose, slack={"src": 64}, apart=True), caps, choose)
    size = base.range("dst").size
    touching = shift + min(region.src.offset for region in base.regions) - size
    into = choose.way((1, size, choose.between(1, size)))
    if choose.way((False, True)):
        # The last source is that region's own.
        touching, into = shift + base.range("src").offset + size, -into
    return base.with_range("dst", offset=touching + into), base.with_range("dst", offset=touching)


def _neighbours_meet(kind: Kind, side: Side, caps: Capabilities, choose: Choices) -> Pair:
    """The edited region begins where the range before it ends, or reaches back into it."""
    base = transfer(kind, caps, choose, least_regions=2)
    ranges = [getattr(each, side) for i, each in enumerate(base.regions) if i != base.edited]
    before = max(ranges, key=lambda range: range.offset)
    end = before.offset + before.size
    back = choose.way((1, before.size))
    return base.with_range(side, offset=end - back), base.with_range(side, offset=end)


def source_overlaps(kind: Kind, side: Side, caps: Capabilities, choose: Choices) -> Pair:
    return choose.way((source_meets_destination, _neighbours_meet))(kind, "src", caps, choose)


def _fill_offset_outside(caps: Capabilities, choose: Choices) -> Setups:
    broken, control = maker(offset_outside, cmd.FillBuffer)(caps, choose)
    if not choose.way((False, True)):
        return broken, control
    return (
        replace(broken, command=replace(broken.command, size=WHOLE_SIZE)),
        replace(control, command=replace(control.command, size=WHOLE_SIZE)),
    )


def _transfer_only(caps: Capabilities) -> list[int]:
    return [
        each
        for each in caps.families_with("TRANSFER")
        if each not in caps.families_with("GRAPHICS", "COMPUTE")
    ]


def _fill_on_old_transfer_queue(caps: Capabilities, choose: Choices) -> Setups:
    setup = replace(transfer(cmd.FillBuffer, caps, choose).setup(), device="1.0")
    family = choose.pick(caps.families_with("GRAPHICS", "COMPUTE"))
    return replace(setup, family=choose.pick(_transfer_only(caps))), replace(setup, family=family)


def _fill() -> Iterator[Violation]:
    owner = name(cmd.FillBuffer)
    fill = partial(rule, cmd.FillBuffer, owner)
    yield violation(owner, "dstOffset-00024", _fill_offset_outside)
    yield fill("dstOffset-00025", offset_unaligned)
    yield fill("size-00026", empty)
    yield fill("size-00027", overrun)
    yield fill("size-00028", size_unaligned)
    yield fill("dstBuffer-00029", lacks_usage)
    yield fill("dstBuffer-00031", unbound)
    yield fill("commandBuffer-01811", protected_in_unprotected, protection)
    yield fill("commandBuffer-01812", unprotected_in_protected, protection)
    yield fill("dstBuffer-parameter", invalid_handle)
    yield fill("commonparent", foreign)
    queue = needing(_transfer_only, "a queue family with transfer, but neither graphics nor compute")
    yield violation(owner, "apiVersion-07894", _fill_on_old_transfer_queue, queue)


def _update() -> Iterator[Violation]:
    update = partial(rule, cmd.UpdateBuffer, name(cmd.UpdateBuffer))
    yield update("dstOffset-00032", offset_outside)
    yield update("dataSize-00033", overrun, also=("dataSize-00037",))
    yield update("dstBuffer-00034", lacks_usage)
    yield update("dstBuffer-00035", unbound)
    yield update("dstOffset-00036", offset_unaligned)
    yield update("dataSize-00037", update_too_large, also=("dataSize-00033",))
    yield update("dataSize-00038", size_unaligned)
    yield update("commandBuffer-01813", protected_in_unprotected, protection)
    yield update("commandBuffer-01814", unprotected_in_protected, protection)
    yield update("dstBuffer-parameter", invalid_handle)
    yield update("pData-parameter", spoiled("pData"))
    yield update("dataSize-arraylength", empty)
    yield update("commonparent", foreign)


def _copy(kind: Kind, info_owner: str, region_owner: str) -> Iterator[Violation]:
    command, info = partial(rule, kind, name(kind)), partial(rule, kind, info_owner)
    yield command("commandBuffer-01822", protected_in_unprotected, protection, side="src")
    yield command("commandBuffer-01823", protected_in_unprotected, protection)
    yield command("commandBuffer-01824", unprotected_in_protected, protection)
    yield info("srcOffset-00113", offset_outside, side="src")
    yield info("dstOffset-00114", offset_outside)
    # A size that wraps fits no buffer that is cheap to allocate.
    yield info("size-00115", overrun, side="src", also=("size-00116",))
    yield info("size-00116", overrun, also=("size-00115",))
    yield info("pRegions-00117", source_meets_destination)
    yield info("pRegions-12482", _neighbours_meet)
    yield info("srcBuffer-00118", lacks_usage, side="src")
    yield info("srcBuffer-00119", unbound, side="src")
    yield info("dstBuffer-00120", lacks_usage)
    yield info("dstBuffer-00121", unbound)
    yield info("srcBuffer-parameter", invalid_handle, side="src")
    yield info("dstBuffer-parameter", invalid_handle)
    yield info("pRegions-parameter", spoiled("pRegions"))
    yield info("regionCount-arraylength", no_regions)
    yield info("commonparent", foreign)
    yield rule(kind, region_owner, "size-01988", empty)


def headers(kind: Kind, info_owner: str, region_owner: str) -> Iterator[Violation]:
    yield rule(kind, info_owner, "sType-sType", spoiled("sType"))
    yield rule(kind, info_owner, "pNext-pNext", spoiled("pNext"))
    yield rule(kind, region_owner, "sType-sType", spoiled("pRegions.sType"))
    yield rule(kind, region_owner, "pNext-pNext", spoiled("pRegions.pNext"))


def violations() -> Iterator[Violation]:
    yield from _fill()
    yield from _update()
    yield from _copy(cmd.CopyBuffer, "vkCmdCopyBuffer", "VkBufferCopy")
    yield from _copy(cmd.CopyBuffer2, "VkCopyBufferInfo2", "VkBufferCopy2")
    yield from headers(cmd.CopyBuffer2, "VkCopyBufferInfo2", "VkBufferCopy2")
    yield rule(cmd.CopyBuffer2, "vkCmdCopyBuffer2", "pCopyBufferInfo-parameter", spoiled("pCopyBufferInfo"))
