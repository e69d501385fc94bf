"""Lowers extents, levels, layers and samples, and the ranges, views, areas and rects in them."""

from collections.abc import Iterator

from msgspec.structs import replace

from cts.case.data import REMAINING, KeyPath, Rect
from cts.case.program import Case, RenderPass, Subpass
from cts.case.tree import find, get, nodes, put_all
from cts.case.walk import located
from cts.triage.shrink.reduction import LinkedFields, Reduction


def lower_numbers(reduction: Reduction) -> None:
    # Images first: all that is in them follows, so one attempt can settle many numbers.
    smallest = tuple(replace(image, extent=(1, 1, 1), levels=1, layers=1) for image in reduction.best.images)
    reduction.attempt_fitted(replace(reduction.best, images=smallest))
    for linked in image_fields(reduction.best):
        reduction.lower(linked)
    for linked in (
        *_render_pass_fields(reduction.best),
        *inner_fields(reduction.best),
        *_base_fields(reduction.best),
    ):
        reduction.lower(linked)
    _fewer_samples(reduction)
    _fewer_views(reduction)


def image_fields(case: Case) -> Iterator[LinkedFields]:
    for index, image in enumerate(case.images):
        at = ("images", index)
        width, height, depth = ((*at, "extent", axis) for axis in range(3))
        cube = "CUBE_COMPATIBLE" in image.flags
        yield LinkedFields(((*at, "layers"),), 6 if cube else 1)
        yield LinkedFields(((*at, "levels"),), 1)
        yield from (
            [LinkedFields((width, height), 1)]
            if cube
            else (LinkedFields((axis,), 1) for axis in (width, height, depth))
        )
        yield LinkedFields(((*at, "offset"),))


def inner_fields(case: Case) -> Iterator[LinkedFields]:
    for keys, node in nodes(case):
        for name, floor in node.floors.items():
            if getattr(node, name) != REMAINING:
                yield LinkedFields(((*keys, name),), floor)


def _base_fields(case: Case) -> Iterator[LinkedFields]:
    """Takes away the levels or layers below a range, so that one which runs past the end still does."""
    for at, site in located(case):
        for access in () if site.step.is_block else site.step.image_accesses(case):
            for within in access.ranges:
                for base, total in (("base_level", "levels"), ("base_layer", "layers")):
                    yield LinkedFields(((*at, *within, base), ("images", access.image, total)))


def _render_pass_fields(case: Case) -> Iterator[LinkedFields]:
    """Moves an area with the rects in it, and those rects together, so that they overlap as before."""
    for at, node in find(case, RenderPass):
        rects = [keys for keys, _ in find(node, Rect, at)]
        for axis in ("x", "y"):
            if len(rects) > 1:
                yield LinkedFields(tuple((*keys, axis) for keys in rects))
            if len(rects) > 2:
                yield LinkedFields(tuple((*keys, axis) for keys in rects[1:]))


def _fewer_samples(reduction: Reduction) -> None:
    for samples in (2, 4, 8):
        more: list[KeyPath] = [
            ("images", index, "samples")
            for index, image in enumerate(reduction.best.images)
            if image.samples > samples
        ]
        reduction.attempt(put_all(reduction.best, dict.fromkeys(more, samples)))


def _fewer_views(reduction: Reduction) -> None:
    for at, node in find(reduction.best, RenderPass):
        masks = [(*keys, "view_mask") for keys, _ in find(node, Subpass, at)]
        for mask in (0b1, 0b10, 0b11, 0b101):
            if mask < max(get(reduction.best, keys) for keys in masks):
                reduction.attempt(put_all(reduction.best, dict.fromkeys(masks, mask)))
