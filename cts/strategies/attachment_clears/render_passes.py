"""Render pass instances over given images, and the clears and draws inside them."""

from collections.abc import Callable, Sequence

from msgspec.structs import replace

from cts.case import commands as c
from cts.case.data import Rect
from cts.case.program import Attachment, LoadOp, RenderPass, Step, Subpass
from cts.case.resources import Image
from cts.case.subresources import view_extent, view_format
from cts.spec.formats import FORMATS
from cts.strategies.choices import Choices, grouped
from cts.strategies.image_clears.valid import any_aspects
from cts.strategies.images import any_value, side, spelled
from cts.strategies.probe_bugs import has_bug
from cts.strategies.recording import Queue, conditional, rearranged, secondary
from cts.strategies.sizes import any_count

_MOST_RECTS = 80
_ONE = 0x3F800000
# Fills one subpass of a render pass that is complete but for its commands.
Contents = Callable[[RenderPass, Subpass], tuple[Step, ...]]


@grouped
def any_rect(choose: Choices, within: Rect) -> Rect:
    def span(start: int, length: int) -> tuple[int, int]:
        kind = choose.below(6)
        if kind == 0:
            return start, length
        size = side(choose, length) if kind < 4 else choose.between(1, length)
        skip = (
            (0, length - size, choose.between(0, length - size) & ~7)[kind - 1]
            if kind < 4
            else choose.between(0, length - size)
        )
        return start + skip, size

    (x, width), (y, height) = span(within.x, within.width), span(within.y, within.height)
    return Rect(x, y, width, height)


def extent_of(rects: Sequence[c.ClearRect]) -> tuple[int, int, int]:
    """The least width, height and layers that hold them all."""
    ends = [(r.rect.x + r.rect.width, r.rect.y + r.rect.height, r.base_layer + r.layer_count) for r in rects]
    width, height, layers = map(max, zip(*ends, strict=True)) if ends else (1, 1, 1)
    return width, height, layers


@grouped
def any_render_pass(
    queue: Queue,
    choose: Choices,
    images: Sequence[Image],
    views: Sequence[Attachment],
    contents: Contents,
    clears_on_load: float = 0.3,
    plain: bool = False,
    rects: Sequence[c.ClearRect] = (),
) -> RenderPass:
    """`views` give the image, level, format and plane, and must have room for `rects`.

    `plain` keeps to what probe draws can do: every subpass has all of the attachments, in their order.
    """
    caps = queue.caps
    width, height, most = (
        min(axis) for axis in zip(*(view_extent(images[v.image], v) for v in views), strict=True)
    )
    layers = choose.pick((most, 1, choose.between(1, most)))
    _, _, least = extent_of(rects)
    layers = max(min(layers, caps.limits.max_framebuffer_layers), least)
    multiview = "multiview" in caps.features and choose.chance(0.05 if plain else 0.25) and least == 1
    if multiview:
        layers = min(
            most, caps.limits.max_multiview_views, 1 if plain and has_bug(caps, "later_views") else 32
        )
        multiview = layers > 0
        layers = max(layers, 1)
    whole = Rect(0, 0, width, height)
    dynamic = "dynamicRendering" in caps.features and choose.chance(0.5)
    attachments = choose.group(
        lambda: tuple(_loaded(queue, choose, images[v.image], v, layers, clears_on_load) for v in views)
    )
    formats = [view_format(images[view.image], view) for view in views]

    def view_mask() -> int:
        return choose.between(1, (1 << layers) - 1) if multiview else 0

    count = choose.between(2, 3) if choose.chance(0.1 if plain else 0.3) else 1
    if dynamic:
        subpasses = [_rendering(queue, choose, formats, view_mask(), plain)] * count
    else:
        subpasses = _subpasses(queue, choose, formats, [view_mask() for _ in range(count)], plain)
    unscissored = plain and images[views[0].image].samples > 1 and has_bug(caps, "scissor")
    area = any_rect(choose, whole) if choose.chance(0.5) and not unscissored else whole
    if any(each.rect.within(area) != each.rect for each in rects):
        area = whole
    # With a view mask, a framebuffer has one layer, and dynamic rendering ignores the count.
    if multiview and not (dynamic and choose.chance(0.5)):
        layers = 1
    block = RenderPass(attachments, area, tuple(subpasses), layers, dynamic)
    filled = (replace(each, commands=_in_blocks(queue, choose, contents(block, each))) for each in subpasses)
    return replace(block, subpasses=tuple(filled))


@grouped
def _loaded(
    queue: Queue, choose: Choices, image: Image, view: Attachment, layers: int, clearing: float
) -> Attachment:
    def operation() -> LoadOp:
        return "CLEAR" if choose.chance(clearing) else "DONT_CARE" if choose.chance(0.05) else "LOAD"

    format, available = view_format(image, view), view_extent(image, view)[2]
    base = choose.between(0, available - layers)
    aspects = FORMATS[format].aspects
    load = operation() if aspects != ("STENCIL",) else "LOAD"
    stencil_load = operation() if "STENCIL" in aspects else "LOAD"
    return replace(
        view,
        base_layer=base,
        layer_count=choose.pick((layers, layers, available - base)),
        general=choose.chance(0.2),
        load_op=load,
        stencil_load_op=stencil_load,
        clear=any_value(queue, choose, format) if "CLEAR" in (load, stencil_load) else c.ClearValue(),
    )


@grouped
def _colors(queue: Queue, choose: Choices, slots: list[int], plain: bool) -> tuple[int | None, ...]:
    """In any order, with unused places between them."""
    colors: list[int | None] = [*slots] if plain else [*choose.shuffled(slots)]
    while not plain and len(colors) < queue.caps.limits.max_color_attachments and choose.chance(0.3):
        colors.insert(choose.between(0, len(colors)), None)
    return tuple(colors)


def _split(formats: list[str]) -> tuple[list[int], int | None]:
    colors = [slot for slot, format in enumerate(formats) if FORMATS[format].aspects == ("COLOR",)]
    return colors, next((slot for slot in range(len(formats)) if slot not in colors), None)


@grouped
def _rendering(queue: Queue, choose: Choices, formats: list[str], view_mask: int, plain: bool) -> Subpass:
    slots, other = _split(formats)
    colors = _colors(queue, choose, slots, plain)
    aspects = () if other is None else FORMATS[formats[other]].aspects
    if other is not None and not plain and choose.chance(0.4):
        aspects = tuple(map(str, any_aspects(choose, formats[other])))
    locations = None
    if colors and not plain and "dynamicRenderingLocalRead" in queue.caps.features and choose.chance(0.3):
        locations = tuple(
            None if choose.chance(0.15) else each for each in choose.shuffled(range(len(colors)))
        )
    depth, stencil = (other if aspect in aspects else None for aspect in ("DEPTH", "STENCIL"))
    null = None in (depth, stencil) and (plain or choose.chance(0.5))
    return Subpass((), colors, depth, stencil, view_mask, locations, null)


@grouped
def _subpasses(
    queue: Queue, choose: Choices, formats: list[str], view_masks: list[int], plain: bool
) -> list[Subpass]:
    slots, other = _split(formats)
    # Each attachment is used by one subpass for certain, and by the others by chance.
    homes = [choose.below(len(view_masks)) for _ in formats]
    subpasses = []
    for index, view_mask in enumerate(view_masks):
        used = {slot for slot, home in enumerate(homes) if plain or home == index or choose.chance(0.6)}
        depth = other if other in used else None
        colors = _colors(queue, choose, [slot for slot in slots if slot in used], plain)
        null = depth is None and not plain and choose.chance(0.5)
        subpasses.append(Subpass((), colors, depth, depth, view_mask, null_depth_stencil=null))
    return subpasses


@grouped
def _in_blocks(queue: Queue, choose: Choices, steps: tuple[Step, ...]) -> tuple[Step, ...]:
    if len(steps) < 2:
        return queue.wrap(choose, steps, in_pass=True) if steps else ()
    if queue.conditionals and choose.chance(0.25):
        start = choose.below(len(steps))
        end = choose.between(start + 1, len(steps))
        steps = (*steps[:start], conditional(choose, steps[start:end]), *steps[end:])
    if not choose.chance(0.25):
        return steps
    cut = choose.below(len(steps))
    return rearranged(
        choose, tuple(secondary(choose, group, True) for group in (steps[:cut], steps[cut:]) if group)
    )


@grouped
def any_clear_rects(choose: Choices, block: RenderPass) -> tuple[c.ClearRect, ...]:
    count, area = any_count(choose, _MOST_RECTS), block.area
    made: list[Rect] = []
    total = 1 if block.subpasses[0].view_mask else block.layers

    def clear_rect() -> c.ClearRect:
        base = choose.below(total) if choose.chance(0.6) else 0
        layers = choose.pick((total - base, 1, choose.between(1, total - base)))
        if count <= 4:
            rect = any_rect(choose, area) if choose.chance(1 - 0.4 / count) else area
        else:
            # Large rects would cover for each other.
            width, height = (
                choose.between(1, min(length, 1 + length // 8)) for length in (area.width, area.height)
            )
            x, y = (
                area.x + choose.between(0, area.width - width),
                area.y + choose.between(0, area.height - height),
            )
            rect = Rect(x, y, width, height)
        made.append(_beside(choose, made[-1], area) if choose.chance(0.15) and made else rect)
        return c.ClearRect(made[-1], base, layers)

    return tuple(choose.repeat(count, clear_rect))


def _beside(choose: Choices, rect: Rect, area: Rect) -> Rect:
    """Touching on the right or below if there is room, and otherwise the same."""
    right = replace(
        rect, x=rect.x + rect.width, width=min(rect.width, area.x + area.width - rect.x - rect.width)
    )
    below = replace(
        rect, y=rect.y + rect.height, height=min(rect.height, area.y + area.height - rect.y - rect.height)
    )
    return choose.pick([each for each in (right, below) if each.width and each.height] + [rect])


@grouped
def any_attachment_clear(
    queue: Queue, choose: Choices, images: Sequence[Image], block: RenderPass, subpass: Subpass
) -> c.ClearAttachments:
    return c.ClearAttachments(
        _any_clears(queue, choose, images, block, subpass), any_clear_rects(choose, block)
    )


@grouped
def _any_clears(
    queue: Queue, choose: Choices, images: Sequence[Image], block: RenderPass, subpass: Subpass
) -> tuple[c.ClearAttachment, ...]:
    def format_of(slot: int | None, otherwise: str) -> str:
        return (
            otherwise
            if slot is None
            else view_format(images[block.attachments[slot].image], block.attachments[slot])
        )

    backed, idle = list[c.ClearAttachment](), list[c.ClearAttachment]()
    for index, slot in enumerate(subpass.colors):
        # VUID-vkCmdClearAttachments-colorAttachment-09503
        if subpass.locations is None or subpass.locations[index] is not None:
            value = any_value(queue, choose, format_of(slot, "R8G8B8A8_UNORM"))
            (idle if slot is None else backed).append(c.ClearAttachment(("COLOR",), value, index))
    slot = subpass.depth if subpass.depth is not None else subpass.stencil
    # With dynamic rendering, or with no attachment at all, any aspect may be named (VUIDs 07884, 07885).
    format = format_of(slot, "D32_SFLOAT_S8_UINT")
    aspects = any_aspects(choose, "D32_SFLOAT_S8_UINT" if block.dynamic and choose.chance(0.2) else format)
    # colorAttachment means nothing here, so it can be anything.
    clears = [
        c.ClearAttachment(aspects, any_value(queue, choose, format), choose.pick((0, 0, 1, 0xFFFFFFFF)))
    ]
    if len(aspects) > 1 and choose.chance(0.3):
        clears = [c.ClearAttachment((each,), any_value(queue, choose, format)) for each in aspects]
    (idle if slot is None else backed).extend(clears)

    chosen = choose.shuffled(choose.subset(backed, 0.7) + choose.subset(idle, 0.3) or (backed + idle)[:1])
    return tuple(chosen[: None if choose.chance(0.8) else 1])


@grouped
def any_draw(
    queue: Queue,
    choose: Choices,
    images: Sequence[Image],
    block: RenderPass,
    subpass: Subpass,
    masks: bool = True,
) -> c.Draw:
    """Its values are exact in every format, since the draw's own conversions are not under test."""

    def layout(slot: int | None, aspect: str) -> bool:
        return slot is not None and aspect in FORMATS[images[block.attachments[slot].image].format].aspects

    depth, stencil = layout(subpass.depth, "DEPTH"), layout(subpass.stencil, "STENCIL")
    color = None
    maskable = len(subpass.colors) == 1 or "independentBlend" in queue.caps.features
    masked = choose.chance(0.15) and masks
    if subpass.colors and (slot := subpass.colors[0]) is not None and maskable and not masked:
        texel = FORMATS[images[block.attachments[slot].image].format].layout("COLOR")
        one, ones = _ONE if texel.sampled == "float" else 1, choose.below(16) ^ 0b1010
        color = spelled(
            texel, (one * (ones & 1), one * (ones >> 1 & 1), one * (ones >> 2 & 1), one * (ones >> 3))
        )
    viewport, scissor = (any_rect(choose, block.area) if choose.chance(0.6) else block.area for _ in range(2))
    if images[block.attachments[0].image].samples > 1 and has_bug(queue.caps, "scissor"):
        viewport = scissor = block.area
    draw = c.Draw(
        viewport,
        scissor,
        color,
        choose.pick(("1.0", "0.0")) if depth and not masked else None,
        choose.below(256) if stencil and not masked else None,
    )
    if masked or not choose.chance(0.25):
        return draw
    return replace(draw, reject=choose.pick(("cull", *["depth"] * depth, *["stencil"] * stencil)))
