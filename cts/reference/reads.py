"""The models of the probes that read an image. What no step has written is undefined to them."""

from collections.abc import Callable
from functools import partial

import numpy as np
from msgspec.structs import replace

from cts.case.data import Rect
from cts.case.layouts import LAYOUTS
from cts.case.program import Case
from cts.case.reads import STORAGE_FORMATS, TRANSFERS, WORDS, Read, ReadInput
from cts.case.resources import Image, View
from cts.case.step import Node
from cts.case.subresources import parts, view_format
from cts.case.walk import Context, Site
from cts.reference.malformed import Malformed, check_among, element
from cts.reference.model import ANY_QUEUE, Call, StepModel
from cts.reference.numeric import readers
from cts.reference.reloads import reloads
from cts.reference.resources import is_64_bit, usages
from cts.reference.state import Box, Paint, State
from cts.reference.support import missing_feature, missing_queue_flags
from cts.spec.formats import FORMATS

# What becomes of the permitted codes of a paint, which are given in the fields of the reader's format.
Change = Callable[[Paint], Paint]
# Each read copies the boxes of its source, so without a bound their number could double every time.
_MOST_BOXES = 64
_USAGES = {"fetch": ("SAMPLED", "STORAGE"), "sample": ("SAMPLED", "STORAGE"), "storage": ("STORAGE",) * 2}


def usable_image(case: Case, index: int) -> Image:
    image = element(case.images, index, "image")
    if image.handle != "valid" or not image.bound:
        raise Malformed(f"image {index} must be bound and have a valid handle.")
    return image


def check_layout(name: str, image: Image) -> None:
    check_among((name,), tuple(LAYOUTS), "layout")
    if not (layout := LAYOUTS[name]).suits(image):
        format = f", and a format with just {' and '.join(layout.only)}" if layout.only else ""
        raise Malformed(f"{name} needs the usage {' or '.join(layout.usages)}{format}.")


def missing_layout(call: Call, *names: str | None) -> str | None:
    known = (LAYOUTS[name].feature for name in names if name in LAYOUTS)
    return missing_feature(call.caps, *filter(None, known))


def check_view(case: Case, view: View, layers: int, usage: str) -> Image:
    image = usable_image(case, view.image)
    format = FORMATS[image.format]
    if image.type != "2D" or not format.clearable or "PROTECTED" in image.flags or case.protected:
        raise Malformed(f"image {view.image} must be 2D and unprotected, in a format that can be cleared.")
    if view.base_level >= image.levels or not 0 < layers <= image.layers - view.base_layer:
        raise Malformed(f"its level or layers are outside image {view.image}.")
    if any(usage not in each for each in usages(image)):
        raise Malformed(f"image {view.image} lacks the usage {usage}.")
    return image


def check_apart(case: Case, *images: int) -> None:
    owners = [each if case.images[each].reuses is None else case.images[each].reuses for each in images]
    if len(set(owners)) < len(owners):
        raise Malformed("what it reads and what it writes must be different images, in different memory.")


def _check_read(read: Read, context: Context, case: Case) -> None:
    if context.render_pass is not None:
        raise Malformed("it must be outside a render pass.")
    reading, writing = _USAGES.get(read.how, ("TRANSFER_SRC", "TRANSFER_DST"))
    src, dst = (
        check_view(case, read.src, read.layers, reading),
        check_view(case, read.dst, read.layers, writing),
    )
    check_apart(case, read.src.image, read.dst.image)
    if (area := read.area(case)) != area.within(read.bounds(case)) or not area.width or not area.height:
        raise Malformed("its rect is empty, or outside one of its images.")
    if read.aspect not in FORMATS[src.format].aspects:
        raise Malformed(f"{src.format} has no {read.aspect}.")
    _check_formats(read, src, dst)
    counts = {"copy": src.samples == dst.samples, "resolve": src.samples > 1 == dst.samples}
    if not counts.get(read.how, dst.samples == 1 and (src.samples == 1 or read.how == "fetch")):
        raise Malformed(f"a {read.how} cannot go from {src.samples} samples to {dst.samples}.")
    readable = [
        name for name, each in LAYOUTS.items() if read.aspect in each.sampled and reading == "SAMPLED"
    ]
    usual = replace(read, src=View(0), dst=View(0)).layouts
    for name, image, others in zip(
        read.layouts, (src, dst), ([usual[0], *readable], [usual[1]]), strict=True
    ):
        check_among((name,), tuple(dict.fromkeys(("GENERAL", *others))), "layout")
        check_layout(name, image)


def _check_formats(read: Read, src: Image, dst: Image) -> None:
    format = FORMATS.get(read.format or src.format)
    if format is None or not format.clearable or format.compatibility != FORMATS[src.format].compatibility:
        raise Malformed(f"{src.format} cannot be viewed as {str(read.format)[:60]!r}.")
    if format.name != src.format and (read.how in TRANSFERS or "MUTABLE_FORMAT" not in src.flags):
        raise Malformed("only a shader reads in another format, and the image needs the flag MUTABLE_FORMAT.")
    if read.how != "copy" and is_64_bit(format):
        raise Malformed("only a copy can read a 64-bit format.")
    if read.how == "storage":
        check_among((format.name,), STORAGE_FORMATS, "storage format")
    if read.how == "resolve" and read.aspect != "COLOR":
        raise Malformed("only a render pass resolves depth and stencil.")
    wanted = src.format if read.how in TRANSFERS else WORDS
    if read.how == "blit" and read.aspect == "COLOR":
        wanted = readers.words_format(format.layout("COLOR"))
    if dst.format != wanted:
        raise Malformed(f"the format of image {read.dst.image} must be {wanted}.")


def _read_lacks(read: Read, call: Call) -> str | None:
    src, dst = (call.case.images[each.image] for each in (read.src, read.dst))
    queues: tuple[str, ...] = ("GRAPHICS",) if read.how in TRANSFERS else ("COMPUTE",)
    if read.how == "copy" and read.aspect == "COLOR" and src.samples == 1:
        # Any granularity allows whole levels.
        whole = not read.rect and src.level_extent(read.src.base_level) == dst.level_extent(
            read.dst.base_level
        )
        queues = ANY_QUEUE if whole else ("GRAPHICS", "COMPUTE")
    features = {
        "blit": ("BLIT_SRC", "BLIT_DST"),
        "resolve": ("TRANSFER_SRC", "COLOR_ATTACHMENT"),
        "storage": ("STORAGE_IMAGE",) * 2,
        **dict.fromkeys(("fetch", "sample"), ("SAMPLED_IMAGE", "STORAGE_IMAGE")),
    }.get(read.how, ())
    for format, image, feature in zip(
        (read.format or src.format, dst.format), (src, dst), features, strict=False
    ):
        if not call.caps.format_has(format, image.tiling, feature):
            return f"needs the format feature {feature}"
    # Before it, a view cannot leave out the usages that its format lacks.
    narrowing = ("VK_KHR_maintenance2",) * (read.format not in (None, src.format))
    return (
        missing_queue_flags(call, *queues)
        or missing_feature(call.caps, *narrowing)
        or missing_layout(call, *read.layouts)
    )


def _check_input(read: ReadInput, context: Context, case: Case) -> None:
    subpass = context.subpass
    source = context.view(subpass.input) if subpass else None
    if subpass is None or source is None:
        raise Malformed("it must be in a subpass that has an input attachment.")
    format = FORMATS[view_format(case.images[source.image], source)]
    if read.aspect not in format.aspects or is_64_bit(format):
        raise Malformed(f"a shader cannot read {read.aspect} from {format.name}.")
    target = context.view(subpass.colors[0]) if len(subpass.colors) == 1 + subpass.feeds_back else None
    image = target and case.images[target.image]
    if (
        not target
        or not image
        or (view_format(image, target), image.samples) != (WORDS, 1)
        or subpass.view_mask
    ):
        raise Malformed(f"it needs one colour attachment, of {WORDS} with one sample, and no multiview.")


def _input_lacks(read: ReadInput, call: Call) -> str | None:
    """In a feedback loop, it masks the attachment that it reads."""
    masks = call.context.subpass is not None and call.context.subpass.feeds_back
    return missing_feature(call.caps, *["independentBlend"] * masks)


def carry(
    state: State,
    src: View,
    dst: View,
    aspect: str,
    layers: range,
    rect: Rect,
    format: str,
    change: Change | None,
) -> None:
    """Gives `dst` what `src` holds, as `change` leaves it when seen in `format`. Without one, as it is."""
    case, into = state.case, state.case.images[dst.image]

    def part_of(view: View) -> int:
        found = parts(case.images[view.image])
        # A shader leaves depth and stencil in a colour image.
        named = aspect if any(each.aspect == aspect for each in found) else "COLOR"
        return next(
            at for at, each in enumerate(found) if (each.aspect, each.level) == (named, view.base_level)
        )

    def carried(paint: Paint) -> Paint:
        answers = paint.stored
        part = parts(case.images[src.image])[part_of(src)]
        for _ in range(int(np.max(reloads(case, src.image, part, paint.writer.path)))):
            answers = tuple(map(readers.converted, paint.layout.fields, answers))
        paint = replace(paint, carried=answers, source=src.image if paint.source is None else paint.source)
        if change:
            layout = FORMATS[format].layout(aspect)
            paint = change(
                replace(paint, layout=layout, carried=readers.reinterpreted(paint.layout, answers, layout))
            )
        return replace(paint, fetched=into.fetched)

    def slices(first: int, last: int) -> range:
        return range(max(first, layers.start) + dst.base_layer, min(last, layers.stop) + dst.base_layer)

    everywhere = slices(layers.start, layers.stop)
    moved: list[Box] = []
    for box in reversed(state.boxes[src.image][part_of(src)]):
        shared = slices(box.slices.start - src.base_layer, box.slices.stop - src.base_layer)
        if shared and (overlap := rect.overlap(box.rect or rect)):
            paint = box.paint and carried(box.paint)
            # A shader that reads another format's bits need not keep them.
            foreign = paint and into.fetched and paint.layout != parts(into)[part_of(dst)].layout
            moved.append(Box(None if foreign else paint, shared, overlap))
            if len(moved) == _MOST_BOXES or (shared, overlap) == (everywhere, rect):
                break
    if not moved or (moved[-1].slices, moved[-1].rect) != (everywhere, rect):
        moved.append(Box(None, everywhere, rect))
    whole = Rect(0, 0, *into.level_extent(dst.base_level)[:2])
    state.boxes[dst.image][part_of(dst)] += [
        replace(box, rect=None) if box.rect == whole else box for box in reversed(moved)
    ]


def converted(paint: Paint) -> Paint:
    assert paint.carried
    return replace(paint, carried=tuple(map(readers.converted, paint.layout.fields, paint.carried)))


def _as_words(paint: Paint) -> Paint:
    assert paint.carried
    layout = FORMATS[readers.words_format(paint.layout)].layout("COLOR")
    return replace(paint, layout=layout, carried=readers.as_words(paint.layout, paint.carried))


def keeping(greater: bool, drawn: Paint) -> Change:
    """A blend, or a depth or stencil test, that leaves the greater or lesser of the two values."""

    def change(paint: Paint) -> Paint:
        assert paint.carried
        fields = paint.layout.fields
        both = map(partial(readers.extreme, greater=greater), fields, paint.carried, drawn.allowed)
        kept = replace(paint, carried=tuple(both))
        return converted(kept) if fields[0].name not in "DS" else kept

    return change


def _read(read: Read, site: Site, state: State) -> None:
    state.use(read.src.image)
    state.use(read.dst.image)
    if site.context.discarded and read.how not in TRANSFERS:
        return
    change: Change | None = None if read.how == "copy" else _as_words
    if read.how == "resolve" or (read.how == "blit" and read.aspect != "COLOR"):
        change = converted
    format = read.format or state.case.images[read.src.image].format
    carry(state, read.src, read.dst, read.aspect, range(read.layers), read.area(state.case), format, change)


def _read_input(read: ReadInput, site: Site, state: State) -> None:
    block, subpass = site.context.render_pass, site.context.subpass
    assert block and subpass
    source, target = site.context.view(subpass.input), site.context.view(subpass.colors[0])
    assert source and target
    if not site.context.discarded:
        format = view_format(state.case.images[source.image], source)
        carry(state, source.view, target.view, read.aspect, range(1), block.area, format, _as_words)


MODELS: dict[type[Node], StepModel] = {
    Read: StepModel(check=_check_read, lacks=_read_lacks, apply=_read),
    ReadInput: StepModel(check=_check_input, lacks=_input_lacks, apply=_read_input),
}
