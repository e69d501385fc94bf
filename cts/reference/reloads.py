"""Which texels a render pass may convert to a wider format and back (renderpass-precision).

Load and store operations update values only within the render area of the layers that are rendered.
"""

import numpy as np
from numpy.typing import NDArray

from cts.case.program import Case, RenderPass
from cts.case.subresources import Part, view_format
from cts.case.walk import Path, walk
from cts.reference.state import rendered_layers
from cts.spec.formats import FORMATS


def reloads(case: Case, index: int, part: Part, after: Path = ()) -> NDArray[np.int64] | int:
    """For each sample of the image's part, how many passes that begin after that step may convert it."""
    counts: NDArray[np.int64] | int = 0
    for site in walk(case):
        block = site.step
        if not isinstance(block, RenderPass) or site.path <= after:
            continue
        times = site.context.primary.times if site.context.primary else 1
        for position, view in enumerate(block.attachments):
            if (view.image, view.level) != (index, part.level):
                continue
            if view.plane is not None and part.aspect != f"PLANE_{view.plane}":
                continue
            components = FORMATS[view_format(case.images[index], view)].components
            if all(each.name != "D" and each.bits in (8, 16, 32) for each in components):
                continue
            reached = np.zeros((*part.shape[:3], 1), np.int64)
            area = block.area
            for subpass in (each for each in block.subpasses if position in each.used):
                for layers in rendered_layers(subpass, 0, block.layers):
                    slices = reached[view.base_layer + layers.start : view.base_layer + layers.stop]
                    slices[:, area.y : area.y + area.height, area.x : area.x + area.width] = times
            counts = counts + reached
    return counts


def attached_images(case: Case) -> set[int]:
    """Those that any render pass has."""
    passes = (site.step for site in walk(case) if isinstance(site.step, RenderPass))
    return {access.image for block in passes for access in block.image_accesses(case)}
