"""The facts of image clears, attachment clears and clears on load."""

import math
import struct
from functools import lru_cache

from cts.case import commands as cmd
from cts.case.data import REMAINING, Flags, Rect, as_float, bits
from cts.case.program import Attachment, Case, RenderPass, Subpass
from cts.case.subresources import view_format
from cts.case.targets import cleared_attachments
from cts.case.walk import Context
from cts.spec.formats import FORMATS

Value = str | int | float | bool
Fact = tuple[str, Value]

# The largest finite value of each float width, and the smallest normal one.
_FLOATS = {9: (65408.0, 2.0**-15), 10: (64512.0, 2.0**-14), 11: (65024.0, 2.0**-14), 16: (65504.0, 2.0**-14)}
_FLOAT32 = (math.inf, 2.0**-126)


def image_clear_facts(case: Case, step: cmd.ClearColorImage | cmd.ClearDepthStencilImage) -> list[Fact]:
    image = case.images[step.image]
    if isinstance(step, cmd.ClearColorImage):
        value = cmd.ClearValue(color=step.color)
    else:
        value = cmd.ClearValue(depth=step.depth, stencil=step.stencil)
    found = _image(case, step.image)
    found += ("layout", step.layout), ("range_count", len(step.ranges))
    for aspects in {each.aspects for each in step.ranges} or {()}:
        found += _format(image.format, aspects, value)
    for each in step.ranges:
        levels, layers = len(each.levels(image.levels)), len(each.layers(image.layers))
        counts = {"levels": each.level_count, "layers": each.layer_count}
        remaining = [name for name, count in counts.items() if count == REMAINING]
        found += [("remaining", name) for name in remaining or ["none"]]
        found += (
            ("base_level", each.base_level),
            ("level_count", levels),
            ("base_layer", each.base_layer),
            ("layer_count", layers),
            ("whole_image", (levels, layers) == (image.levels, image.layers)),
        )
    return found


def attachment_clear_facts(
    case: Case, step: cmd.ClearAttachments, context: Context, image: int | None
) -> list[Fact]:
    render_pass = context.render_pass
    found: list[Fact] = [("attachment_count", len(step.attachments)), ("rect_count", len(step.rects))]
    for each in step.rects:
        found += (
            ("base_layer", each.base_layer),
            ("layer_count", each.layer_count),
            ("rect_width", each.rect.width),
            ("rect_height", each.rect.height),
        )
    if render_pass is None:
        return found + [("aspects", aspect) for clear in step.attachments for aspect in clear.aspects]

    found += _render_pass(render_pass) + _subpass(render_pass, context.subpass_index)
    found += [("rect_equals_area", each.rect == render_pass.area) for each in step.rects]
    for clear in step.attachments:
        targets = cleared_attachments(context.subpass, clear)
        for position in {position for _, position in targets}:
            view = None if position is None else render_pass.attachments[position]
            if image is not None and (view is None or view.image != image):
                continue
            aspects = tuple(aspect for aspect, target in targets if target == position)
            found.append(("unused_attachment", view is None))
            if "COLOR" in aspects:
                found.append(("color_attachment", clear.color_attachment))
            if view is None:
                found += [("aspects", aspect) for aspect in aspects]
                if context.subpass and context.subpass.null_depth_stencil:
                    found += [("null_aspects", aspect) for aspect in aspects if aspect != "COLOR"]
            else:
                found += _view(case, view, render_pass.area, aspects, clear.value)
    return found


def load_facts(case: Case, step: RenderPass, image: int | None) -> list[Fact]:
    found = _render_pass(step)
    count = 0
    for position, view in enumerate(step.attachments):
        format = FORMATS[view_format(case.images[view.image], view)]
        aspects = tuple(aspect for aspect in format.aspects if _load_op(view, aspect) == "CLEAR")
        count += bool(aspects)
        if not aspects or image not in (None, view.image):
            continue
        found += _view(case, view, step.area, aspects, view.clear)
        first = next(index for index, subpass in enumerate(step.subpasses) if _uses(subpass, position))
        found += _subpass(step, first)
        colors = step.subpasses[first].colors
        found += [("color_attachment", slot) for slot, used in enumerate(colors) if used == position]
    return [*found, ("attachment_count", count), ("layer_count", step.layers)]


def _uses(subpass: Subpass, position: int) -> bool:
    return position in (*subpass.colors, subpass.depth, subpass.stencil)


def _load_op(view: Attachment, aspect: str | int) -> str:
    return view.stencil_load_op if aspect == "STENCIL" else view.load_op


def _render_pass(step: RenderPass) -> list[Fact]:
    return [
        ("dynamic_rendering", step.dynamic),
        ("subpass_count", len(step.subpasses)),
        ("area_offset", (step.area.x, step.area.y) != (0, 0)),
    ]


def _subpass(step: RenderPass, index: int) -> list[Fact]:
    subpass = step.subpasses[index]
    mask = subpass.view_mask
    return [
        ("subpass_index", index),
        ("multiview", mask != 0),
        ("view_mask", mask),
        ("view_mask_gaps", mask & (mask + 1) != 0),
        ("remapped", subpass.locations not in (None, tuple(range(len(subpass.colors))))),
    ]


def _view(case: Case, view: Attachment, area: Rect, aspects: Flags, value: cmd.ClearValue) -> list[Fact]:
    image = case.images[view.image]
    width, height, _ = image.level_extent(view.level)
    if view.plane is not None:
        plane = FORMATS[image.format].planes[view.plane]
        width, height = width // plane.width_divisor, height // plane.height_divisor
    return [
        *_image(case, view.image),
        *_format(view_format(image, view), aspects, value),
        *(("load_op", _load_op(view, aspect)) for aspect in aspects),
        ("layout", "GENERAL" if view.general else "ATTACHMENT_OPTIMAL"),
        ("base_level", view.level),
        ("view_base_layer", view.base_layer),
        ("view_layer_count", view.layer_count),
        ("view_reinterprets", view.format not in (None, image.format)),
        ("plane", "none" if view.plane is None else view.plane),
        ("area_covers_view", area == Rect(0, 0, width, height)),
    ]


def _image(case: Case, index: int) -> list[Fact]:
    image = case.images[index]
    found: list[Fact] = [
        ("image_format", image.format),
        ("image_type", image.type),
        ("tiling", image.tiling),
        ("separate_stencil_usage", image.stencil_usage is not None),
        ("samples", image.samples),
        ("levels", image.levels),
        ("layers", image.layers),
        ("width", image.extent[0]),
        ("height", image.extent[1]),
        ("depth", image.extent[2]),
        ("image_offset", image.offset),
        ("read_back", "shader" if image.fetched else "copy"),
        ("aliased", image.reuses is not None or any(other.reuses == index for other in case.images)),
        *(("image_flags", flag) for flag in image.flags or ("none",)),
        *(("usage", flag) for flag in image.usage),
    ]
    if image.handle != "valid":
        found.append(("misuse", image.handle))
    if not image.bound:
        found.append(("misuse", "unbound"))
    return found


@lru_cache(maxsize=1024)
def _format(name: str, aspects: Flags, value: cmd.ClearValue) -> tuple[Fact, ...]:
    format = FORMATS[name]
    found: list[Fact] = [
        ("format", name),
        ("texel_size", format.block_size),
        (
            "one_aspect_of_two",
            "STENCIL" in format.aspects
            and len(set(format.aspects) - set(aspects)) == 1 < len(format.aspects),
        ),
        *(("aspects", aspect) for aspect in aspects),
        *(("format_aspects", aspect) for aspect in format.aspects),
    ]
    for part in format.components:
        aspect = {"D": "DEPTH", "S": "STENCIL"}.get(part.name, "COLOR")
        if aspect not in aspects:
            continue
        found += ("numeric_type", part.numeric), ("component_bits", part.bits)
        number = _number(value, part.name, part.numeric, part.bits)
        if number is not None:
            found.append(("value_class", _value_class(number, part.numeric, part.bits)))
            if not math.isnan(number):
                found.append((f"{aspect.lower()}_value", number))
    return tuple(found)


def _number(value: cmd.ClearValue, component: str, numeric: str, width: int) -> float | None:
    """What the clear value gives a component; None where it has no room for it."""
    if component in "DS":
        return as_float(bits(value.depth)) if component == "D" else bits(value.stencil)
    index = "RGBA".index(component)
    words = value.color[2 * index : 2 * index + 2] if width == 64 else value.color[index : index + 1]
    if not words:
        return None
    raw = b"".join(bits(word).to_bytes(4, "little") for word in words)
    if numeric in ("UINT", "SINT"):
        return int.from_bytes(raw, "little", signed=numeric == "SINT")
    return float(struct.unpack("<d" if width == 64 else "<f", raw)[0])


def _value_class(number: float, numeric: str, width: int) -> str:
    if not math.isfinite(number):
        return "nan" if math.isnan(number) else "infinite"
    if number in (0, 1):
        return "one" if number else "zero"
    largest, normal = _FLOATS.get(width, _FLOAT32) if "FLOAT" in numeric else _FLOAT32
    half = 1 << width >> 1
    low, high = {
        "UINT": (0, 2 * half - 1),
        "USCALED": (0, 2 * half - 1),
        "SINT": (-half, half - 1),
        "SSCALED": (-half, half - 1),
        "SNORM": (-1, 1),
        "UFLOAT": (0, largest),
        "SFLOAT": (-largest, largest),
    }.get(numeric, (0, 1))
    if not low <= number <= high:
        return "out_of_range"
    if width < 64 and abs(number) < normal:
        return "subnormal"
    return "negative" if number < 0 else "in_range"
