"""Features: facts with their numbers sorted into a few classes, and the pairs of them that cannot meet."""

from bisect import bisect_left
from collections.abc import Callable
from fnmatch import fnmatchcase
from functools import cache

from cts.case.data import Value

# Other facts stand for these: value_class, uniform_data, multiview, format, rect_equals_area and so on.
_UNCOUNTED = frozenset(
    {
        *("command", "data", "color_value", "depth_value", "stencil_value", "view_mask", "image_format"),
        *("buffer_size", "src_offset", "rect_height", "format_aspects"),
    }
)
# With so many values, pairs of these would outnumber the rest. numeric_type stands in for the format.
UNPAIRED = frozenset({"format", "misuse"})


def _up_to(*tops: int) -> Callable[[int], str]:
    lows = [0, *(top + 1 for top in tops)]
    names = [str(top) if low == top else f"{low}..{top}" for low, top in zip(lows, tops, strict=False)]
    names.append(f"{lows[-1]}..")
    return lambda number: names[bisect_left(tops, number)]


def _residue(number: int) -> str:
    return "unaligned" if number % 4 else "4|8|12" if number else "0"


_ZERO_OR_MORE = _up_to(0)
_FEW_OR_MANY = _up_to(0, 1, 8)
_EXTENT = _up_to(0, 1, 16, 64)
_CLASSES: dict[str, Callable[[int], str]] = {
    "size": _up_to(0, 16, 256, 4096, 65536, 2**20),
    "offset": _up_to(0, 4095, 65535),
    "buffer_size_mod_4": _ZERO_OR_MORE,
    "times_submitted": _up_to(0, 1),
    "texel_size": _up_to(0, 1, 2, 3, 4, 8),
    "component_bits": _up_to(7, 8, 15, 16, 31, 32),
    **dict.fromkeys(("offset_mod_16", "src_offset_mod_16", "size_mod_16"), _residue),
    **dict.fromkeys(("width", "height", "rect_width"), _EXTENT),
    **dict.fromkeys(("region_count", "range_count", "rect_count", "layers"), _FEW_OR_MANY),
    **dict.fromkeys(("levels", "level_count", "layer_count", "view_layer_count", "depth"), _up_to(0, 1)),
    **dict.fromkeys(("attachment_count", "subpass_count"), _up_to(0, 1)),
    **dict.fromkeys(("bind_offset", "image_offset", "queue", "color_attachment"), _ZERO_OR_MORE),
    **dict.fromkeys(("base_level", "base_layer", "view_base_layer", "subpass_index"), _ZERO_OR_MORE),
}


def feature(name: str, value: Value) -> str | None:
    """Such as "size=1..16". None for a fact that is not counted."""
    if name in _UNCOUNTED:
        return None
    return f"{name}={_CLASSES[name](int(value)) if name in _CLASSES else value}"


def fact_of(feature: str) -> str:
    return feature.partition("=")[0]


_MANY_LEVELS = "levels=2.. level_count=2.. base_level=1.."
_DEPTH_STENCIL = "aspects=DEPTH aspects=STENCIL one_aspect_of_two=True"

# Pairs of features that no valid command can have, by their definition or by Vulkan's rules.
# Nothing on the left goes with anything on the right. Patterns are as for file names. A pair that
# needs a second region or attachment to bring it together is listed too: it tells nothing about either.
_NEVER = (
    ("level=primary", "simultaneous_use=* inherits_framebuffer=*"),
    ("previous_command=none", "after=reset after=begin after=batch after=submit after=semaphore after=fence"),
    (
        "device=1.0",
        "synchronization2=True conditional=passes conditional=discards dedicated=True protected=True "
        "dynamic_rendering=True multiview=True view_mask_gaps=True remapped=True plane=[0-9] "
        "separate_stencil_usage=True image_flags=2D_ARRAY_COMPATIBLE image_flags=EXTENDED_USAGE "
        "previous_command=*KHR previous_command=*2 previous_command=vkCmdBeginRendering",
    ),
    ("protected=True", "device=default device=unrestricted_depth"),
    ("dedicated=True", "bind_offset=1.. sparse=True aliased=True"),
    ("sparse=True", "bind_offset=1.."),
    ("whole_size=True", "reaches_end=False"),
    ("size=0", "whole_size=False reaches_end=False crosses_page=True size_mod_16=[!0]*"),
    ("crosses_page=False", "size=4097..* size=65537..* size=1048577.."),
    ("offset=0", "offset_mod_16=[!0]*"),
    ("levels=1", "level_count=2.. base_level=1.."),
    ("whole_image=True", "base_level=1.. base_layer=1.."),
    ("samples=[!1]* samples=16", f"image_type=[13]D tiling=LINEAR read_back=copy depth=2.. {_MANY_LEVELS}"),
    ("samples=[!1]* samples=16", "image_flags=CUBE_COMPATIBLE image_flags=2D_ARRAY_COMPATIBLE plane=[0-9]"),
    ("image_type=[12]D", "depth=2.. image_flags=2D_ARRAY_COMPATIBLE"),
    ("image_type=1D", "height=2..* height=17..* height=65.."),
    ("image_type=3D depth=2.. image_flags=2D_ARRAY_COMPATIBLE", "layers=2..* layers=9.."),
    ("image_flags=CUBE_COMPATIBLE", "image_type=[13]D depth=2.. layers=1"),
    ("width=1", "rect_width=2..* rect_width=17..* rect_width=65.."),
    ("width=2..16", "rect_width=17..* rect_width=65.."),
    ("width=17..64", "rect_width=65.."),
    ("view_layer_count=1", "layer_count=2.. base_layer=1.. view_mask_gaps=True"),
    ("multiview=False", "view_mask_gaps=True"),
    ("multiview=True view_mask_gaps=True", "layer_count=2.. base_layer=1.."),
    ("dynamic_rendering=False", "remapped=True"),
    ("dynamic_rendering=True remapped=True", "inherits_framebuffer=True"),
    ("subpass_count=1", "subpass_index=1.."),
    ("area_offset=True", "area_covers_view=True"),
    ("numeric_type=UINT numeric_type=SINT", "value_class=nan value_class=infinite value_class=subnormal"),
    ("numeric_type=U* numeric_type=SRGB", "value_class=negative"),
    ("texel_size=1 texel_size=2", "one_aspect_of_two=True"),
    (_DEPTH_STENCIL, "plane=[0-9]"),
)


def _matches(feature: str, patterns: str) -> bool:
    return any(fnmatchcase(feature, pattern) for pattern in patterns.split())


@cache
def _sides(feature: str) -> tuple[frozenset[int], frozenset[int]]:
    """The rows in which the feature is on the left, and on the right."""
    left, right = (
        frozenset(index for index, row in enumerate(_NEVER) if _matches(feature, row[side]))
        for side in (0, 1)
    )
    return left, right


def exclusive(first: str, second: str) -> bool:
    if fact_of(first) == fact_of(second):
        return True
    (first_left, first_right), (second_left, second_right) = _sides(first), _sides(second)
    return bool(first_left & second_right or first_right & second_left)
