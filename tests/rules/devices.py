"""Hand-built devices on which every rule can be broken."""

from msgspec.structs import replace

from cts.case.capabilities import FormatSupport, ImageLimits, QueueFamily
from cts.spec.enums import FORMAT_FEATURE
from cts.spec.formats import FORMATS
from tests.devices import RICH, format_support

# Only a Vulkan 1.0 physical device breaks these beyond doubt.
BEFORE_1_1 = ("07894", "07940", "07941", "07933", "08969")
_FILTERS = ("SAMPLED_IMAGE_FILTER_LINEAR", "SAMPLED_IMAGE_FILTER_CUBIC")
_LOST = {
    "R8_SSCALED": ("TRANSFER_DST",),
    "R8_USCALED": ("TRANSFER_SRC",),
    "R8G8_USCALED": ("COLOR_ATTACHMENT", "BLIT_SRC", "BLIT_DST"),
    "R8G8_SSCALED": _FILTERS,
}


def _support(name):
    support, format = format_support(name), FORMATS[name]
    gained = FORMAT_FEATURE.mask(() if format.ycbcr else ("BLIT_SRC", "BLIT_DST", *_FILTERS))
    features = (support.features["OPTIMAL"] | gained) & ~FORMAT_FEATURE.mask(_LOST.get(name, ()))
    deep = {"3D OPTIMAL": ImageLimits((512, 512, 512), 10, 1, (1,))} if format.compressed else {}
    return FormatSupport(support.features | {"OPTIMAL": features}, support.limits | deep)


# The families that it adds to those of RICH.
COARSE, WHOLE_LEVELS = len(RICH.families), len(RICH.families) + 1
# Like the null driver: with all that copies, blits and resolves can use, and some of everything to lack.
UNEVEN = replace(
    RICH,
    features=RICH.features
    | {
        "maintenance8",
        "VK_EXT_filter_cubic",
        "VK_EXT_fragment_density_map",
        "VK_EXT_texture_compression_astc_3d",
    },
    families=(
        *RICH.families,
        QueueFamily(("TRANSFER",), 1, (4, 2, 8)),
        QueueFamily(("TRANSFER",), 1, (0, 0, 0)),
    ),
    formats={
        name: _support(name)
        for name, each in FORMATS.items()
        if name in RICH.formats or each.block_extent[2] > 1
    },
)
WITHOUT_MAINTENANCE5 = replace(UNEVEN, features=UNEVEN.features - {"maintenance5"})


def able_to_break(violation):
    if not violation.brief:
        return RICH
    return WITHOUT_MAINTENANCE5 if violation.available(UNEVEN) else UNEVEN
