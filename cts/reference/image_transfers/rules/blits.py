"""The rules of vkCmdBlitImage."""

from collections.abc import Callable, Iterator

from msgspec.structs import replace

from cts.case.image_transfers import BlitImage
from cts.case.program import Case
from cts.case.regions import BlitRegion, Offset
from cts.case.subresources import is_depth_stencil
from cts.reference.image_transfers.rules import places, sides, two_images
from cts.reference.image_transfers.rules.overlap import Box, boxes_of
from cts.reference.image_transfers.rules.places import Level, Place, Triple, X, Y, Z
from cts.reference.image_transfers.rules.sides import Operand, SideRules, reasons
from cts.reference.image_transfers.rules.tables import SRC, of_side
from cts.reference.image_transfers.rules.two_images import Pairs, TwoImageRules
from cts.reference.model import Breach
from cts.spec.formats import FORMATS

CUBIC = "VK_EXT_filter_cubic"
# How many texels beyond its region a filter may read.
_REACH: dict[str | int, int] = {"LINEAR": 1, "CUBIC": 2}

ImagesRule = Callable[[BlitImage, Operand, Operand], Breach]


def _between(corners: tuple[Offset, Offset]) -> tuple[Triple, Triple]:
    first, second = corners
    return (first.x, first.y, first.z), (second.x - first.x, second.y - first.y, second.z - first.z)


def placed(region: BlitRegion, src: Level, dst: Level) -> tuple[Place, Place]:
    return Place(src, *_between(region.src_offsets)), Place(dst, *_between(region.dst_offsets))


def _only_one_is(numeric: str) -> ImagesRule:
    names = {
        name
        for name, format in FORMATS.items()
        if not is_depth_stencil(name) and any(each.numeric == numeric for each in format.components)
    }
    return lambda _, src, dst: (src.image.format in names) != (dst.image.format in names)


def depth_stencil_converted(command: BlitImage, src: Operand, dst: Operand) -> Breach:
    one, other = src.image.format, dst.image.format
    return one != other and (is_depth_stencil(one) or is_depth_stencil(other))


def depth_stencil_filtered(command: BlitImage, src: Operand, dst: Operand) -> Breach:
    return command.filter != "NEAREST" and is_depth_stencil(src.image.format)


def _cannot_filter(filter: str) -> ImagesRule:
    lacks = sides.format_lacks(f"SAMPLED_IMAGE_FILTER_{filter}")
    return lambda command, src, _: command.filter == filter and lacks(src)


def invalid_filter(command: BlitImage, src: Operand, dst: Operand) -> Breach:
    filter = command.filter
    return isinstance(filter, int) or (filter == "CUBIC" and CUBIC not in src.call.caps.features)


def _surroundings(command: BlitImage, pairs: Pairs) -> Iterator[Box]:
    """The sources, with the texels around them that the filter may read."""
    for place, _ in pairs:
        # An empty source lies between two texels, and either is nearest.
        reaches = [_REACH.get(command.filter, size == 0) for size in place.size]
        x, y, z = (min(a, a + b) - c for a, b, c in zip(place.start, place.size, reaches, strict=True))
        width, height, depth = (abs(a) + 2 * b for a, b in zip(place.size, reaches, strict=True))
        # Only for copies does the specification say that depth and stencil do not overlap in memory.
        layers = replace(place.level.layers, aspects=place.level.format.aspects)
        yield from boxes_of(
            Place(replace(place.level, layers=layers), (x, y, z), (width, height, depth)), SRC
        )


def samples_what_it_writes(command: BlitImage, pairs: Pairs) -> Breach:
    return two_images.reads_what_it_writes(command, pairs, _surroundings(command, pairs))


def layers_with_maintenance8(deep: Level, other: Level) -> Breach:
    if deep.image.type != "3D" or not deep.has("maintenance8"):
        return False
    return places.either(places.not_the_first_layer_alone(deep), places.not_one_layer(other))


def slices_unlike_layers(deep: Place, other: Place) -> Breach:
    paired = deep.level.image.type == "3D" and other.level.image.type != "3D"
    return paired and deep.level.has("maintenance8") and abs(deep.size[Z]) != other.level.count


def _side(command: str, side: int) -> SideRules:
    return SideRules(
        command,
        side,
        image=of_side(
            side,
            {
                ("commandBuffer-01834", "commandBuffer-01835"): sides.protected_in_unprotected,
                ("", "commandBuffer-01836"): sides.unprotected_in_protected,
                ("srcImage-01999", "dstImage-02000"): sides.format_lacks(("BLIT_SRC", "BLIT_DST")[side]),
                ("srcImage-06421", "dstImage-06422"): lambda each: FORMATS[each.image.format].ycbcr,
                ("srcImage-00219", "dstImage-00224"): sides.lacks_usage,
                ("srcImage-00220", "dstImage-00225"): sides.unbound,
                ("srcImageLayout-00221", "dstImageLayout-00226"): sides.in_another_layout,
                ("srcImageLayout-01398", "dstImageLayout-01399"): sides.unsuitable_layout,
                ("srcImage-00233", "dstImage-00234"): sides.multisampled,
                ("dstImage-02545", "dstImage-02545"): sides.subsampled,
            },
        ),
        level=of_side(
            side,
            {
                ("srcSubresource-01705", "dstSubresource-01706"): places.level_outside,
                ("srcSubresource-01707", "dstSubresource-01708"): places.layers_overrun,
                ("aspectMask-00241", "aspectMask-00242"): places.absent_aspect,
            },
        ),
        bounds=of_side(
            side,
            {
                ("srcOffset-00243", "dstOffset-00248"): places.outside(X),
                ("srcOffset-00244", "dstOffset-00249"): places.outside(Y),
                ("srcOffset-00246", "dstOffset-00251"): places.outside(Z),
                ("srcImage-00245", "dstImage-00250"): places.not_flat(Y, "1D"),
                ("srcImage-00247", "dstImage-00252"): places.not_flat(Z, "1D", "2D"),
                ("", "dstOffsets-12518"): lambda place: place.size[X] == 0,
                ("", "dstOffsets-12519"): lambda place: place.size[Y] == 0,
                ("", "dstOffsets-12520"): lambda place: place.size[Z] == 0,
            },
        ),
    )


def _unreachable(command: str) -> dict[str, str]:
    if not command.endswith("2"):
        return {}
    found = reasons(command, sides.NO_ROTATION, "pRegions-04561", "pRegions-06207", "pRegions-06208")
    weights = "needs VK_QCOM_filter_cubic_weights, which cases do not use"
    found |= reasons(command, weights, "filter-09204", "sType-unique")
    return found | {"VUID-VkImageBlit2-sType-unique": sides.NO_ROTATION}


def rules(command: str) -> TwoImageRules:
    return TwoImageRules(
        command,
        _side,
        placed,
        images={
            "srcImage-09459": two_images.one_subresource_needs_general,
            "srcImage-00229": _only_one_is("SINT"),
            "srcImage-00230": _only_one_is("UINT"),
            "srcImage-00231": depth_stencil_converted,
            "srcImage-00232": depth_stencil_filtered,
            "filter-02001": _cannot_filter("LINEAR"),
            "filter-02002": _cannot_filter("CUBIC"),
            "filter-00237": lambda command, src, _: command.filter == "CUBIC" and src.image.type != "2D",
            "filter-parameter": invalid_filter,
        },
        levels={
            "aspectMask-00238": places.aspects_differ,
            "layerCount-08800": places.counts_differ,
            "layerCount-08801": places.remaining_differs,
            "srcImage-00240": lambda src, dst: (
                not src.has("maintenance8") and places.layers_beside_3d(src, dst)
            ),
            "maintenance8-10207": layers_with_maintenance8,
            "maintenance8-10208": lambda src, dst: layers_with_maintenance8(dst, src),
        },
        places={
            "maintenance8-10579": lambda src, dst: slices_unlike_layers(dst, src),
            "maintenance8-10580": slices_unlike_layers,
        },
        overlap={"pRegions-00217": samples_what_it_writes},
        unreachable=_unreachable(command),
    )


def unrunnable(command: BlitImage, case: Case) -> str | None:
    if command.filter == "CUBIC":
        return "a cubic filter is only recorded."
    written = ((each.dst, *_between(each.dst_offsets)) for each in command.regions)
    return two_images.undefined_result(command, case, written)
