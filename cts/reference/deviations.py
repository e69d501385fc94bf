"""Named ways in which real drivers depart from the specification, for known issues to refer to.

The model can follow one exactly. A known issue then excuses the results of that departure, however
later commands copy or cover them, and no others.
"""

from cts.case.walk import Site
from cts.reference.families import MODELS
from cts.reference.image_transfers.wrong_values import WRONG_VALUES
from cts.reference.state import NOTHING_WRITTEN, Deviation

__all__ = ["DEVIATIONS", "NOTHING_WRITTEN", "Deviation", "possible"]

DEVIATIONS = {
    NOTHING_WRITTEN: "wrote nothing",
    "every_view_layer_loaded": "cleared layers of the view that are not rendered to",
    "preserved_views_loaded": "cleared the views of subpasses that only preserve the attachment",
    "sparse_tiles_ignored": "wrote other texels of a sparse image's level that is wider than one tile",
    "viewless_aspect_cleared": "cleared a depth or stencil aspect that has no view",
    "absent_aspect_zeroes_other": "zeroed the format's only aspect when asked to clear the one that it lacks",
    "both_aspects_written": "wrote both depth and stencil when asked for one",
    "first_slice_written": "wrote to the first slice of a 3D image, whichever it was asked for",
    "layers_read": "took the slices of a 3D image from further layers of its source",
    "two_bit_snorm_lost": "stored another code in a 2-bit SNORM component",
    "padding_read": "took the padding of a 10- or 12-bit component for its low bits",
    "edge_extrapolated": "weighed texels beyond the image's edge, where it must clamp",
    "decoded_scaled_twice": "scaled filtered sRGB texels to the destination's range twice",
    "snorm_unclamped": "took the lowest SNORM code for less than -1",
    "half_overflowed": "converted a value that is too large for a 16-bit float to NaN",
    "edge_overrun": "read the texel beyond the image's edge, where it must clamp",
    "small_float_lost": "stored zero for a value that is subnormal in a 10- or 11-bit float",
    "regions_discarded": "left some of its regions unwritten",
    "neighbours_converted": "converted the texels around its region to floats and back",
}


def possible(site: Site, name: str) -> list[Deviation]:
    """The places in this step where the deviation could make a difference."""
    if name == NOTHING_WRITTEN or name in WRONG_VALUES:
        return [Deviation(name, site.path)]
    return [each for each in MODELS[type(site.step)].deviations(site.step, site) if each.name == name]
