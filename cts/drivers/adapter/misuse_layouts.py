"""Barriers for a case that is only recorded: each image gets the layout that its next use names.

The ordinary plan follows exact ranges, which a broken command does not have. Contents do not matter
here, so whole images are moved, and always from VK_IMAGE_LAYOUT_UNDEFINED.
"""

from collections.abc import Iterator

from cts.case.commands import ClearColorImage, ClearDepthStencilImage
from cts.case.program import Case, RenderPass, Scope
from cts.case.resources import Image
from cts.case.walk import Path, walk
from cts.drivers.accesses import Use, attachment_layout
from cts.drivers.adapter.barriers import EVERYTHING
from cts.drivers.adapter.image_io import whole
from cts.drivers.plan import Dependency, Plan, Subresources

ImageClear = ClearColorImage | ClearDepthStencilImage


def plan_layouts(case: Case, submitted: bool) -> tuple[Plan, list[Dependency]]:
    """The plan, and the barriers for a submission before the case's.

    A layer checks layouts while recording if it has seen the barrier, and otherwise on submission.
    So if the case is `submitted`, an image's first barrier goes into that earlier submission.
    """
    made, earlier, seen = Plan(), [], set()
    # The outermost block around the current step in which no barrier can stand.
    closed: Path | None = None
    for site in walk(case):
        step = site.step
        if closed is not None and site.path[: len(closed)] != closed:
            closed = None
        if closed is None and isinstance(step, RenderPass | Scope):
            closed = site.path
        moves: list[Subresources] = []
        if isinstance(step, RenderPass):
            moves = list(_attachment_moves(case, step))
        elif isinstance(step, ImageClear) and (layout := _layout_for(step, case.images[step.image])):
            moves = whole(step.image, case.images[step.image], layout)
        for move in moves:
            dependency = Dependency(EVERYTHING, Use.ANY, move)
            if submitted and move.image not in seen:
                earlier.append(dependency)
            else:
                made.barriers.setdefault(closed or site.path, []).append(dependency)
        seen |= {move.image for move in moves}
    return made, earlier


def _attachment_moves(case: Case, block: RenderPass) -> Iterator[Subresources]:
    for view in block.attachments:
        image = case.images[view.image]
        first, count = (0, 1) if image.type == "3D" else (view.base_layer, view.layer_count)
        yield Subresources(view.image, view.level, first, count, "UNDEFINED", attachment_layout(image, view))


def _layout_for(clear: ImageClear, image: Image) -> str | None:
    """The layout to leave the image in. None if no valid barrier can name the image."""
    if image.handle != "valid" or not image.bound:
        return None
    usages = [image.usage, image.stencil_usage or image.usage]
    possible = ["GENERAL"]
    possible += [
        f"{usage}_OPTIMAL"
        for usage in ("TRANSFER_DST", "TRANSFER_SRC")
        if all(usage in each for each in usages)
    ]
    if "imageLayout" in clear.spoil:
        return next((each for each in possible if each != clear.layout), None)
    return str(clear.layout) if clear.layout in possible else "GENERAL"
