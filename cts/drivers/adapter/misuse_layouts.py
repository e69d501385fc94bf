"""Barriers for a case that is only recorded: each image gets the layout that its next use names.

The ordinary plan follows exact ranges, which a broken command does not have. Contents do not matter
here, so whole images are moved, and always from VK_IMAGE_LAYOUT_UNDEFINED.
"""

from cts.case.program import Case
from cts.case.resources import Image
from cts.case.step import Use
from cts.case.walk import Path, walk
from cts.drivers.adapter.barriers import EVERYTHING
from cts.drivers.adapter.image_io import whole
from cts.drivers.plan import Dependency, Plan, Subresources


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
        if closed is None and not step.holds_barriers:
            closed = site.path
        moves: list[Subresources] = []
        for access in step.image_accesses(case):
            image, layout = case.images[access.image], str(access.layout)
            if step.is_block:
                moves += [
                    Subresources(
                        access.image,
                        each.base_level,
                        each.base_layer,
                        len(each.layers(0)),
                        "UNDEFINED",
                        layout,
                    )
                    for each in access.ranges.values()
                ]
            elif step.under_test and (chosen := _layout_for(layout, "imageLayout" in step.spoil, image)):
                moves += whole(access.image, image, chosen)
        for move in moves:
            dependency = Dependency(EVERYTHING, Use.ANY, move)
            if submitted and move.image not in seen:
                earlier.append(dependency)
            else:
                made.barriers.setdefault(closed or site.path, []).append(dependency)
        seen |= {move.image for move in moves}
    return made, earlier


def _layout_for(named: str, wrong: bool, image: Image) -> str | None:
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
    if wrong:
        return next((each for each in possible if each != named), None)
    return named if named in possible else "GENERAL"
