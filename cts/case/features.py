"""Features: facts with their numbers sorted into a few classes, written as "name=class"."""

from bisect import bisect_left
from collections.abc import Callable

from cts.case.facts import Value

# Other facts stand for these: value_class, uniform_data, multiview, format, rect_equals_area and so on.
_UNCOUNTED = frozenset(
    {
        *("command", "data", "color_value", "depth_value", "stencil_value", "view_mask", "image_format"),
        *("buffer_size", "src_offset", "rect_height", "format_aspects"),
    }
)
# With so many values, pairs of these would swamp the rest. numeric_type stands in for the format.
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
    """None for a fact that is not counted."""
    if name in _UNCOUNTED:
        return None
    return f"{name}={_CLASSES[name](int(value)) if name in _CLASSES else value}"


def fact_of(feature: str) -> str:
    return feature.partition("=")[0]
