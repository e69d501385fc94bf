"""The strategies of vkCmdClearColorImage and vkCmdClearDepthStencilImage."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from msgspec.structs import replace

from cts.case.capabilities import Capabilities
from cts.case.data import ClearValue, Word
from cts.case.program import Case
from cts.case.resources import Range
from cts.case.tree import put
from cts.case.walk import located
from cts.spec.formats import FORMATS
from cts.strategies.choices import Choices
from cts.strategies.image_clears.valid import COLOR, DEPTH_STENCIL, ImageClear, image_clears
from cts.strategies.images import COLOR_FORMATS, DEPTH_STENCIL_FORMATS
from cts.strategies.keywords import (
    as_fields,
    demand,
    format_named,
    needs_unrestricted_depth,
    refuse,
    strategy,
)

if TYPE_CHECKING:
    from cts.strategies.keywords import Cases, Keyword


def clear_color_image(
    capabilities: Capabilities,
    *,
    image: Keyword[int] = None,
    color: Keyword[Sequence[Word | float]] = None,
    ranges: Keyword[Sequence[Range]] = None,
    layout: Keyword[str] = None,
    format: Keyword[str] = None,
) -> Cases:
    """Valid cases of one vkCmdClearColorImage. `format` is the image's, such as "R8G8B8A8_UNORM"."""
    keywords = {"image": image, "color": color, "ranges": ranges, "layout": layout, "format": format}
    return strategy("clear_color_image", partial(_clear, COLOR), capabilities, **keywords)


def clear_depth_stencil_image(
    capabilities: Capabilities,
    *,
    image: Keyword[int] = None,
    depth: Keyword[Word | float] = None,
    stencil: Keyword[Word] = None,
    ranges: Keyword[Sequence[Range]] = None,
    layout: Keyword[str] = None,
    format: Keyword[str] = None,
) -> Cases:
    """Valid cases of one vkCmdClearDepthStencilImage. `format` is the image's, such as "D16_UNORM"."""
    keywords = {"image": image, "depth": depth, "stencil": stencil, "ranges": ranges, "layout": layout}
    return strategy(
        "clear_depth_stencil_image", partial(_clear, DEPTH_STENCIL), capabilities, **keywords, format=format
    )


_MOST_IMAGES = 16


def _clear(
    kind: type[ImageClear], caps: Capabilities, choose: Choices, format: str | None = None, **keywords: Any
) -> Case:
    fields, color, owner = as_fields(kind, keywords), kind is COLOR, kind.__struct_config__.tag
    value = ClearValue(**{key: fields[key] for key in ClearValue.__struct_fields__ if key in fields})
    unrestricted = needs_unrestricted_depth(caps, value)
    if (index := fields.get("image", 0)) >= _MOST_IMAGES:
        refuse(
            f"An image is named by its position in the case, from 0 to {_MOST_IMAGES - 1}, not by {index}."
        )
    layouts = ("GENERAL", "TRANSFER_DST_OPTIMAL")
    rule = "imageLayout-01394" if color else "imageLayout-00012"
    demand(
        fields.get("layout", "GENERAL") in layouts,
        f"{owner}-{rule}",
        f"The layout is not {' or '.join(layouts)}",
    )
    demand(fields.get("ranges", True), f"{owner}-rangeCount-arraylength", "There is no range")

    formats = COLOR_FORMATS if color else DEPTH_STENCIL_FORMATS
    if format is not None:
        described = FORMATS[format := format_named(format)]
        wide = described.aspects == ("COLOR",) and not described.compressed
        rule = "image-01545" if described.ycbcr else "image-09678" if wide else "image-00007"
        demand(format in formats, f"{owner}-{rule if color else 'image-00014'}", f"It cannot clear {format}")
        formats = (format,)
    for each in fields.get("ranges", ()):
        demand(each.level_count, "VkImageSubresourceRange-levelCount-01720", "A range has no level")
        demand(each.layer_count, "VkImageSubresourceRange-layerCount-01721", "A range has no layer")
        own = each.aspects and set(each.aspects) <= ({"COLOR"} if color else {"DEPTH", "STENCIL"})
        rule = "aspectMask-02498" if color else "aspectMask-02824"
        demand(own, f"{owner}-{rule}", f"It cannot clear the aspects {each.aspects}")
        for aspect in each.aspects:
            formats = tuple(name for name in formats if aspect in FORMATS[name].aspects)
            demand(
                formats,
                f"{owner}-image-{'02825' if aspect == 'STENCIL' else '02826'}",
                f"{format} has no {aspect}",
            )

    case = image_clears(formats, caps, choose, ranges=fields.get("ranges", ()))
    address, site = located(case)[-1]
    case = put(case, address, replace(site.step, **fields))
    return replace(
        case, images=case.images * (index + 1), device="unrestricted_depth" if unrestricted else case.device
    )
