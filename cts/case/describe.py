"""A case in the words of the Vulkan API, as a failure shows it."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar, assert_never

from cts.case import commands as cmd
from cts.case.data import REMAINING, Color, Flags, Rect, Word, bits, float_word, hex_word
from cts.case.describe_resources import describe_resources, flag_names
from cts.case.program import (
    Attachment,
    Case,
    Conditional,
    Primary,
    RenderPass,
    Scope,
    Secondary,
    Step,
    Subpass,
)
from cts.case.walk import Context

T = TypeVar("T")
_MOST_ITEMS = 4
_MOST_STEPS = 40

_DEVICES = {
    "1.0": "a Vulkan 1.0 device",
    "unrestricted_depth": "VK_EXT_depth_range_unrestricted",
    "all_features": "every feature enabled",
}
_AFTER = {
    "batch": "in the same VkSubmitInfo as the one before",
    "semaphore": "after a semaphore",
    "fence": "after a fence",
    "reset": "the one before, after vkResetCommandBuffer",
    "begin": "the one before, begun again",
}
_SCOPES = {
    "initial": "before vkBeginCommandBuffer",
    "executable": "after vkEndCommandBuffer",
    "video_coding": "inside a video coding scope",
    "per_tile": "with per-tile execution enabled",
}
_SPOILS = {
    "commandBuffer": "commandBuffer is a handle of another type",
    "imageLayout": "the image is in another layout",
}


def describe(case: Case) -> list[str]:
    lines = []
    if count := len(case.preceding):
        lines.append(f"after {count} other case{'s' * (count > 1)} in the same batch")
    settings = _join(
        _DEVICES.get(case.device),
        case.family is not None and f"queue family {case.family}",
        case.protected and "a protected command buffer",
        case.synchronization2 and "synchronization2",
        case.barriers == "global" and "global memory barriers",
    )
    if settings:
        lines.append(f"with {settings}")
    return lines + describe_resources(case) + _steps(case, case.commands)


def _join(*parts: str | bool | None) -> str:
    return ", ".join(part for part in parts if isinstance(part, str) and part)


def _indent(lines: Iterable[str]) -> list[str]:
    return [f"  {line}" for line in lines]


def _list(items: Sequence[T], show: Callable[[T], str]) -> str:
    if len(items) <= _MOST_ITEMS:
        return f"[{', '.join(map(show, items))}]"
    shown = _MOST_ITEMS - 1
    return f"[{', '.join(map(show, items[:shown]))}, ... {len(items) - shown} more]"


def _steps(case: Case, steps: Sequence[Step]) -> list[str]:
    lines = [line for step in steps[:_MOST_STEPS] for line in _step(case, step)]
    if len(steps) > _MOST_STEPS:
        lines.append(f"... {len(steps) - _MOST_STEPS} more")
    return lines


def _step(case: Case, step: Step) -> list[str]:
    match step:
        case RenderPass():
            return _render_pass(case, step)
        case Primary() | Secondary() | Conditional() | Scope():
            return [f"{_heading(step)}:", *_indent(_steps(case, step.commands))]
        case cmd.Transition():
            arguments = _join(
                _image(case, step.image),
                step.discard and "oldLayout=UNDEFINED",
                f"newLayout={step.layout}",
                f"subresourceRange={_range(step.range)}",
            )
        case cmd.Draw():
            arguments = _join(
                f"viewport={_rect(step.viewport)}",
                f"scissor={_rect(step.scissor)}",
                step.color is not None and f"color={_color(step.color)}",
                step.depth is not None and f"depth={_depth(step.depth)}",
                step.stencil is not None and f"stencil={step.stencil}",
                step.reject and f"every fragment fails the {step.reject} test",
            )
        case cmd.Dispatch():
            arguments = _join(_buffer_pair(case, step.src, step.dst), f"copies {_region(step.region)}")
        case _:
            misuse = _join(*map(_spoil, step.spoil))
            return [f"{step.name}({_arguments(case, step)})" + (f" where {misuse}" if misuse else "")]
    return [f"{step.name}({arguments})"]


def _spoil(spoil: str) -> str:
    if spoil.endswith(("sType", "pNext")):
        return f"{spoil} is invalid"
    return _SPOILS.get(spoil, f"{spoil} is NULL")


def _heading(block: Primary | Secondary | Conditional | Scope) -> str:
    match block:
        case Primary():
            return _join(
                "primary command buffer",
                block.family is not None and f"queue family {block.family}",
                block.queue != 0 and f"queue {block.queue}",
                block.times == 0 and "never submitted",
                block.times > 1 and f"submitted {block.times} times",
                _AFTER.get(block.after),
            )
        case Secondary():
            return _join(
                "secondary command buffer",
                block.framebuffer and "inheriting the framebuffer",
                block.simultaneous and "SIMULTANEOUS_USE",
                block.joined and "in one call with the next",
            )
        case Conditional():
            arguments = _join(f"predicate={block.predicate}", block.inverted and "flags=INVERTED")
            outcome = "discards" if Context(conditional=block).discarded else "passes"
            return f"{block.name}({arguments}), which {outcome}"
        case Scope():
            return _SCOPES[block.state]
    assert_never(block)


def _arguments(case: Case, step: cmd.Command) -> str:
    match step:
        case cmd.FillBuffer():
            data = hex_word(bits(step.data))
            return _join(_dst(case, step.buffer), f"dstOffset={step.offset}, size={step.size}, data={data}")
        case cmd.UpdateBuffer():
            return _join(_dst(case, step.buffer), f"dstOffset={step.offset}", _update(step))
        case cmd.CopyBuffer():
            return _join(_buffer_pair(case, step.src, step.dst), f"pRegions={_list(step.regions, _region)}")
        case cmd.FillMemory():
            return f"{_address(case, step.dst, 'pDstRange', 'dstFlags')}, data={hex_word(bits(step.data))}"
        case cmd.UpdateMemory():
            return _join(_address(case, step.dst, "pDstRange", "dstFlags"), _update(step))
        case cmd.CopyMemory():
            return f"pRegions={_list(step.regions, lambda region: _memory_region(case, region))}"
        case cmd.ClearColorImage():
            return _image_clear(case, step, f"pColor={_color(step.color)}")
        case cmd.ClearDepthStencilImage():
            value = f"{{depth={_depth(step.depth)}, stencil={bits(step.stencil)}}}"
            return _image_clear(case, step, f"pDepthStencil={value}")
        case cmd.ClearAttachments():
            return f"pAttachments={_list(step.attachments, _clear)}, pRects={_list(step.rects, _clear_rect)}"
    raise TypeError(f"{step.name} has no description")


def _dst(case: Case, buffer: int) -> str:
    return f"dstBuffer=buffer {buffer}" if len(case.buffers) > 1 else ""


def _buffer_pair(case: Case, src: int, dst: int) -> str:
    return f"srcBuffer=buffer {src}, dstBuffer=buffer {dst}" if len(case.buffers) > 1 else ""


def _image(case: Case, image: int) -> str:
    return f"image=image {image}" if len(case.images) > 1 else ""


def _update(step: cmd.UpdateBuffer | cmd.UpdateMemory) -> str:
    if isinstance(step.data, int):
        data = f"pattern {step.data}"
    else:
        data = step.data[:32] + "..." * (len(step.data) > 32) + " repeated" * (len(step.data) < 2 * step.size)
    return f"dataSize={step.size}, pData={data}"


def _region(region: cmd.Region) -> str:
    return f"{{srcOffset={region.src_offset}, dstOffset={region.dst_offset}, size={region.size}}}"


def _address(case: Case, range: cmd.AddressRange, name: str, flags_name: str) -> str:
    if range.buffer is None:
        address = hex(range.offset)
    else:
        address = f"buffer{f' {range.buffer}' * (len(case.buffers) > 1)} + {range.offset}"
    flags = bool(range.flags) and f"{flags_name}={flag_names(range.flags)}"
    return _join(f"{name}={{address={address}, size={range.size}}}", flags)


def _memory_region(case: Case, region: cmd.MemoryRegion) -> str:
    src = _address(case, region.src, "srcRange", "srcFlags")
    return f"{{{src}, {_address(case, region.dst, 'dstRange', 'dstFlags')}}}"


def _image_clear(case: Case, step: cmd.ClearColorImage | cmd.ClearDepthStencilImage, value: str) -> str:
    layout = step.layout != "TRANSFER_DST_OPTIMAL" and f"imageLayout={step.layout}"
    return _join(_image(case, step.image), layout, value, f"pRanges={_list(step.ranges, _range)}")


def _range(range: cmd.Range) -> str:
    levels = "VK_REMAINING_MIP_LEVELS" if range.level_count == REMAINING else range.level_count
    fields = _join(
        f"aspectMask={flag_names(range.aspects)}",
        range.base_level != 0 and f"baseMipLevel={range.base_level}",
        levels != 1 and f"levelCount={levels}",
        _layers(range.base_layer, range.layer_count),
    )
    return f"{{{fields}}}"


def _layers(base: int, count: int | str) -> str:
    shown = "VK_REMAINING_ARRAY_LAYERS" if count == REMAINING else count
    return _join(base != 0 and f"baseArrayLayer={base}", count != 1 and f"layerCount={shown}")


def _color(color: Color) -> str:
    return f"({', '.join(map(str, color))})"


def _depth(depth: Word) -> str:
    return float_word(bits(depth))


def _rect(rect: Rect) -> str:
    return f"{rect.width}x{rect.height} at ({rect.x}, {rect.y})"


def _value(aspects: Flags, value: cmd.ClearValue) -> str:
    depth, stencil = "DEPTH" in aspects, "STENCIL" in aspects
    return _join(
        ("COLOR" in aspects or not (depth or stencil)) and f"color={_color(value.color)}",
        depth and f"depth={_depth(value.depth)}",
        stencil and f"stencil={bits(value.stencil)}",
    )


def _clear(clear: cmd.ClearAttachment) -> str:
    slot = (
        "COLOR" in clear.aspects or clear.color_attachment != 0
    ) and f"colorAttachment={clear.color_attachment}"
    return f"{{{_join(f'aspectMask={flag_names(clear.aspects)}', slot, _value(clear.aspects, clear.value))}}}"


def _clear_rect(rect: cmd.ClearRect) -> str:
    return f"{{{_join(_rect(rect.rect), _layers(rect.base_layer, rect.layer_count))}}}"


def _render_pass(case: Case, step: RenderPass) -> list[str]:
    layers = step.layers != 1 and f"{'layerCount' if step.dynamic else 'layers'}={step.layers}"
    body = [_attachment(case, step, index, each) for index, each in enumerate(step.attachments)]
    for index, subpass in enumerate(step.subpasses):
        name = f"subpass {index}" if not step.dynamic else "resumed" if index else "rendering"
        body += [f"{name} ({_subpass(subpass)}){':' * bool(subpass.commands)}"]
        body += _indent(_steps(case, subpass.commands))
        if index == 0 and step.suspended:
            body += ["while suspended:", *_indent(_steps(case, step.suspended))]
    return [f"{step.name}({_join(f'renderArea={_rect(step.area)}', layers)}):", *_indent(body)]


def _attachment(case: Case, step: RenderPass, index: int, view: Attachment) -> str:
    depth_stencil = any(index in (subpass.depth, subpass.stencil) for subpass in step.subpasses)
    cleared: Flags = ("DEPTH" if depth_stencil else "COLOR",) * (view.load_op == "CLEAR")
    cleared += ("STENCIL",) * (view.stencil_load_op == "CLEAR")
    return _join(
        f"attachment {index}: {f'image {view.image}' if len(case.images) > 1 else 'the image'}",
        view.plane is not None and f"plane {view.plane}",
        view.format and f"viewed as {view.format}",
        view.level != 0 and f"baseMipLevel={view.level}",
        _layers(view.base_layer, view.layer_count),
        view.general and "layout=GENERAL",
        view.load_op != "LOAD" and f"loadOp={view.load_op}",
        view.stencil_load_op != "LOAD" and f"stencilLoadOp={view.stencil_load_op}",
        bool(cleared) and _value(cleared, view.clear),
    )


def _subpass(subpass: Subpass) -> str:
    def slots(values: Sequence[int | None]) -> str:
        return f"[{', '.join('unused' if value is None else str(value) for value in values)}]"

    fields = _join(
        bool(subpass.colors) and f"pColorAttachments={slots(subpass.colors)}",
        subpass.depth is not None and f"depth={subpass.depth}",
        subpass.stencil is not None and f"stencil={subpass.stencil}",
        subpass.null_depth_stencil and "NULL for absent depth or stencil",
        subpass.view_mask != 0 and f"viewMask={subpass.view_mask:#b}",
        subpass.locations is not None and f"pColorAttachmentLocations={slots(subpass.locations)}",
    )
    return fields or "no attachments"
