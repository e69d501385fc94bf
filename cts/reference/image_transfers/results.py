"""What image copies, blits and resolves may write. docs/numeric-rules.md gives the reasons."""

from collections.abc import Callable, Iterator
from functools import partial
from operator import itemgetter

import numpy as np
from msgspec.structs import replace

from cts.case import image_transfers as t
from cts.case.data import Rect
from cts.case.program import Case
from cts.case.regions import BlitRegion, Window, blocks, part_number
from cts.case.resources import Image
from cts.case.subresources import parts
from cts.case.walk import Site
from cts.reference.image_transfers import deviations, filtering
from cts.reference.image_transfers.contents import read_rows, read_texels, write_rows, write_texels
from cts.reference.image_transfers.decompression import can_decompress, decompressed
from cts.reference.image_transfers.filtering import Axis
from cts.reference.image_transfers.ideal import is_filtered, is_picked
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


def _windows(
    command: t.CopyImage | t.ResolveImage, site: Site, state: State
) -> Iterator[tuple[Bounds, Window]]:
    """What each region reads, and where it writes."""
    src, dst = state.case.images[command.src], state.case.images[command.dst]
    state.use(command.src)
    state.use(command.dst)
    for region in command.regions:
        for source, target in deviations.as_executed(region, command, site, state).windows(src, dst):
            yield read_texels(state, command.src, source), target


def copy(command: t.CopyImage, site: Site, state: State) -> None:
    for found, target in _windows(command, site, state):
        layout = parts(state.case.images[command.dst])[target.part].layout
        written = Written(site, found.seen_as(layout), "copy", f"from image {command.src}")
        write_texels(state, command.dst, target, written)


def resolve(command: t.ResolveImage, site: Site, state: State) -> None:
    for found, target in _windows(command, site, state):
        deviations.write(state, command.dst, target, _resolved(found, site, f"from image {command.src}"))


def _resolved(found: Bounds, site: Site, origin: str) -> Written:
    samples = found.each(lambda texels: np.moveaxis(texels[0], 3, 0)[..., None, :])
    if found.layout.sampled != "float":
        return Written(site, samples, "resolve_integer", origin)
    must, should = filtering.averaged(found)
    mistakes: dict[str, Callable[[], Bounds]] = {"one_sample": lambda: samples.converted(1.0)}
    if found.layout.fields[0].numeric == "SRGB":
        mistakes["not_decoded"] = lambda: filtering.averaged(found, decodes=False)[1]
    return Written(site, must, "resolve", origin, should, mistakes)


def blit(command: t.BlitImage, site: Site, state: State) -> None:
    case = state.case
    src, dst = case.images[command.src], case.images[command.dst]
    state.use(command.src)
    state.use(command.dst)
    tiled = state.deviates("sparse_tiles_ignored", site)
    unknown = (FORMATS[src.format].opaque and not can_decompress(src.format)) or FORMATS[dst.format].opaque
    unknown |= deviations.scales_twice(command, site, state)
    for region in (deviations.as_executed(each, command, site, state) for each in command.regions):
        axes = _axes(region, src, dst, state.sub_texel_bits)
        (first, last), (top, bottom), (left, right) = (sorted(each.dst) for each in axes)
        for aspect in region.src.aspects:
            part = part_number(dst, aspect, region.dst.base_level)
            target = Window(part, range(first, last), Rect(left, top, right - left, bottom - top))
            if tiled and deviations.spans_sparse_tiles(case, command.dst, region.dst.base_level):
                state.boxes[command.dst][part].append(Box(None, range(parts(dst)[part].shape[0])))
            elif unknown:
                state.boxes[command.dst][part].append(Box(None, target.slices, target.rect))
            else:
                number = part_number(src, aspect, region.src.base_level)
                source = partial(_source, state.as_now(command.src, number), command.src, number)
                written = _blitted(command, site, state, source, axes, parts(dst)[part].layout)
                deviations.write(state, command.dst, target, written)
                if state.deviates("edge_overrun", site):
                    state.boxes[command.dst][part] += deviations.overruns(axes, target)


def _source(state: State, index: int, part: int, slices: range, rows: range, columns: range) -> Bounds:
    format = FORMATS[state.case.images[index].format]
    side = format.block_extent[0]
    (x, left), (y, top) = divmod(columns.start, side), divmod(rows.start, side)
    rect = Rect(x, y, blocks(left + len(columns), side), blocks(top + len(rows), side))
    found = read_texels(state, index, Window(part, slices, rect))
    if not format.opaque:
        return found
    inside = np.s_[:, :, top : top + len(rows), left : left + len(columns)]
    return decompressed(format.name, found).each(itemgetter(inside))


def _axes(region: BlitRegion, src: Image, dst: Image, bits: int) -> list[Axis]:
    """Slices or layers, rows and columns."""
    sizes = src.level_extent(region.src.base_level)
    x, y, z = (Axis.sampled(each, size, bits) for each, size in zip(region.axes(), sizes, strict=True))
    if "3D" not in (src.type, dst.type):
        first, other, count = region.src.base_layer, region.dst.base_layer, region.src.count(src)
        z = Axis((first, first + count), (other, other + count), src.layers, 0)
    return [z, y, x]


def _blitted(
    command: t.BlitImage, site: Site, state: State, source: filtering.Source, axes: list[Axis], layout: Layout
) -> Written:
    linear, formats = (
        command.filter == "LINEAR",
        [state.case.images[at].format for at in (command.src, command.dst)],
    )
    filters: list[Callable[..., Bounds]] = [filtering.nearest, filtering.linear]
    right, wrong = (partial(each, source, layout) for each in (filters[linear], filters[not linear]))
    extrapolating = [replace(each, extrapolates=bool(each.error)) for each in axes]
    if state.deviates("edge_extrapolated", site):
        axes = extrapolating
    mistakes: dict[str, Callable[[], Bounds]] = {}
    if layout.sampled == "float":
        mistakes["wrong_filter"] = partial(wrong, axes)
    if any("SRGB" in each for each in formats):
        mistakes["not_decoded"] = partial(right, axes, reals.Reading(decodes=False))
    if linear:
        mistakes["edge_extrapolated"] = partial(right, extrapolating)
    for at, axis in enumerate(axes):
        if axis.error:
            mirrored = [*axes[:at], replace(axis, src=(axis.src[1], axis.src[0])), *axes[at + 1 :]]
            mistakes[f"mirrored {at}"] = partial(right, mirrored)
    narrow = any(map(reals.is_narrow, FORMATS[formats[0]].components))
    should = right(axes, reals.Reading(widens=False)) if narrow else None
    rule = "blit_linear" if linear else "blit_nearest"
    pads, unclamped = (state.deviates(each, site) for each in ("padding_read", "snorm_unclamped"))
    reading = reals.Reading(pads=pads, clamps=not unclamped)
    written = Written(
        site, partial(right, axes, reading), rule, f"from image {command.src}", should, mistakes
    )
    if formats[0] != formats[1] or state.departs:
        return written
    return replace(written, is_ideal=partial(is_filtered if linear else is_picked, source, axes))
