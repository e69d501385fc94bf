"""The rules of vkCmdResolveImage."""

from collections.abc import Callable
from functools import partial
from typing import cast

from cts.case.image_transfers import ResolveImage
from cts.case.program import Case
from cts.case.subresources import is_depth_stencil
from cts.reference.image_transfers.rules import places, sides, two_images
from cts.reference.image_transfers.rules.places import DEPTH_STENCIL, Level, Triple, X, Y, Z
from cts.reference.image_transfers.rules.sides import Operand, SideRules, reasons
from cts.reference.image_transfers.rules.tables import of_side
from cts.reference.image_transfers.rules.two_images import TwoImageRules
from cts.reference.model import Breach, maybe
from cts.reference.predicates import COLOR
from cts.spec.enums import IMAGE_ASPECT

_NO_MAINTENANCE10 = "needs maintenance10, which cases do not enable"
# The rules of VkResolveImageModeInfoKHR.
_MODES = (
    *("pNext-10982", "sType-unique"),
    *(f"srcImage-{number}" for number in (10983, 10984, 10985, 10987, 10988, 10989, 10990, 10991)),
)


def _aspects_besides(allowed: int) -> Callable[[Level, Level], Breach]:
    def breaks(src: Level, dst: Level) -> Breach:
        others = (src.mask | dst.mask) & ~allowed
        return others & IMAGE_ASPECT.all != 0 or maybe(others != 0 or not (src.mask and dst.mask))

    return breaks


def _side(command: str, side: int) -> SideRules:
    return SideRules(
        command,
        side,
        image=of_side(
            side,
            {
                ("commandBuffer-01837", "commandBuffer-01838"): sides.protected_in_unprotected,
                ("", "commandBuffer-01839"): sides.unprotected_in_protected,
                ("srcImage-00256", "dstImage-00258"): sides.unbound,
                ("srcImage-00257", ""): lambda operand: operand.image.samples == 1,
                ("", "dstImage-00259"): sides.multisampled,
                ("srcImageLayout-00260", "dstImageLayout-00262"): sides.in_another_layout,
                ("srcImageLayout-01400", "dstImageLayout-01401"): sides.unsuitable_layout,
                ("", "dstImage-02003"): sides.format_lacks("COLOR_ATTACHMENT"),
                ("dstImage-02546", "dstImage-02546"): sides.subsampled,
                ("srcImage-06762", "dstImage-06764"): sides.lacks_usage,
                ("srcImage-06763", "dstImage-06765"): sides.format_lacks(sides.USAGES[side]),
            },
        ),
        level=of_side(
            side,
            {
                ("srcSubresource-01709", "dstSubresource-01710"): places.level_outside,
                ("srcSubresource-01711", "dstSubresource-01712"): places.layers_overrun,
                ("srcSubresource-11800", "dstSubresource-11801"): places.absent_aspect,
                ("", "srcImage-04447"): places.layers_of_3d,
            },
        ),
        bounds=of_side(
            side,
            {
                ("srcOffset-00269", "dstOffset-00274"): places.outside(X),
                ("srcOffset-00270", "dstOffset-00275"): places.outside(Y),
                ("srcOffset-00272", "dstOffset-00277"): places.outside(Z),
                ("srcImage-00271", "dstImage-00276"): places.not_flat(Y, "1D"),
                ("srcImage-00273", "dstImage-00278"): places.not_flat(Z, "1D", "2D"),
            },
        ),
    )


def rules(command: str) -> TwoImageRules:
    images: dict[str, Callable[[ResolveImage, Operand, Operand], Breach]] = {
        "srcImage-01386": lambda _, src, dst: src.image.format != dst.image.format
    }
    levels: dict[str, Callable[[Level, Level], Breach]] = {
        "layerCount-08803": places.counts_differ,
        "layerCount-08804": places.remaining_differs,
        "srcImage-04446": lambda src, dst: dst.image.type == "3D" and places.not_one_layer(src),
        "srcSubresource-11802": places.aspects_differ,
    }
    unreachable = reasons(command, _NO_MAINTENANCE10, "maintenance10-11799")
    linear = "needs linearColorAttachment, which cases do not enable"
    unreachable |= reasons(command, linear, "linearColorAttachment-06519")
    if command.endswith("2"):
        images["srcImage-10986"] = lambda _, src, dst: is_depth_stencil(src.image.format)
        levels["aspectMask-10993"] = _aspects_besides(COLOR | DEPTH_STENCIL)
        levels["maintenance10-10994"] = lambda src, dst: (src.mask | dst.mask) & DEPTH_STENCIL != 0
        unreachable |= reasons(command, _NO_MAINTENANCE10, *_MODES, "srcImage-10992")
    else:
        levels["aspectMask-10981"] = _aspects_besides(COLOR)
    return TwoImageRules(
        command,
        _side,
        partial(two_images.placed, adjust=False),
        images=images,
        levels=levels,
        places={},
        overlap={"pRegions-00255": two_images.reads_what_it_writes},
        unreachable=unreachable,
    )


def unrunnable(command: ResolveImage, case: Case) -> str | None:
    written = (
        (each.dst, cast(Triple, tuple(each.dst_offset)), cast(Triple, tuple(each.extent)))
        for each in command.regions
    )
    return two_images.undefined_result(command, case, written)
