"""Recognizes rendering that landed late, on another image that had taken over its memory."""

from collections.abc import Iterator
from itertools import chain
from math import gcd

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from cts.case.program import Case
from cts.case.walk import Site
from cts.reference.results import Paint, predict
from cts.verdict.texels import Mask, PartCheck

EARLIER_RENDERING = "earlier_rendering_landed"
# A field that may hold more codes than this is taken to hold any bytes.
_MOST_CODES = 512


def earlier_rendering(check: PartCheck, paint: Paint, wrong: Mask) -> bool:
    """Whether each byte of the wrong texels is either the paint's own, or one that was rendered earlier.

    How images lie in memory is the driver's choice, so only a byte's place within its texel is compared.
    """
    rendered = list(_rendered_into(check.case, check.index, paint))
    if not rendered:
        return False
    possible, size = _bytes_of(paint), paint.layout.size
    for earlier in rendered:
        theirs = _bytes_of(earlier)
        # Depth and stencil may be interleaved in memory, although they are read apart.
        step = 1 if _is_depth_stencil(paint) or _is_depth_stencil(earlier) else gcd(size, len(theirs))
        for place in range(size):
            possible[place] |= theirs[place % step :: step].any(axis=0)
        possible[:, 0] |= _is_depth_stencil(earlier)  # Their padding.
    return bool(possible[np.arange(size), check.got[wrong]].all())


def _rendered_into(case: Case, index: int, paint: Paint) -> Iterator[Paint]:
    """What render passes wrote, before the paint, to the other images in this one's allocation."""
    allocations = [number if each.reuses is None else each.reuses for number, each in enumerate(case.images)]
    others = [
        number for number, each in enumerate(allocations) if each == allocations[index] and number != index
    ]
    if not others:
        return
    apart = predict(replace(case, images=tuple(replace(each, reuses=None) for each in case.images)))
    for box in chain.from_iterable(boxes for other in others for boxes in apart.images[other]):
        if box.paint and box.paint.writer.path < paint.writer.path and _renders(box.paint.writer):
            yield box.paint


def _renders(site: Site) -> bool:
    return bool(site.context.render_pass) or site.step.is_block


def _bytes_of(paint: Paint) -> NDArray[np.bool_]:
    """For each byte of the texel, which of the 256 values the paint may give it."""
    size, values = paint.layout.size, np.arange(256)
    possible = np.ones((size, 256), np.bool_)
    for field, allowed in zip(paint.layout.fields, paint.allowed, strict=True):
        if sum(high - low + 1 for low, high in allowed.must) > _MOST_CODES:
            continue
        texels = [code << field.offset for low, high in allowed.must for code in range(low, high + 1)]
        for place in range(size):
            mask = field.mask << field.offset >> 8 * place & 0xFF
            possible[place] &= np.isin(values & mask, [texel >> 8 * place & 0xFF for texel in texels])
    return possible


def _is_depth_stencil(paint: Paint) -> bool:
    return paint.layout.fields[0].name in ("D", "S")
