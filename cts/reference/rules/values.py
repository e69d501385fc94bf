"""Predicates about aspect masks and clear values, which image and attachment clears share."""

from cts.case.capabilities import UNRESTRICTED_DEPTH
from cts.case.data import Flags, Word, as_float, bits
from cts.reference.rules.table import Breach, Call, Rules, maybe
from cts.spec.enums import IMAGE_ASPECT
from cts.spec.formats import FORMATS

COLOR, DEPTH, STENCIL = (IMAGE_ASPECT.value(name) for name in ("COLOR", "DEPTH", "STENCIL"))
METADATA = IMAGE_ASPECT.value("METADATA")
PLANES = IMAGE_ASPECT.mask(tuple(f"PLANE_{index}" for index in range(3)))
MEMORY_PLANES = IMAGE_ASPECT.mask(tuple(f"MEMORY_PLANE_{index}" for index in range(4)))


def aspect_mask(aspects: Flags) -> int:
    return IMAGE_ASPECT.mask(aspects)


def invalid_aspect(mask: int, call: Call) -> Breach:
    if mask & ~IMAGE_ASPECT.all:
        return True
    # Whether a bit is valid here can depend on an extension that the device merely supports. And no
    # rule forbids an empty mask, but VK_IMAGE_ASPECT_NONE is younger than the structures.
    newer = MEMORY_PLANES if call.caps.version >= (1, 1) else MEMORY_PLANES | PLANES
    return maybe(mask == 0 or mask & newer != 0)


def names_memory_plane(mask: int, call: Call) -> Breach:
    return mask & MEMORY_PLANES != 0


def depth_out_of_range(depth: Word, call: Call) -> Breach:
    return not 0.0 <= as_float(bits(depth)) <= 1.0 and UNRESTRICTED_DEPTH not in call.caps.features


def depth_rules(within: str) -> Rules[Word, Call]:
    return Rules("VkClearDepthStencilValue", {"depth-00022": depth_out_of_range}, (within,))


def wider_than_a_clear_value(format: str) -> bool:
    components = FORMATS[format].components
    return any(part.bits == 64 for part in components) and any(part.name not in "RG" for part in components)
