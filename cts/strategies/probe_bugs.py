"""Drivers' bugs outside the commands under test, which would spoil seeding and probes.

Each is avoided only on the versions that have it. docs/bugs.md describes them, and links a case of each.
"""

import re
from typing import Literal

from msgspec.structs import replace

from cts.case.capabilities import Capabilities
from cts.case.resources import Image

ProbeBug = Literal[
    "alignment",
    "scissor",
    "later_views",
    "color_resolve_view",
    "depth_resolve_view",
    "two_bit_snorm",
    "one_aspect_copy",
    "depth_bounds",
    "sparse_tiles",
    "padding_sampled",
    "query_after_views",
    "discard_in_query",
    "tall_samples",
    "resolve_area",
    "depth_resolve_layers",
]

# The driver's name in its devices' names, and its oldest release that is known not to have the bug.
# Before Vulkan 1.2, a driver may have no ID to go by.
PROBE_BUGS: dict[ProbeBug, tuple[str, tuple[int, int] | None]] = {
    "alignment": ("llvmpipe", (26, 2)),
    "scissor": ("llvmpipe", (26, 2)),
    "later_views": ("llvmpipe", (26, 2)),
    "color_resolve_view": ("llvmpipe", (26, 2)),
    "depth_resolve_view": ("llvmpipe", None),
    "two_bit_snorm": ("llvmpipe", None),
    "one_aspect_copy": ("llvmpipe", None),
    "depth_bounds": ("llvmpipe", None),
    "sparse_tiles": ("llvmpipe", None),
    "padding_sampled": ("llvmpipe", None),
    "query_after_views": ("llvmpipe", None),
    "discard_in_query": ("SwiftShader", None),
    "tall_samples": ("SwiftShader", None),
    "resolve_area": ("SwiftShader", None),
    "depth_resolve_layers": ("SwiftShader", None),
}
# The newest release that is known not to have had the bug yet.
_ABSENT_UNTIL: dict[ProbeBug, tuple[int, int]] = {"query_after_views": (22, 3)}
_NAMES = {"MESA_LLVMPIPE": "llvmpipe", "GOOGLE_SWIFTSHADER": "SwiftShader"}


def has_bug(caps: Capabilities, bug: ProbeBug) -> bool:
    identity, (name, absent_from) = caps.identity, PROBE_BUGS[bug]
    if _NAMES.get(identity.driver_id) != name and not identity.device_name.startswith(name):
        return False
    version = tuple(map(int, re.findall(r"\d+", identity.driver_version)))[:2]
    if bug in _ABSENT_UNTIL and version <= _ABSENT_UNTIL[bug]:
        return False
    return absent_from is None or version < absent_from


def spoilt_by_draws(caps: Capabilities, format: str) -> bool:
    """Even the texels and components that a draw leaves alone are converted and stored again."""
    return _two_bit_snorm(format) and has_bug(caps, "two_bit_snorm")


def _two_bit_snorm(format: str) -> bool:
    return format.startswith("A2") and "SNORM" in format


def seeded(caps: Capabilities, image: Image, probed: bool = False) -> Image:
    """With the most varied first contents that this driver can give it. `probed` says that a draw follows."""
    drawn = image.drawn or probed
    if _two_bit_snorm(image.format) and not (drawn and spoilt_by_draws(caps, image.format)):
        image = replace(image, signed_alpha=True)
    return drawable(caps, image) if drawn else image


def drawable(caps: Capabilities, image: Image) -> Image:
    if image.samples > 1 and image.extent[1] > 8192 and has_bug(caps, "tall_samples"):
        image = replace(image, extent=(image.extent[0], 8192, 1))
    misaligned = image.format == "D32_SFLOAT_S8_UINT" and has_bug(caps, "alignment")
    return replace(image, offset=2 * image.offset) if misaligned else image
