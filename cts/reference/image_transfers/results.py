"""What image copies, blits and resolves may write. docs/numeric-rules.md gives the reasons."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from msgspec.structs import replace

from cts.case import image_transfers as t
from cts.case.data import Rect
from cts.case.program import Case
from cts.case.regions import BlitRegion, Window, part_number
from cts.case.resources import Image
from cts.case.subresources import parts
from cts.case.texels import ELEMENT, FLOAT_BITS, FLOATS
from cts.case.walk import Site
from cts.reference.image_transfers import filtering
from cts.reference.image_transfers.contents import read_rows, read_texels, write_rows, write_texels
from cts.reference.image_transfers.filtering import Axis
from cts.reference.malformed import Malformed
from cts.reference.numeric import reals
from cts.reference.numeric.bounds import Bounds
from cts.reference.state import Box, State, Written
from cts.spec.formats import FORMATS, Layout

_ONE = 0x3F800000


def reads_depth(copy: t.BufferImageCopy, case: Case) -> bool:
    """Whether it is valid only if the buffer holds floats from 0 to 1."""
    floats = copy.writes_image and case.images[copy.image].format.startswith("D32")
    restricted = floats and case.device != "unrestricted_depth"
    return restricted and any("DEPTH" in each.subresource.aspects for each in copy.regions)


def buffer_to_image(copy: t.CopyBufferToImage, site: Site, state: State) -> None:
    image = state.case.images[copy.image]
    state.use(copy.image)
    for region in copy.regions:
        window, span = (
            region.window(image),
            range(region.buffer_offset, region.buffer_offset + region.size(image)),
        )
        layout = parts(image)[window.part].layout
        found = read_rows(state, copy.buffer, span, layout, window.shape, region.strides(image))
        # A departure that is being tried out may leave anything in the buffer.
        if layout.fields[0].name == "D" and reads_depth(copy, state.case) and not state.departs:
            low, high = found.codes()
            if max(low.max(), high.max()) > _ONE:
                raise Malformed(f"{copy.name} may read a depth that is not from 0 to 1, which is invalid.")
        write_texels(state, copy.image, window, Written(site, found, "copy", f"from buffer {copy.buffer}"))


def image_to_buffer(copy: t.CopyImageToBuffer, site: Site, state: State) -> None:
    image = state.case.images[copy.image]
    state.use(copy.image)
    for region in copy.regions:
        span = range(region.buffer_offset, region.buffer_offset + region.size(image))
        found = read_texels(state, copy.image, region.window(image))
        write_rows(state, copy.buffer, span, found, region.strides(image), site)


def _windows(command: t.CopyImage | t.ResolveImage, state: State) -> Iterator[tuple[Bounds, Window]]:
    """What each region reads, and where it writes."""
    src, dst = state.case.images[command.src], state.case.images[command.dst]
    state.use(command.src)
    state.use(command.dst)
    for region in command.regions:
        for source, target in region.windows(src, dst):
            yield read_texels(state, command.src, source), target


def copy(command: t.CopyImage, site: Site, state: State) -> None:
    for found, target in _windows(command, state):
        layout = parts(state.case.images[command.dst])[target.part].layout
        written = Written(site, found.seen_as(layout), "copy", f"from image {command.src}")
        write_texels(state, command.dst, target, written)


def resolve(command: t.ResolveImage, site: Site, state: State) -> None:
    for found, target in _windows(command, state):
        origin = f"from image {command.src}"
        samples = found.each(lambda texels: np.moveaxis(texels[0], 3, 0)[..., None, :])
        if found.layout.sampled != "float":
            written = Written(site, samples, "resolve_integer", origin)
        else:
            must, should = _averaged(found)
            mistakes = {
                "one_sample": partial(samples.converted, 1.0),
                "not_decoded": lambda: _averaged(found, False)[1],
            }
            written = Written(site, must, "resolve", origin, should, mistakes)
        write_texels(state, command.dst, target, written)


def _averaged(samples: Bounds, linear: bool = True) -> tuple[Bounds, Bounds]:
    """Anything from the least sample to the greatest, and their average."""
    layout, (low, high) = samples.layout, reals.decoded(samples, linear)
    size = np.maximum(np.abs(low), np.abs(high)).max(axis=4, keepdims=True)
    for field in layout.fields:
        if field.numeric in FLOATS and field.name != "RGB":
            # A sum in the format's own precision could overflow.
            element = size[..., ELEMENT[field.name]]
            element[element >= 2.0 ** (2 ** (FLOAT_BITS[field.bits][0] - 1) - 1) / 64] = np.nan
    least = reals.widened(low.min(axis=4, keepdims=True), -1) + 0 * size
    most = reals.widened(high.max(axis=4, keepdims=True), 1)
    # Averaging in pairs rounds once for each halving.
    constant, share = reals.steps(layout)
    lost = (constant + share * size) * np.log2(low.shape[4])
    below, above = low.mean(axis=4, keepdims=True) - lost, high.mean(axis=4, keepdims=True) + lost
    should = reals.encoded(layout, np.maximum(below, least), np.minimum(above, most), linear)
    return reals.encoded(layout, least, most, linear), should


def blit(command: t.BlitImage, site: Site, state: State) -> None:
    src, dst = state.case.images[command.src], state.case.images[command.dst]
    state.use(command.src)
    state.use(command.dst)
    for region in command.regions:
        axes = _axes(region, src, dst, state.sub_texel_bits)
        (first, last), (top, bottom), (left, right) = (sorted(each.dst) for each in axes)
        for aspect in region.src.aspects:
            part = part_number(dst, aspect, region.dst.base_level)
            target = Window(part, range(first, last), Rect(left, top, right - left, bottom - top))
            if FORMATS[src.format].opaque or FORMATS[dst.format].opaque:
                state.boxes[command.dst][part].append(Box(None, target.slices, target.rect))
                continue
            number = part_number(src, aspect, region.src.base_level)
            source = partial(_source, state.as_now(command.src, number), command.src, number)
            layout = parts(dst)[part].layout
            must = (filtering.linear if command.filter == "LINEAR" else filtering.nearest)(
                source, axes, layout
            )
            rule, mistakes = (
                f"blit_{str(command.filter).lower()}",
                _blit_mistakes(command, source, axes, layout),
            )
            written = Written(site, must, rule, f"from image {command.src}", None, mistakes)
            write_texels(state, command.dst, target, written)


def _source(state: State, index: int, part: int, slices: range, rows: range, columns: range) -> Bounds:
    return read_texels(
        state, index, Window(part, slices, Rect(columns.start, rows.start, len(columns), len(rows)))
    )


def _axes(region: BlitRegion, src: Image, dst: Image, bits: int) -> list[Axis]:
    """Slices or layers, rows and columns."""
    sizes = src.level_extent(region.src.base_level)
    x, y, z = (Axis.sampled(each, size, bits) for each, size in zip(region.axes(), sizes, strict=True))
    if "3D" not in (src.type, dst.type):
        first, other, count = region.src.base_layer, region.dst.base_layer, region.src.count(src)
        z = Axis((first, first + count), (other, other + count), src.layers, 0)
    return [z, y, x]


def _blit_mistakes(
    command: t.BlitImage, source: filtering.Source, axes: list[Axis], layout: Layout
) -> dict[str, Callable[[], Bounds]]:
    right, wrong = filtering.nearest, filtering.linear
    if command.filter == "LINEAR":
        right, wrong = wrong, right  # type: ignore[assignment]
    found: dict[str, Callable[[], Bounds]] = {}
    if layout.sampled == "float":
        found["wrong_filter"] = partial(wrong, source, axes, layout)
        found["not_decoded"] = partial(filtering.linear, source, axes, layout, False)
    for at, axis in enumerate(axes):
        if axis.error:
            mirrored = [*axes[:at], replace(axis, src=(axis.src[1], axis.src[0])), *axes[at + 1 :]]
            found[f"mirrored {at}"] = partial(right, source, mirrored, layout)
    return found
