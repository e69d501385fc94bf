"""Named ways in which real drivers depart from the specification, for known issues to refer to.

The model can follow one exactly. A known issue then excuses the results of that departure, however
later commands copy or cover them, and no others.
"""

from cts.case.program import RenderPass
from cts.case.walk import Site
from cts.reference.families import MODELS
from cts.reference.state import NOTHING_WRITTEN, Deviation

__all__ = ["DEVIATIONS", "NOTHING_WRITTEN", "Deviation", "possible"]

DEVIATIONS = {
    NOTHING_WRITTEN: "wrote nothing",
    "every_view_layer_loaded": "cleared layers of the view that are not rendered to",
    "preserved_views_loaded": "cleared the views of subpasses that only preserve the attachment",
    "viewless_aspect_cleared": "cleared a depth or stencil aspect that has no view",
    "absent_aspect_zeroes_other": "zeroed the format's only aspect when asked to clear the one that it lacks",
}


def possible(site: Site, name: str) -> list[Deviation]:
    """The places in this step where the deviation could make a difference."""
    step, model = site.step, MODELS.get(type(site.step))
    if name == NOTHING_WRITTEN or (model and name in model.deviations(step, site.context)):
        return [Deviation(name, site.path)]
    if not isinstance(step, RenderPass):
        return []
    masks = {each.view_mask for each in step.subpasses}
    return [
        Deviation(name, site.path, position)
        for position, view in enumerate(step.attachments)
        if "CLEAR" in (view.load_op, view.stencil_load_op)
        and (
            (name == "preserved_views_loaded" and len(masks) > 1)
            or (name == "every_view_layer_loaded" and masks == {0} and view.layer_count > step.layers)
        )
    ]
