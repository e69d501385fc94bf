"""vkCmdClearColorImage and vkCmdClearDepthStencilImage: their rules, set-up checks and results."""

from collections.abc import Callable

from cts.case.data import REMAINING
from cts.case.image_clears import ClearColorImage, ClearDepthStencilImage, ImageClear
from cts.case.program import Case
from cts.case.resources import Image, Range
from cts.case.step import Node
from cts.case.subresources import is_depth_stencil
from cts.case.walk import Context, Site
from cts.reference import predicates
from cts.reference.malformed import check_clear_value, check_name, check_range, element
from cts.reference.model import MAYBE, Breach, Call, CommandModel, Found, Rules, maybe
from cts.reference.predicates import COLOR, DEPTH, STENCIL
from cts.reference.state import State
from cts.spec.enums import IMAGE_ASPECT, IMAGE_LAYOUT
from cts.spec.formats import FORMATS

CLEAR_LAYOUTS = ("TRANSFER_DST_OPTIMAL", "GENERAL")


def compressed_or_depth_stencil(image: Image, call: Call) -> Breach:
    return FORMATS[image.format].compressed or is_depth_stencil(image.format)


def in_another_layout(command: ImageClear, image: Image, call: Call) -> Breach:
    if not predicates.can_be_in(image, command.layout, "TRANSFER_DST"):
        return MAYBE
    return "imageLayout" in command.spoil and (_names_a_subresource(command, image) or MAYBE)


def _names_a_subresource(command: ImageClear, image: Image) -> bool:
    return "pRanges" not in command.spoil and any(
        0 <= each.base_level < each.levels(image.levels).stop <= image.levels
        and 0 <= each.base_layer < each.layers(image.layers).stop <= image.layers
        and any(aspect in each.aspects for aspect in FORMATS[image.format].aspects)
        for each in command.ranges
    )


def not_a_color_clear_layout(command: ImageClear, image: Image, call: Call) -> Breach:
    return command.layout not in CLEAR_LAYOUTS and command.layout != "SHARED_PRESENT"


def invalid_layout(command: ImageClear, image: Image, call: Call) -> Breach:
    return predicates.invalid_layout(command.layout, call)


def base_level_outside(range: Range, image: Image) -> Breach:
    return range.base_level >= image.levels


def levels_overrun(range: Range, image: Image) -> Breach:
    return range.level_count != REMAINING and range.base_level + range.level_count > image.levels


def base_layer_outside(range: Range, image: Image) -> Breach:
    return range.base_layer >= image.layers


def layers_overrun(range: Range, image: Image) -> Breach:
    return range.layer_count != REMAINING and range.base_layer + range.layer_count > image.layers


def not_only_color(range: Range, image: Image) -> Breach:
    mask = IMAGE_ASPECT.mask(range.aspects)
    return mask & IMAGE_ASPECT.all & ~COLOR != 0 or maybe(mask != COLOR)


def not_only_depth_stencil(range: Range, image: Image) -> Breach:
    others = IMAGE_ASPECT.mask(range.aspects) & ~(DEPTH | STENCIL)
    return others & IMAGE_ASPECT.all != 0 or maybe(others != 0)


def stencil_of_format_without(range: Range, image: Image) -> Breach:
    return "STENCIL" in range.aspects and "STENCIL" not in FORMATS[image.format].aspects


def depth_of_format_without(range: Range, image: Image) -> Breach:
    return "DEPTH" in range.aspects and "DEPTH" not in FORMATS[image.format].aspects


def stencil_usage_lacks_transfer_dst(range: Range, image: Image) -> Breach:
    usage = image.stencil_usage
    return "STENCIL" in range.aspects and usage is not None and "TRANSFER_DST" not in usage


def stencil_lacks_transfer_dst(range: Range, image: Image) -> Breach:
    return "STENCIL" in range.aspects and image.stencil_usage is None and "TRANSFER_DST" not in image.usage


def depth_lacks_transfer_dst(range: Range, image: Image) -> Breach:
    return "DEPTH" in range.aspects and "TRANSFER_DST" not in image.usage


class ClearRules:
    """One command's rules, by what they look at, and those of VkImageSubresourceRange in its pRanges."""

    def __init__(
        self,
        command: str,
        image: dict[str, Callable[[Image, Call], Breach]],
        call: dict[str, Callable[[ImageClear, Image, Call], Breach]],
        range: dict[str, Callable[[Range, Image], Breach]],
    ) -> None:
        self.image = predicates.ResourceRules(command, "image", image)
        self.call = Rules(command, call | predicates.array_rules("pRanges", "rangeCount", "ranges"))
        self.range = Rules(command, range)
        owner, within = "VkImageSubresourceRange", (f"{command}-pRanges-parameter",)
        self.counts: Rules[Range, Call] = Rules(
            owner,
            {
                "levelCount-01720": lambda range, _: range.level_count == 0,
                "layerCount-01721": lambda range, _: range.layer_count == 0,
            },
            within,
        )
        self.aspects: Rules[int, Call] = Rules(
            owner,
            {
                "aspectMask-01670": lambda mask, _: mask & COLOR != 0 and mask & predicates.PLANES != 0,
                "aspectMask-02278": predicates.names_memory_plane,
                "aspectMask-parameter": predicates.invalid_aspect,
            },
            within,
        )

    def judge(self, command: ImageClear, call: Call, found: Found) -> None:
        image = call.case.images[command.image]
        known = self.image.judge(found, image, call)
        self.call.judge(found, known, command, image, call)
        for range in () if "pRanges" in command.spoil else command.ranges:
            self.range.judge(found, known, range, image)
            self.counts.judge(found, True, range, call)
            self.aspects.judge(found, True, IMAGE_ASPECT.mask(range.aspects), call)


COLOR_RULES = ClearRules(
    "vkCmdClearColorImage",
    {
        "image-01993": predicates.format_lacks("TRANSFER_DST"),
        "image-00002": predicates.lacks_transfer_dst,
        "image-01545": lambda image, _: FORMATS[image.format].ycbcr,
        "image-00003": predicates.unbound_image,
        "image-00007": compressed_or_depth_stencil,
        "image-09678": lambda image, _: predicates.wider_than_a_clear_value(image.format),
        "commandBuffer-01805": predicates.protected_in_unprotected,
        "commandBuffer-01806": predicates.unprotected_in_protected,
    },
    {
        "imageLayout-00004": in_another_layout,
        "imageLayout-01394": not_a_color_clear_layout,
        "imageLayout-parameter": invalid_layout,
        "pColor-04961": predicates.spoiled("pColor"),
    },
    {
        "aspectMask-02498": not_only_color,
        "baseMipLevel-01470": base_level_outside,
        "pRanges-01692": levels_overrun,
        "baseArrayLayer-01472": base_layer_outside,
        "pRanges-01693": layers_overrun,
    },
)
DEPTH_RULES = ClearRules(
    "vkCmdClearDepthStencilImage",
    {
        "image-01994": predicates.format_lacks("TRANSFER_DST"),
        "image-00010": predicates.unbound_image,
        "image-00014": lambda image, _: not is_depth_stencil(image.format),
        "commandBuffer-01807": predicates.protected_in_unprotected,
        "commandBuffer-01808": predicates.unprotected_in_protected,
    },
    {
        "imageLayout-00011": in_another_layout,
        "imageLayout-00012": lambda command, *_: command.layout not in CLEAR_LAYOUTS,
        "imageLayout-parameter": invalid_layout,
        "pDepthStencil-parameter": predicates.spoiled("pDepthStencil"),
    },
    {
        "pRanges-02658": stencil_usage_lacks_transfer_dst,
        "pRanges-02659": stencil_lacks_transfer_dst,
        "pRanges-02660": depth_lacks_transfer_dst,
        "aspectMask-02824": not_only_depth_stencil,
        "image-02825": stencil_of_format_without,
        "image-02826": depth_of_format_without,
        "baseMipLevel-01474": base_level_outside,
        "pRanges-01694": levels_overrun,
        "baseArrayLayer-01476": base_layer_outside,
        "pRanges-01695": layers_overrun,
    },
)
DEPTH_VALUE = predicates.depth_rules("vkCmdClearDepthStencilImage-pDepthStencil-parameter")


def judge_depth_stencil(command: ClearDepthStencilImage, call: Call, found: Found) -> None:
    DEPTH_RULES.judge(command, call, found)
    if "pDepthStencil" not in command.spoil:
        DEPTH_VALUE.judge(found, True, command.depth, call)


def _check(command: ImageClear, context: Context, case: Case) -> None:
    element(case.images, command.image, "image")
    check_name(IMAGE_LAYOUT, command.layout)
    for range in command.ranges:
        check_range(range)
    check_clear_value(command.value)


def _clear(command: ImageClear, site: Site, state: State) -> None:
    state.use(command.image)
    for range in command.ranges:
        state.paint_range(site, command.image, range, command.value)


MODELS: dict[type[Node], CommandModel] = {
    ClearColorImage: CommandModel(
        check=_check,
        spoilable=("imageLayout", "pColor", "pRanges"),
        queues=("GRAPHICS", "COMPUTE"),
        judge=COLOR_RULES.judge,
        apply=_clear,
    ),
    ClearDepthStencilImage: CommandModel(
        check=_check,
        spoilable=("imageLayout", "pDepthStencil", "pRanges"),
        queues=("GRAPHICS",),
        judge=judge_depth_stencil,
        apply=_clear,
    ),
}
