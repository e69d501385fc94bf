"""The values that each fact can have, and the ways in which people spell them."""

import math
import re
import struct
from collections.abc import Collection
from contextlib import suppress
from typing import get_args

import msgspec

from cts.case import commands, program, resources
from cts.case.facts import Value
from cts.case.reads import TRANSFERS
from cts.case.spellings import SPELLINGS
from cts.errors import did_you_mean
from cts.reference.numeric import RULES
from cts.reference.rules import UNCOUNTED_RULES
from cts.spec import enums
from cts.spec.formats import FORMATS
from cts.spec.vuids import CORE, SIBLINGS

_MOST_LISTED = 12


class Values(msgspec.Struct, frozen=True):
    names: Collection[str] = ()
    # What Vulkan puts before a name or number, as a regular expression.
    prefix: str = ""
    # The least and the greatest number, if it can be one.
    numbers: tuple[float, float] | None = None
    boolean: bool = False
    # It is part of a clear value, and so may be a 32-bit float.
    floats: bool = False
    # For an enum, the name of each value. A case that breaks a rule may hold any other number.
    by_number: dict[int, str] = {}

    def read(self, given: Value) -> list[Value]:
        """All that `given` can stand for. What is not understood stays as it is."""
        if not isinstance(given, str):
            return self._equals(given)
        text = given.strip()
        if self.prefix:
            text = re.sub(rf"(?i)^(?:VK_)?(?:{self.prefix})_(.+?)(?:_BIT)?(?:_KHR|_EXT)?$", r"\1", text)
        if named := [name for name in self.names if name.lower() == text.lower()]:
            return [*named]
        if self.boolean:
            truth = {"true": True, "1": True, "false": False, "0": False}
            return [truth.get(text.lower().removeprefix("vk_"), given)]
        if not (self.numbers or self.by_number) or (number := number_in(text)) is None:
            return [given]
        if self.floats and text.lower().startswith("0x") and number < 2**32:
            # A case file writes a float's bits this way.
            return [number, *struct.unpack("<f", struct.pack("<I", number))]
        return self._equals(number)

    def _equals(self, number: float) -> list[Value]:
        if isinstance(number, int) and number in self.by_number:
            return [number, self.by_number[number]]
        if self.floats and isinstance(number, float):
            with suppress(OverflowError):
                return list(dict.fromkeys((number, *struct.unpack("<f", struct.pack("<f", number)))))
        return [number]

    def holds(self, value: Value) -> bool:
        if isinstance(value, str):
            return value in self.names
        if self.boolean:
            return value in (0, 1)
        return (bool(self.by_number) or self.overlap(value, value)) and (self.floats or value % 1 == 0)

    def overlap(self, least: float, greatest: float) -> bool:
        return self.numbers is not None and least <= self.numbers[1] and self.numbers[0] <= greatest

    def hint(self, value: object = None) -> str:
        """Sentences that help to correct `value`."""
        kinds = list(self.names) if len(self.names) <= _MOST_LISTED else []
        if self.boolean:
            kinds = ["true", "false"]
        elif self.floats:
            kinds.append("a number other than NaN")
        elif self.numbers:
            least, greatest = self.numbers
            kinds.append(f"a whole number from {least}" + f" to {greatest}" * (greatest < math.inf))
        near = did_you_mean(re.sub(rf"^(VK_)?({self.prefix})_", "", str(value)), self.names) if value else ""
        return near + f" It can be {' or '.join(filter(None, (', '.join(kinds[:-1]), *kinds[-1:])))}." * bool(
            kinds
        )


def number_in(text: str) -> int | float | None:
    with suppress(ValueError):
        return int(text, 16 if "x" in text.lower() else 10)
    with suppress(ValueError):
        return float(text)
    return None


def _words(text: str) -> Values:
    return Values(text.split())


def _enum(enum: enums.Enum, prefix: str, *more: str) -> Values:
    return Values(
        [*enum.values, *more], prefix, by_number={value: name for name, value in enum.values.items()}
    )


def _each(facts: str, values: Values) -> dict[str, Values]:
    return dict.fromkeys(facts.split(), values)


_COUNT = (0, math.inf)
_COMPONENTS = [part for each in FORMATS.values() for part in each.components]
_COMMANDS = [str(command.__struct_config__.tag) for command in commands.COMMANDS]
_SCOPES = get_args(next(each.type for each in msgspec.structs.fields(program.Scope) if each.name == "state"))

_PROBES = "vkCmdDraw", "vkCmdDispatch", *TRANSFERS.values(), "vkDestroyBuffer", "vkDestroyImage"

# A barrier is blamed for the hazard of its layout transition.
COMMANDS = Values([*_COMMANDS, "vkCmdBeginRenderPass", "vkCmdBeginRendering", "vkCmdPipelineBarrier"])
DRIVER_IDS = Values(enums.DRIVER_ID.values, "DRIVER_ID")
VUIDS = Values((*CORE, *SIBLINGS, *sorted(UNCOUNTED_RULES)))
OF_FACT: dict[str, Values] = {
    "command": COMMANDS,
    **_each("previous_command together_with", Values([*COMMANDS.names, *_PROBES, "none"])),
    "level": Values(("primary", "secondary"), "COMMAND_BUFFER_LEVEL"),
    "conditional": _words("none passes discards"),
    "device": Values(get_args(program.DeviceKind)),
    "barriers": _words("exact global explicit"),
    "spelling": Values(("none", *SPELLINGS)),
    "after": Values(("first", *get_args(program.Link))),
    "misuse": Values(
        (
            *get_args(commands.Spoil),
            *_SCOPES,
            *get_args(resources.Handle)[1:],
            "suspended",
            "unbound",
            *get_args(program.Difference),
        )
    ),
    "address_flags": _enum(enums.ADDRESS_COMMAND, "ADDRESS_COMMAND", "none"),
    **_each("numeric_type src_numeric_type", Values(sorted({part.numeric for part in _COMPONENTS}))),
    "value_class": _words("zero one in_range negative out_of_range subnormal infinite nan"),
    **_each("image_type src_image_type", Values(get_args(resources.ImageType), "IMAGE_TYPE")),
    "image_flags": _enum(enums.IMAGE_CREATE, "IMAGE_CREATE", "none"),
    **_each("tiling src_tiling", Values(get_args(resources.Tiling), "IMAGE_TILING")),
    "filter": _enum(enums.FILTER, "FILTER"),
    "flip": _words("x y z none"),
    "scaling": _words("enlarges reduces none"),
    "usage": _enum(enums.IMAGE_USAGE, "IMAGE_USAGE"),
    "read_back": _words("copy shader mapping"),
    "layout": _enum(enums.IMAGE_LAYOUT, "IMAGE_LAYOUT"),
    "remaining": _words("levels layers none"),
    "load_op": Values(get_args(program.LoadOp), "ATTACHMENT_LOAD_OP"),
    "plane": Values(("none",), numbers=(0, 2)),
    **_each("samples src_samples", Values(prefix="SAMPLE_COUNT", numbers=(1, 64))),
    "buffer_size_mod_4": Values(numbers=(0, 3)),
    "component": _words("R G B A D S RGB W0 W1 W2 W3"),
    "rule": Values(RULES),
    "stage": _words("set-up recording execution read-back"),
    "rules_broken": VUIDS,
    **_each("format image_format src_format", Values(FORMATS, "FORMAT")),
    **_each(
        "aspects format_aspects null_aspects changed_aspect",
        _enum(enums.IMAGE_ASPECT, "IMAGE_ASPECT"),
    ),
    **_each("family memory_type", Values(("default",), numbers=_COUNT)),
    **_each("offset_mod_16 src_offset_mod_16 size_mod_16", Values(numbers=(0, 15))),
    **_each("data stencil_value view_mask", Values(numbers=(0, 2**32 - 1))),
    **_each("color_value depth_value value", Values(numbers=(-math.inf, math.inf), floats=True)),
    **_each(
        """queue times_submitted offset src_offset size region_count buffer_size bind_offset component_bits
        texel_size levels layers width height depth image_offset base_level base_layer layer_count level_count
        range_count subpass_index subpass_count attachment_count color_attachment view_base_layer
        view_layer_count rect_count rect_width rect_height code region_depth src_level src_layer""",
        Values(numbers=_COUNT),
    ),
    **_each(
        """protected synchronization2 simultaneous_use inherits_framebuffer longer_range whole_size
        reaches_end crosses_page same_buffer uniform_data sparse aliased staged dedicated one_aspect_of_two
        separate_stencil_usage whole_image dynamic_rendering multiview view_mask_gaps remapped area_offset
        area_covers_view unused_attachment view_reinterprets rect_equals_area compressed partial_blocks
        region_offset whole_slices row_padding slice_padding same_image offsets_differ src_compressed""",
        Values(boolean=True),
    ),
}
