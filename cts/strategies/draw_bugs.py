"""Bugs in drivers' draws. They are outside the commands under test, but would spoil seeding and probes."""

import re
from typing import Literal

from msgspec.structs import replace

from cts.case.capabilities import Capabilities
from cts.case.resources import Image

DrawBug = Literal["alignment", "scissor", "later_views", "two_bit_snorm"]

# For each bug of lavapipe, the oldest release of Mesa that is known not to have it.
_LAVAPIPE: dict[DrawBug, tuple[int, int] | None] = {
    # It asks for 16-byte alignment, but a draw into D32_SFLOAT_S8_UINT crashes without 32.
    "alignment": (26, 2),
    # Samples up to half a pixel outside the scissor are drawn.
    "scissor": (26, 2),
    # With a view mask, the views after the first are not always drawn.
    "later_views": (26, 2),
    # 1 and -1 are drawn wrongly into a 2-bit SNORM component.
    "two_bit_snorm": None,
}


def has_bug(caps: Capabilities, bug: DrawBug) -> bool:
    identity, absent_from = caps.identity, _LAVAPIPE[bug]
    # Before Vulkan 1.2, a driver may have no ID.
    if identity.driver_id != "MESA_LLVMPIPE" and not identity.device_name.startswith("llvmpipe"):
        return False
    return absent_from is None or tuple(map(int, re.findall(r"\d+", identity.driver_version))) < absent_from


def seeded(caps: Capabilities, image: Image) -> Image:
    """With the most varied first contents that this driver can give it."""
    two_bits = image.format.startswith("A2") and "SNORM" in image.format
    if two_bits and not (image.drawn and has_bug(caps, "two_bit_snorm")):
        image = replace(image, signed_alpha=True)
    return drawable(caps, image) if image.drawn else image


def drawable(caps: Capabilities, image: Image) -> Image:
    misaligned = image.format == "D32_SFLOAT_S8_UINT" and has_bug(caps, "alignment")
    return replace(image, offset=2 * image.offset) if misaligned else image
