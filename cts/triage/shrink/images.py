"""Lowers extents, levels, layers and samples, and the ranges, views, areas and rects in them."""

from collections.abc import Iterator

from msgspec.structs import replace

from cts.case.commands import ClearColorImage, ClearDepthStencilImage, ClearRect, Range
from cts.case.data import Rect
from cts.case.program import Attachment, Case, RenderPass, Subpass
from cts.case.tree import Address, get, nodes, put_all
from cts.triage.shrink.search import Dial, Search

# The numbers of each structure, with the least that each can be.
_FLOORS: dict[type, dict[str, int]] = {
    Range: {"level_count": 1, "layer_count": 1, "base_level": 0, "base_layer": 0},
    ClearRect: {"layer_count": 1, "base_layer": 0},
    Rect: {"width": 1, "height": 1, "x": 0, "y": 0},
    Attachment: {"level": 0, "layer_count": 1, "base_layer": 0},
    RenderPass: {"layers": 1},
}


def lower_numbers(search: Search) -> None:
    # Images first: all that is in them follows, so one attempt can settle many numbers.
    smallest = tuple(replace(image, extent=(1, 1, 1), levels=1, layers=1) for image in search.best.images)
    search.attempt_fitted(replace(search.best, images=smallest))
    for dial in image_dials(search.best):
        search.lower(dial)
    for dial in (*_render_pass_dials(search.best), *inner_dials(search.best), *_base_dials(search.best)):
        search.lower(dial)
    _fewer_samples(search)
    _fewer_views(search)


def image_dials(case: Case) -> Iterator[Dial]:
    for index, image in enumerate(case.images):
        at = ("images", index)
        width, height, depth = ((*at, "extent", axis) for axis in range(3))
        cube = "CUBE_COMPATIBLE" in image.flags
        yield Dial(((*at, "layers"),), 6 if cube else 1)
        yield Dial(((*at, "levels"),), 1)
        yield from (
            [Dial((width, height), 1)] if cube else (Dial((axis,), 1) for axis in (width, height, depth))
        )
        yield Dial(((*at, "offset"),))


def inner_dials(case: Case) -> Iterator[Dial]:
    for address, node in nodes(case):
        for name, floor in _FLOORS.get(type(node), {}).items():
            if isinstance(getattr(node, name), int):
                yield Dial(((*address, name),), floor)


def _base_dials(case: Case) -> Iterator[Dial]:
    """Takes away the levels or layers below a range, so that one which runs past the end still does."""
    for at, node in nodes(case):
        if isinstance(node, ClearColorImage | ClearDepthStencilImage):
            for index in range(len(node.ranges)):
                for base, total in (("base_level", "levels"), ("base_layer", "layers")):
                    yield Dial(((*at, "ranges", index, base), ("images", node.image, total)))


def _render_pass_dials(case: Case) -> Iterator[Dial]:
    """Moves an area with the rects in it, and those rects together, so that they overlap as before."""
    for at, node in nodes(case):
        if isinstance(node, RenderPass):
            rects = [address for address, inner in nodes(node, at) if isinstance(inner, Rect)]
            for axis in ("x", "y"):
                if len(rects) > 1:
                    yield Dial(tuple((*address, axis) for address in rects))
                if len(rects) > 2:
                    yield Dial(tuple((*address, axis) for address in rects[1:]))


def _fewer_samples(search: Search) -> None:
    for samples in (2, 4, 8):
        more: list[Address] = [
            ("images", index, "samples")
            for index, image in enumerate(search.best.images)
            if image.samples > samples
        ]
        search.attempt(put_all(search.best, dict.fromkeys(more, samples)))


def _fewer_views(search: Search) -> None:
    for at in [address for address, node in nodes(search.best) if isinstance(node, RenderPass)]:
        masks = [
            (*address, "view_mask")
            for address, node in nodes(get(search.best, at), at)
            if isinstance(node, Subpass)
        ]
        for mask in (0b1, 0b10, 0b11, 0b101):
            if mask < max(get(search.best, address) for address in masks):
                search.attempt(put_all(search.best, dict.fromkeys(masks, mask)))
