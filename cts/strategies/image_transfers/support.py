"""The two forms of each image copy, blit and resolve, and what they ask of a device."""

from typing import Any

from cts.case import commands as c
from cts.case.capabilities import Capabilities
from cts.strategies.choices import Choices
from cts.strategies.recording import ANY_QUEUE, Support

# Each command's first form, with its second.
SECOND: dict[type[c.Command], type[c.Command]] = {
    c.CopyBufferToImage: c.CopyBufferToImage2,
    c.CopyImageToBuffer: c.CopyImageToBuffer2,
    c.CopyImage: c.CopyImage2,
    c.BlitImage: c.BlitImage2,
    c.ResolveImage: c.ResolveImage2,
}
SUPPORT = {
    kind: Support(
        ("GRAPHICS",) if first in (c.BlitImage, c.ResolveImage) else ANY_QUEUE,
        features=("VK_KHR_copy_commands2",) * (kind is second),
    )
    for first, second in SECOND.items()
    for kind in (first, second)
}


def any_form(kind: type[Any], caps: Capabilities, choose: Choices) -> type[Any]:
    """The first form, or at times its second where the device has that."""
    return SECOND[kind] if choose.chance(0.4) and "VK_KHR_copy_commands2" in caps.features else kind
