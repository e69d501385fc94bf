"""Violations of the rules of the two image clears, and of VkImageSubresourceRange."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from msgspec.structs import replace

from cts.case.capabilities import Capabilities
from cts.case.commands import Spoil
from cts.case.data import REMAINING, Name
from cts.case.resources import Handle
from cts.spec.enums import IMAGE_ASPECT, IMAGE_LAYOUT
from cts.spec.formats import FORMATS, Format
from cts.strategies.choices import Choices
from cts.strategies.image_clears.editable import (
    Clear,
    ImageKind,
    clear,
    color_formats,
    depth_stencil_formats,
    formats_where,
)
from cts.strategies.image_clears.valid import COLOR, DEPTH_STENCIL
from cts.strategies.violation import (
    Need,
    Setups,
    Violation,
    beyond,
    exists_on,
    feature,
    graphics,
    memory_planes,
    name,
    needing,
    protection,
    undefined_bit,
    violation,
)

Pair = tuple[Clear, Clear]
Edit = Callable[[ImageKind, Capabilities, Choices], Pair]
Formats = Callable[[Capabilities], list[str]]
MEMORY_PLANES = tuple(f"MEMORY_PLANE_{index}" for index in range(4))
PLANES = tuple(f"PLANE_{index}" for index in range(3))
_WRONG_LAYOUTS = ("TRANSFER_SRC_OPTIMAL", "UNDEFINED", "PREINITIALIZED", "SHADER_READ_ONLY_OPTIMAL")
_WRONG_LAYOUTS_OF = {
    COLOR: (*_WRONG_LAYOUTS, "COLOR_ATTACHMENT_OPTIMAL"),
    DEPTH_STENCIL: (*_WRONG_LAYOUTS, "DEPTH_STENCIL_ATTACHMENT_OPTIMAL", "SHARED_PRESENT"),
}
# Usages that an image can have without TRANSFER_DST, by the format feature that allows them.
_OTHER_USAGES = {"TRANSFER_SRC": "TRANSFER_SRC", "SAMPLED_IMAGE": "SAMPLED"}
_AT_SUBMIT = ("imageLayout-00004", "imageLayout-00011")


def is_too_wide(format: Format) -> bool:
    return len(format.components) > 2 and format.components[0].bits == 64


def _is_color(name: str) -> bool:
    return FORMATS[name].aspects[0] not in ("DEPTH", "STENCIL")


_ycbcr = formats_where(lambda format: format.ycbcr)
_too_wide = formats_where(is_too_wide)
_not_color = formats_where(
    lambda format: (format.compressed and format.block_extent[2] == 1) or not _is_color(format.name)
)
_with_stencil = depth_stencil_formats("STENCIL")


def _with_both(caps: Capabilities) -> list[str]:
    """Every device has one."""
    return [name for name in _with_stencil(caps) if "DEPTH" in FORMATS[name].aspects]


def _other_usages(caps: Capabilities, format: str) -> list[str]:
    return [usage for needed, usage in _OTHER_USAGES.items() if caps.format_has(format, "OPTIMAL", needed)]


def _without_transfer_dst(kind: ImageKind, caps: Capabilities) -> list[str]:
    return [
        format
        for format in caps.formats
        if not caps.format_has(format, "OPTIMAL", "TRANSFER_DST")
        and (FORMATS[format].clearable and _is_color(format) == (kind is COLOR))
        and caps.image_limits(format, "2D", "OPTIMAL")
        and _other_usages(caps, format)
    ]


def format_lacks_transfer_dst(kind: ImageKind, caps: Capabilities, choose: Choices) -> Pair:
    format = choose.pick(_without_transfer_dst(kind, caps))
    broken = clear(kind, caps, choose, format, plain=True).with_command(layout="GENERAL")
    usage = (choose.pick(_other_usages(caps, format)),)
    return broken.with_image(usage=usage), clear(kind, caps, choose, plain=True)


def wrong_format(formats: Formats) -> Edit:
    def edit(kind: ImageKind, caps: Capabilities, choose: Choices) -> Pair:
        base = clear(kind, caps, choose, plain=True)
        # One of each kind, as far as the rule tells them apart.
        kinds = {(FORMATS[each].aspects, bool(FORMATS[each].compressed)) for each in formats(caps)}
        chosen = choose.way(sorted(kinds))
        alike = [e for e in formats(caps) if (FORMATS[e].aspects, bool(FORMATS[e].compressed)) == chosen]
        return base.with_image(format=choose.pick(alike)), base

    return edit


def _general(kind: ImageKind, caps: Capabilities, choose: Choices, formats: Formats) -> Clear:
    """An image without TRANSFER_DST usage cannot be put in the transfer layout."""
    return clear(kind, caps, choose, choose.pick(formats(caps))).with_command(layout="GENERAL")


def color_lacks_usage(kind: ImageKind, caps: Capabilities, choose: Choices) -> Pair:
    base = _general(kind, caps, choose, color_formats)
    return base.with_image(usage=("TRANSFER_SRC",)), base.with_image(usage=("TRANSFER_DST",))


def stencil_usage_lacks_it(kind: ImageKind, caps: Capabilities, choose: Choices) -> Pair:
    beside_depth = choose.way((False, True))
    base = _general(kind, caps, choose, _with_both if beside_depth else _with_stencil)
    lacking = base.with_image(stencil_usage=("TRANSFER_SRC",))
    if beside_depth:
        control = lacking.with_aspects(("DEPTH",))
        return control.with_range(aspects=choose.way((("STENCIL",), ("DEPTH", "STENCIL")))), control
    control = base.with_image(usage=("TRANSFER_SRC",), stencil_usage=("TRANSFER_DST",))
    return lacking.with_aspects(("STENCIL",)), control.with_aspects(("STENCIL",))


def aspect_lacks_usage(aspect: str) -> Edit:
    def edit(kind: ImageKind, caps: Capabilities, choose: Choices) -> Pair:
        separate = "VK_EXT_separate_stencil_usage" in caps.features and choose.way((False, True))
        formats = _with_both if separate else depth_stencil_formats(aspect)
        base = _general(kind, caps, choose, formats).with_aspects((aspect,))
        broken = base.with_image(usage=("TRANSFER_SRC",))
        if separate:
            # A separate stencil usage makes the stencil aspect valid, and does nothing for depth.
            control = broken.with_image(stencil_usage=("TRANSFER_DST",)).with_aspects(("STENCIL",))
            return control.with_range(aspects=("DEPTH",)) if aspect == "DEPTH" else broken, control
        return broken, base

    return edit


def unbound(kind: ImageKind, caps: Capabilities, choose: Choices) -> Pair:
    base = clear(kind, caps, choose)
    return base.with_image(bound=False), base


def handle(*handles: Handle) -> Edit:
    def edit(kind: ImageKind, caps: Capabilities, choose: Choices) -> Pair:
        base = clear(kind, caps, choose)
        return base.with_image(handle=choose.way(handles)), base

    return edit


def protected_in_unprotected(kind: ImageKind, caps: Capabilities, choose: Choices) -> Pair:
    broken = clear(kind, caps, choose).with_image(flags=("PROTECTED",))
    return broken, replace(broken, protected=True)


def unprotected_in_protected(kind: ImageKind, caps: Capabilities, choose: Choices) -> Pair:
    broken = replace(clear(kind, caps, choose), protected=True)
    return broken, broken.with_image(flags=("PROTECTED",))


def spoiled(member: Spoil) -> Edit:
    def edit(kind: ImageKind, caps: Capabilities, choose: Choices) -> Pair:
        base = clear(kind, caps, choose)
        return base.with_command(spoil=(member,)), base

    return edit


def wrong_layout(kind: ImageKind, caps: Capabilities, choose: Choices) -> Pair:
    base = clear(kind, caps, choose)
    layouts = [each for each in _WRONG_LAYOUTS_OF[kind] if exists_on(caps, each)]
    return base.with_command(layout=choose.way(layouts)), base


def undefined_layout(kind: ImageKind, caps: Capabilities, choose: Choices) -> Pair:
    base, defined = clear(kind, caps, choose), set(IMAGE_LAYOUT.values.values())
    near = sorted({value + 1 for value in defined} - defined)
    return base.with_command(layout=choose.pick((*near, 2**16 + 1, 2**31 - 1))), base


def no_ranges(kind: ImageKind, caps: Capabilities, choose: Choices) -> Pair:
    base = clear(kind, caps, choose)
    return base.with_command(ranges=()), base.with_command(ranges=(base.range,))


def _dimension(base: Clear, dimension: str) -> tuple[str, str, int]:
    """The fields of a range for "level" or "layer", and how many the image has."""
    total = base.image.levels if dimension == "level" else base.image.layers
    return f"base_{dimension}", f"{dimension}_count", total


def base_outside(dimension: str) -> Edit:
    def edit(kind: ImageKind, caps: Capabilities, choose: Choices) -> Pair:
        base = clear(kind, caps, choose)
        first, count, total = _dimension(base, dimension)
        control = base.with_range(**{first: total - 1, count: REMAINING})
        return control.with_range(**{first: beyond(choose, total - 1, 32)}), control

    return edit


def count_overruns(dimension: str) -> Edit:
    def edit(kind: ImageKind, caps: Capabilities, choose: Choices) -> Pair:
        base = clear(kind, caps, choose)
        first, count, total = _dimension(base, dimension)
        start = total - 1 - choose.below(total)
        control = base.with_range(**{first: start, count: total - start})
        return control.with_range(**{count: beyond(choose, total - start, 32, base=start)}), control

    return edit


def count_zero(dimension: str) -> Edit:
    def edit(kind: ImageKind, caps: Capabilities, choose: Choices) -> Pair:
        base, count = clear(kind, caps, choose), f"{dimension}_count"
        return base.with_range(**{count: 0}), base.with_range(**{count: 1})

    return edit


def any_stray_aspect(aspects: Sequence[str] | None, caps: Capabilities, choose: Choices) -> Name:
    """One of these that the device has, or else an undefined one."""
    existing = [each for each in aspects or () if exists_on(caps, each)]
    return choose.way(existing) if aspects else undefined_bit(choose, IMAGE_ASPECT.all)


def stray_aspect(aspects: Sequence[str] | None, *, alone: bool = True) -> Edit:
    """Adds one of these aspects, or else an undefined one. It may also stand `alone`."""

    def edit(kind: ImageKind, caps: Capabilities, choose: Choices) -> Pair:
        base = clear(kind, caps, choose)
        stray = any_stray_aspect(aspects, caps, choose)
        kept = () if alone and choose.way((False, True)) else base.range.aspects
        return base.with_range(aspects=(*kept, stray)), base

    return edit


def absent_aspect(aspect: str) -> Edit:
    def edit(kind: ImageKind, caps: Capabilities, choose: Choices) -> Pair:
        base = clear(kind, caps, choose, choose.pick(depth_stencil_formats(lacks=aspect)(caps)))
        return base.with_range(aspects=choose.way(((aspect,), ("DEPTH", "STENCIL")))), base

    return edit


def rule(
    kinds: tuple[ImageKind, ...], owner: str, tail: str, edit: Edit, *needs: Need, also: tuple[str, ...] = ()
) -> Violation:
    def make(caps: Capabilities, choose: Choices) -> Setups:
        broken, control = (each.setup() for each in edit(choose.way(kinds), caps, choose))
        if edit is format_lacks_transfer_dst:
            # Vulkan 1.0 has no such format feature.
            return replace(broken, device="default"), replace(control, device="default")
        return broken, control

    queue = (graphics,) if DEPTH_STENCIL in kinds else ()
    return violation(owner, tail, make, *queue, *needs, also=also, at_submit=tail in _AT_SUBMIT)


def _lacks_feature(kind: ImageKind) -> tuple[Need, ...]:
    formats = partial(_without_transfer_dst, kind)
    return feature("VK_KHR_maintenance1"), needing(formats, "a format without the feature TRANSFER_DST")


def _implicit(kind: ImageKind, wrong_layout_rule: str) -> Iterator[Violation]:
    each = partial(rule, (kind,), name(kind))
    yield each("image-parameter", handle("destroyed", "null"))
    yield each("commonparent", handle("foreign"))
    yield each(wrong_layout_rule, wrong_layout)
    yield each("imageLayout-parameter", undefined_layout, also=(wrong_layout_rule,))
    yield each("pRanges-parameter", spoiled("pRanges"))
    yield each("rangeCount-arraylength", no_ranges)


def _color() -> Iterator[Violation]:
    each = partial(rule, (COLOR,), name(COLOR))
    yield from _implicit(COLOR, "imageLayout-01394")
    yield each("image-01993", format_lacks_transfer_dst, *_lacks_feature(COLOR), also=("image-00002",))
    yield each("image-00002", color_lacks_usage)
    yield each("image-01545", wrong_format(_ycbcr), needing(_ycbcr, "a Y'CbCr format"))
    yield each("image-00003", unbound)
    yield each("imageLayout-00004", spoiled("imageLayout"))
    yield each("aspectMask-02498", stray_aspect(("DEPTH", "STENCIL", "METADATA")))
    yield each("baseMipLevel-01470", base_outside("level"))
    yield each("pRanges-01692", count_overruns("level"))
    yield each("baseArrayLayer-01472", base_outside("layer"))
    yield each("pRanges-01693", count_overruns("layer"))
    yield each("image-00007", wrong_format(_not_color), needing(_not_color, "a compressed or depth format"))
    yield each("pColor-04961", spoiled("pColor"))
    yield each("commandBuffer-01805", protected_in_unprotected, protection)
    yield each("commandBuffer-01806", unprotected_in_protected, protection)
    yield each("image-09678", wrong_format(_too_wide), needing(_too_wide, "a 64-bit format with blue"))


def _depth_stencil() -> Iterator[Violation]:
    each = partial(rule, (DEPTH_STENCIL,), name(DEPTH_STENCIL))
    stencil = needing(_with_stencil, "a format with stencil")
    no_depth = needing(depth_stencil_formats(lacks="DEPTH"), "a format with stencil alone")
    yield from _implicit(DEPTH_STENCIL, "imageLayout-00012")
    usage_rules = ("pRanges-02659", "pRanges-02660")
    yield each("image-01994", format_lacks_transfer_dst, *_lacks_feature(DEPTH_STENCIL), also=usage_rules)
    yield each("pRanges-02658", stencil_usage_lacks_it, stencil, feature("VK_EXT_separate_stencil_usage"))
    yield each("pRanges-02659", aspect_lacks_usage("STENCIL"), stencil)
    yield each("pRanges-02660", aspect_lacks_usage("DEPTH"))
    yield each("image-00010", unbound)
    yield each("imageLayout-00011", spoiled("imageLayout"))
    yield each("aspectMask-02824", stray_aspect(("COLOR", "METADATA", *PLANES)))
    yield each("image-02825", absent_aspect("STENCIL"))
    yield each("image-02826", absent_aspect("DEPTH"), no_depth)
    yield each("baseMipLevel-01474", base_outside("level"))
    yield each("pRanges-01694", count_overruns("level"))
    yield each("baseArrayLayer-01476", base_outside("layer"))
    yield each("pRanges-01695", count_overruns("layer"))
    yield each("image-00014", wrong_format(color_formats), also=("image-02825", "image-02826"))
    yield each("commandBuffer-01807", protected_in_unprotected, protection)
    yield each("commandBuffer-01808", unprotected_in_protected, protection)
    yield each("pDepthStencil-parameter", spoiled("pDepthStencil"))


def violations() -> Iterator[Violation]:
    yield from _color()
    yield from _depth_stencil()
    owner = "VkImageSubresourceRange"
    each = partial(rule, (COLOR, DEPTH_STENCIL), owner)
    stray = (f"VUID-{name(COLOR)}-aspectMask-02498", f"VUID-{name(DEPTH_STENCIL)}-aspectMask-02824")
    yield each("levelCount-01720", count_zero("level"))
    yield each("layerCount-01721", count_zero("layer"))
    planes = needing(lambda caps: exists_on(caps, PLANES[0]), "the plane aspects of Vulkan 1.1")
    yield rule((COLOR,), owner, "aspectMask-01670", stray_aspect(PLANES, alone=False), planes, also=stray[:1])
    yield each("aspectMask-02278", stray_aspect(MEMORY_PLANES), memory_planes, also=stray)
    yield each("aspectMask-parameter", stray_aspect(None))
