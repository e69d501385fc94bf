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
    "discard_in_query",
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
    "discard_in_query": ("SwiftShader", None),
    "resolve_area": ("SwiftShader", None),
    "depth_resolve_layers": ("SwiftShader", None),
}
_NAMES = {"MESA_LLVMPIPE": "llvmpipe", "GOOGLE_SWIFTSHADER": "SwiftShader"}


def has_bug(caps: Capabilities, bug: ProbeBug) -> bool:
    identity, (name, absent_from) = caps.identity, PROBE_BUGS[bug]
    if _NAMES.get(identity.driver_id) != name and not identity.device_name.startswith(name):
        return False
    return absent_from is None or tuple(map(int, re.findall(r"\d+", identity.driver_version))) < absent_from


def seeded(caps: Capabilities, image: Image, probed: bool = False) -> Image:
    """With the most varied first contents that this driver can give it. `probed` says that a draw follows."""
    two_bits, drawn = image.format.startswith("A2") and "SNORM" in image.format, image.drawn or probed
    if two_bits and not (drawn and has_bug(caps, "two_bit_snorm")):
        image = replace(image, signed_alpha=True)
    return drawable(caps, image) if drawn else image


def drawable(caps: Capabilities, image: Image) -> Image:
    misaligned = image.format == "D32_SFLOAT_S8_UINT" and has_bug(caps, "alignment")
    return replace(image, offset=2 * image.offset) if misaligned else image
