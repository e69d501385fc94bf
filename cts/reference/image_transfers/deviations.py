"""How real drivers depart from the model of copies, blits and resolves, for known issues to refer to."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np
from msgspec.structs import replace

from cts.case import image_transfers as t
from cts.case.data import Rect
from cts.case.program import Case
from cts.case.regions import BlitRegion, ImageRegion, Window
from cts.case.spellings import spelt_flag
from cts.case.subresources import parts
from cts.case.walk import Site
from cts.reference.image_transfers.contents import read_texels, write_texels
from cts.reference.image_transfers.filtering import SINGLE_PRECISION, Axis
from cts.reference.image_transfers.wrong_values import WRONG_VALUES
from cts.reference.numeric.bounds import Bounds
from cts.reference.state import Box, Deviation, State, Written
from cts.spec.formats import FORMATS

R = TypeVar("R", ImageRegion, BlitRegion)
# llvmpipe loads and stores squares of this many texels a side.
_SQUARE = 4


def possible(command: t.ImageToImage, site: Site) -> list[Deviation]:
    one_aspect = any(each.dst.aspects in (("DEPTH",), ("STENCIL",)) for each in command.regions)
    color = any(each.dst.aspects == ("COLOR",) for each in command.regions)
    names = ["both_aspects_written"] * one_aspect
    names += ["neighbours_converted", "two_bit_snorm_lost"] * (color and not isinstance(command, t.CopyImage))
    if isinstance(command, t.BlitImage):
        deep = any({each.z for each in region.dst_offsets} != {0, 1} for region in command.regions)
        names += [
            "regions_discarded",
            "padding_read",
            "snorm_unclamped",
            "sparse_tiles_ignored",
            *["first_slice_written", "layers_read"] * deep,
        ]
        names += (
            ["edge_extrapolated", "decoded_scaled_twice"] if command.filter == "LINEAR" else ["edge_overrun"]
        )
    return [Deviation(name, site.path) for name in names]


def as_executed(region: R, command: t.ImageToImage, site: Site, state: State) -> R:
    src, dst = state.case.images[command.src], state.case.images[command.dst]
    if state.deviates("both_aspects_written", site):
        aspects = FORMATS[src.format].aspects
        region = replace(
            region, src=replace(region.src, aspects=aspects), dst=replace(region.dst, aspects=aspects)
        )
    if (
        isinstance(region, BlitRegion)
        and src.type != "3D" == dst.type
        and state.deviates("first_slice_written", site)
    ):
        first, second = region.dst_offsets
        region = replace(region, dst_offsets=(replace(first, z=0), replace(second, z=1)))
    return region


def write(state: State, index: int, window: Window, written: Written) -> None:
    """`write_texels` for a blit or a resolve, which a driver may carry out as a draw."""
    site = written.writer
    if state.deviates("neighbours_converted", site):
        _change_around(state, index, window, site, Bounds.rendered)
    if state.deviates("two_bit_snorm_lost", site):
        _change_around(state, index, window, site, _any_two_bit_snorm)
        written = written.loosened(_any_two_bit_snorm)
    for name, change in WRONG_VALUES.items():
        written = written.loosened(change) if state.deviates(name, site) else written
    if state.deviates("regions_discarded", site):
        old, new = read_texels(state, index, window), written.must
        both = Bounds(new.layout, np.concatenate([old.low, new.low]), np.concatenate([old.high, new.high]))
        written = replace(written, bounds=both, should=None)
    write_texels(state, index, window, written)
    images, step = state.case.images, site.step
    if (
        state.deviates("layers_read", site)
        and isinstance(step, t.BlitImage)
        and images[step.src].type != "3D" == images[index].type
    ):
        state.boxes[index][window.part].append(Box(None, window.slices[1:], window.rect))


def _any_two_bit_snorm(bounds: Bounds) -> Bounds:
    low, high = bounds.codes()
    for position, field in enumerate(bounds.layout.fields):
        if (field.numeric, field.bits) == ("SNORM", 2):
            low[..., position], high[..., position] = 2, 1
    return Bounds.of_codes(bounds.layout, low, high)


def _change_around(
    state: State, index: int, window: Window, site: Site, change: Callable[[Bounds], Bounds]
) -> None:
    part, rect = parts(state.case.images[index])[window.part], window.rect
    x, y = rect.x - rect.x % _SQUARE, rect.y - rect.y % _SQUARE
    right, bottom = (each + -each % _SQUARE for each in (rect.x + rect.width, rect.y + rect.height))
    around = replace(window, rect=Rect(x, y, min(right, part.extent[0]) - x, min(bottom, part.extent[1]) - y))
    write_texels(
        state, index, around, Written(site, change(read_texels(state, index, around)), "copy", "as it was")
    )


def spans_sparse_tiles(case: Case, index: int, level: int) -> bool:
    """The widths are those of the standard sparse block shapes. The tiles of a 3D image are narrower."""
    image = case.images[index]
    tile = {1: 256, 2: 256, 4: 128, 8: 128}.get(FORMATS[image.format].block_size, 64)
    width, height, depth = image.level_extent(level)
    sparse = spelt_flag(case.images, index, case.spellings) == "SPARSE_BINDING"
    return sparse and (width > tile or (image.type == "3D" and max(height, depth) > 1))


def scales_twice(command: t.BlitImage, site: Site, state: State) -> bool:
    """The second scaling is by 1 if the destination's codes also go up to 255."""
    src, dst = (FORMATS[state.case.images[at].format] for at in (command.src, command.dst))
    alike = all(each.bits == 8 and each.numeric in ("UNORM", "SRGB") for each in dst.components)
    return "SRGB" in src.name and not alike and state.deviates("decoded_scaled_twice", site)


def overruns(axes: list[Axis], window: Window) -> Iterator[Box]:
    """The rows and columns whose coordinate single precision may round up to the source's size."""
    rect = window.rect
    rows, columns = (
        np.flatnonzero(each.centres > each.size * (1 - SINGLE_PRECISION)).tolist() for each in axes[1:]
    )
    yield from (Box(None, window.slices, replace(rect, y=rect.y + each, height=1)) for each in rows)
    yield from (Box(None, window.slices, replace(rect, x=rect.x + each, width=1)) for each in columns)
