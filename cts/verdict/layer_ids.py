"""How the IDs in a layer's messages relate to today's rules, and which rules a layer can know."""

import re
from functools import cache

from cts.case.capabilities import LayerIdentity
from cts.spec.commands import FORMER, WRONG_LAYOUT

_NULL_HANDLE = r".*-(srcBuffer|dstBuffer|image|srcImage|dstImage)-parameter"
_WRONG_LAYOUT = f".*Layout-({'|'.join(WRONG_LAYOUT)})"

# Other IDs under which a layer reports a rule, each with a pattern for the rules that it stands for.
ALIASES = {
    "UNASSIGNED-GeneralParameterError-RequiredHandle": _NULL_HANDLE,
    "UNASSIGNED-GeneralParameterError-RequiredParameter": _NULL_HANDLE,
    "UNASSIGNED-CoreValidation-DrawState-InvalidImageLayout": _WRONG_LAYOUT,
    **{
        f"UNASSIGNED-CoreValidation-DrawState-InvalidCommandBuffer-Vk{kind}": r".*-pCommandBuffers-00070"
        for kind in ("Buffer", "Image")
    },
    # The specification has general rules for these two as well.
    "VUID-vkCmdDraw-None-09600": _WRONG_LAYOUT,
    "VUID-VkDeviceAddress-size-11364": r"VUID-VkDeviceAddressRangeKHR-address-parameter",
    **FORMER,
}

# What the adapter's set-up cannot avoid on the null driver, which leaves these limits at 0.
NULL_DRIVER_NOISE = frozenset({"UNASSIGNED-vkAllocateMemory-maxMemoryAllocationSize"})

# The header release that brought each rule that is younger than its command, from 1.3.239 on.
_INTRODUCED = {
    "09298": 266,
    "09503": 276,
    "09678": 287,
    "09679": 287,
    "10616": 312,
    "suspended": 330,
    "12482": 358,
} | {
    number: header
    for header, numbers in {
        243: "07932 07933 07940 07941",
        244: "07966 07967 07968 07969 07971 07972 07973 07975 07976 07978 07979 07980 07981 07983",
        246: "08713 08714",
        255: "08969",
        258: "09101 09102 09103 09104 09105 09106 09107 09108",
        260: "08793 08794 08800 08801 08803 08804",
        265: "09243 09247",
        273: "09459 09460",
        305: "10207 10208 10211 10212 10214 10215 10216 10217 10218",
        307: "10579 10580",
        324: "10907 10908",
        330: "10981 10986 10993 10994 11800 11801 11802 " + " ".join(map(str, range(11778, 11794))),
        334: "12201",
        353: "12449",
        358: "12483 12484 12485",
        363: "12518 12519 12520",
    }.items()
    for number in numbers.split()
}
_FIRST_OF_1_4 = 303
# From this release on, the layer takes dispatchable handles on trust, by design (its commit 72bbaef70).
_TRUSTS_COMMAND_BUFFERS = 265
DROPPED = "the layer chooses not to check command buffer handles"

# The rules that can be judged from the parameters and handles alone. A layer checks these first, and
# need not go on after one of them, since its later checks rely on them.
_CHECKED_FIRST = frozenset(
    {"parameter", "arraylength", "sType", "pNext", "commonparent"}
    | {"00025", "00026", "00028", "00036", "00037", "00038", "01988", "01934", "02682", "02683", "04961"}
    | {"13001", "13002", "13006", "13007", "13008", "13009", "13015", "13016", "13100", "13101"}
    | {"10981", "10993", "10994", "11802"}
)

# The rules about the memory behind a buffer. For a sparse one, that is only settled on submission.
_ABOUT_MEMORY = frozenset({"00117", "12482", "13015", "13097", "13122", "13123", "13124", "13125"})


def _tail(vuid: str) -> str:
    return vuid.rpartition("-")[2]


@cache
def ids_of(vuid: str) -> tuple[str, ...]:
    """Every ID that counts as a report of this rule."""
    return vuid, *(alias for alias, pattern in ALIASES.items() if re.fullmatch(pattern, vuid))


def header_of(layer: LayerIdentity) -> int:
    return int(layer.version.split(".")[2])


def too_new(vuid: str, layer: LayerIdentity) -> bool:
    """Before 1.4, synchronization validation is left off, since it rejects barriers that are exact."""
    return header_of(layer) < (_FIRST_OF_1_4 if is_hazard(vuid) else _INTRODUCED.get(_tail(vuid), 0))


def was_stricter(id: str, layer: LayerIdentity | None) -> bool:
    """In 1.3.239, these two also forbade later layers beside a 3D image, and partial destination blocks."""
    return layer is not None and header_of(layer) < _FIRST_OF_1_4 and _tail(id) in ("04446", "01784")


def dropped(vuid: str, layer: LayerIdentity) -> bool:
    """Breaking such a rule tests nothing, and the layer may crash."""
    return vuid.endswith("-commandBuffer-parameter") and header_of(layer) >= _TRUSTS_COMMAND_BUFFERS


def judges_set_up(layer: LayerIdentity) -> bool:
    """1.3.239 objects to valid set-up, such as a multiview framebuffer over the slices of a 3D image."""
    return header_of(layer) >= _FIRST_OF_1_4


def checked_first(vuid: str) -> bool:
    return _tail(vuid) in _CHECKED_FIRST


def only_in_1_0(vuid: str) -> bool:
    """A stricter rule of copies between images, which a layer applies there in place of today's."""
    return _tail(vuid) in ("07941", "08969")


def about_memory(vuid: str) -> bool:
    return _tail(vuid) in _ABOUT_MEMORY


def is_hazard(id: str) -> bool:
    return id.startswith("SYNC-")
