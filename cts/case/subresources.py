"""How an image divides into arrays of texels, and what those hold at first."""

from __future__ import annotations

from functools import lru_cache
from math import prod
from typing import TYPE_CHECKING

import msgspec

from cts.case.contents import Run, phase
from cts.case.resources import Attachment, Image
from cts.spec.formats import FORMATS, Layout

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from cts.case.program import Case

# The bytes after an image in its allocation.
GUARD = 512
# Shaders take and give four words for each sample, whatever the format.
SHADER_TEXEL = 16
# In an image with `edges`, the low three bits of each byte of the pattern choose one of these. Together they
# give zeros and ones, both kinds of NaN, infinities, subnormals and the ends of each integer range.
EDGE_BYTES = bytes((0x00, 0xFF, 0x80, 0x7F, 0x00, 0xFF, 0x01, 0x7C))
_EDGE_TABLE = EDGE_BYTES * 32


class Part(msgspec.Struct, frozen=True):
    """All layers of one aspect of one mip level."""

    aspect: str
    level: int
    layout: Layout
    # Array layers or 3D slices, rows and columns of texel blocks, samples.
    shape: tuple[int, int, int, int]
    # The width and height in texels, of the level and of one block.
    extent: tuple[int, int]
    block: tuple[int, int]

    @property
    def count(self) -> int:
        return prod(self.shape)

    @property
    def size(self) -> int:
        return self.count * self.layout.size


@lru_cache(maxsize=1024)
def parts(image: Image) -> tuple[Part, ...]:
    """By aspect, then by level."""
    format = FORMATS[image.format]
    aspects = [
        (f"PLANE_{index}", FORMATS[plane.format].layout("COLOR"), plane.width_divisor, plane.height_divisor)
        for index, plane in enumerate(format.planes)
    ] or [(aspect, format.block_layout(aspect), 1, 1) for aspect in format.aspects]
    block = (1, 1) if format.planes else format.block_extent[:2]
    found = []
    for aspect, layout, across, down in aspects:
        for level in range(image.levels):
            width, height, depth = image.level_extent(level)
            extent = width // across, height // down
            shape = (
                image.layers * depth,
                -(-extent[1] // block[1]),
                -(-extent[0] // block[0]),
                image.samples,
            )
            found.append(Part(aspect, level, layout, shape, extent, block))
    return tuple(found)


def footprint(case: Case) -> int:
    """About how many bytes the case's resources take."""
    return sum(memory.size for memory in case.memories) + sum(
        part.size for image in case.images for part in parts(image)
    )


def view_format(image: Image, attachment: Attachment) -> str:
    if attachment.format is not None:
        return attachment.format
    if attachment.plane is not None:
        return FORMATS[image.format].planes[attachment.plane].format
    return image.format


def view_extent(image: Image, view: Attachment) -> tuple[int, int, int]:
    """The width and height of a view, and the layers or slices that it can choose from."""
    width, height, depth = image.level_extent(view.level)
    if view.plane is not None:
        plane = FORMATS[image.format].planes[view.plane]
        width, height = width // plane.width_divisor, height // plane.height_divisor
    return width, height, depth * image.layers


def is_depth_stencil(format: str) -> bool:
    return FORMATS[format].aspects[0] in ("DEPTH", "STENCIL")


def attachment_layout(image: Image, view: Attachment | None = None) -> str:
    if view is not None and (view.general or view.layout):
        return view.layout or "GENERAL"
    return f"{'DEPTH_STENCIL' if is_depth_stencil(image.format) else 'COLOR'}_ATTACHMENT_OPTIMAL"


def first_texels(seed: int, index: int, image: Image, part: int) -> NDArray[np.uint8]:
    """The first contents of one part of image `index`, with the bytes of a texel as the last axis."""
    # Imported here so that buffer-only work starts without numpy.
    import numpy as np

    from cts.case.texels import sanitize

    described = parts(image)[part]
    raw = Run(described.size, None, phase(seed, index, 1, part)).to_bytes()
    texels = np.frombuffer(raw.translate(_EDGE_TABLE) if image.edges else raw, np.uint8)
    texels = texels.reshape(*described.shape, -1)
    return sanitize(described.layout, texels, image.signed_alpha, image.edges)


def first_run(seed: int, index: int, image: Image, part: int) -> Run:
    """The same bytes as a run, which for most formats is a slice of the pattern as it is."""
    from cts.case.texels import sanitize_masks

    described = parts(image)[part]
    keep, force = sanitize_masks(described.layout, image.signed_alpha)
    if keep == b"\xff" * len(keep) and not any(force) and not image.edges:
        return Run(described.size, None, phase(seed, index, 1, part))
    return Run(described.size, first_texels(seed, index, image, part).tobytes())


def first_words(seed: int, index: int, image: Image, part: int) -> memoryview:
    """What a fragment shader must output to write the first contents."""
    from cts.case.texels import to_shader

    words = to_shader(parts(image)[part].layout, first_texels(seed, index, image, part))
    return words.reshape(-1).data.cast("B")
