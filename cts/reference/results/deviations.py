"""Named ways in which real drivers depart from the specification, for known issues to refer to.

The model can follow one exactly. A known issue then excuses the results of that departure, however
later commands copy or cover them, and no others.
"""

import msgspec

from cts.case.commands import ClearAttachments
from cts.case.program import RenderPass
from cts.case.walk import Path, Site

NOTHING_WRITTEN = "nothing_written"
DEVIATIONS = {
    NOTHING_WRITTEN: "wrote nothing",
    "every_view_layer_loaded": "cleared layers of the view that are not rendered to",
    "preserved_views_loaded": "cleared the views of subpasses that only preserve the attachment",
    "viewless_aspect_cleared": "cleared a depth or stencil aspect that has no view",
    "absent_aspect_zeroes_other": "zeroed the format's only aspect when asked to clear the one that it lacks",
}


class Deviation(msgspec.Struct, frozen=True):
    name: str
    path: Path
    # For a render pass, the one attachment that is loaded in this way. None is all of them.
    slot: int | None = None


def possible(site: Site, name: str) -> list[Deviation]:
    """The places in this step where the deviation could make a difference."""
    step, subpass = site.step, site.context.subpass
    if name in ("every_view_layer_loaded", "preserved_views_loaded"):
        if not isinstance(step, RenderPass):
            return []
        masks = {each.view_mask for each in step.subpasses}
        spare = [masks == {0} and view.layer_count > step.layers for view in step.attachments]
        return [
            Deviation(name, site.path, slot)
            for slot, view in enumerate(step.attachments)
            if "CLEAR" in (view.load_op, view.stencil_load_op)
            and (len(masks) > 1 if name == "preserved_views_loaded" else spare[slot])
        ]
    if name != NOTHING_WRITTEN:
        if not isinstance(step, ClearAttachments) or subpass is None or subpass.depth == subpass.stencil:
            return []
        viewless = "DEPTH" if subpass.depth is None else "STENCIL"
        if not any(viewless in each.aspects for each in step.attachments):
            return []
    return [Deviation(name, site.path)]
