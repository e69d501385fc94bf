"""The rules of vkCmdCopyImage."""

from collections.abc import Callable
from functools import partial

from cts.case.image_transfers import CopyImage
from cts.case.program import Case
from cts.case.regions import blocks
from cts.case.subresources import is_depth_stencil
from cts.reference.image_transfers.rules import places, sides, two_images
from cts.reference.image_transfers.rules.places import DEPTH_STENCIL, Level, Place, PlaceRule, X, Y, Z
from cts.reference.image_transfers.rules.sides import Operand, SideRules
from cts.reference.image_transfers.rules.tables import of_side
from cts.reference.image_transfers.rules.two_images import TwoImageRules
from cts.reference.model import MAYBE, Breach, Call, maybe
from cts.reference.predicates import COLOR, DEPTH, STENCIL
from cts.spec.formats import FORMATS, Format

LevelsRule = Callable[[Level, Level], Breach]

# With maintenance8, the colour formats that depth or stencil of each size in bytes can be copied to and from.
_COLORS_BY_SIZE = {
    4: ("R32_SFLOAT", "R32_SINT", "R32_UINT"),
    2: ("R16_SFLOAT", "R16_UNORM", "R16_SNORM", "R16_UINT", "R16_SINT"),
    1: ("R8_UINT", "R8_SINT", "R8_UNORM", "R8_SNORM"),
}


def before_1_1(call: Call) -> Breach:
    """The rules name the physical device's version, but one who asks for 1.0 may not rely on 1.1 either."""
    caps = call.caps
    if "VK_KHR_maintenance1" in caps.features:
        return False
    return caps.identity.api_version.split(".")[:2] == ["1", "0"] or MAYBE


def _fits_aspect(color: Format, other: Format, aspect: str) -> bool:
    return aspect in other.aspects and color.name in _COLORS_BY_SIZE[other.layout(aspect).size]


def _sizes_differ(one: Format, other: Format) -> bool:
    return one.block_size != other.block_size or (one.name == "A8_UNORM") != (other.name == "A8_UNORM")


def incompatible(command: CopyImage, src: Operand, dst: Operand) -> Breach:
    one, other = FORMATS[src.image.format], FORMATS[dst.image.format]
    if one is other or one.planes or other.planes:
        return False
    if is_depth_stencil(one.name):
        one, other = other, one
    if not is_depth_stencil(other.name):
        return _sizes_differ(one, other)
    listed = any(_fits_aspect(one, other, aspect) for aspect in other.aspects)
    return not listed or maybe("maintenance8" not in src.call.caps.features)


def blocks_differ(command: CopyImage, src: Operand, dst: Operand) -> Breach:
    one, other = FORMATS[src.image.format], FORMATS[dst.image.format]
    return one.compressed and other.compressed and one.block_extent != other.block_extent


def types_need_maintenance5(command: CopyImage, src: Operand, dst: Operand) -> Breach:
    one, other = src.image.type, dst.image.type
    return one != other and "1D" in (one, other) and "maintenance5" not in src.call.caps.features


def incompatible_plane(src: Level, dst: Level) -> Breach:
    if not (src.planar or dst.planar):
        return False
    one, other = src.format, dst.format
    if one.planes or other.planes or is_depth_stencil(one.name) or is_depth_stencil(other.name):
        return MAYBE
    # The rule asks for compatible formats, and the section that it cites also describes size-compatible ones.
    return _sizes_differ(one, other) or maybe(one.block_extent != other.block_extent)


def aspects_differ(src: Level, dst: Level) -> Breach:
    return src.mask != dst.mask and not (src.planar or dst.planar or src.has("maintenance8"))


def depth_stencil_differs(src: Level, dst: Level) -> Breach:
    return src.mask != dst.mask and src.mask & DEPTH_STENCIL != 0 and dst.mask & DEPTH_STENCIL != 0


def color_and_both(color: Level, other: Level) -> Breach:
    return color.mask == COLOR and other.mask & DEPTH_STENCIL == DEPTH_STENCIL


def color_unlike_aspect(color: Level, other: Level) -> Breach:
    if color.mask != COLOR or other.mask not in (DEPTH, STENCIL):
        return False
    return not _fits_aspect(color.format, other.format, "DEPTH" if other.mask == DEPTH else "STENCIL")


def plane_and_not_color(plane: Level, other: Level) -> Breach:
    return other.mask != COLOR and plane.planar and not other.planar


def color_without_graphics(color: Level, other: Level) -> Breach:
    if not color.mask & COLOR:
        return False
    breach = sides.without_graphics(other.mask, other.call)
    return breach if color.mask == COLOR else maybe(bool(breach))


def _color_lacks_queue_feature(aspect: int, queue: str, color: Level, other: Level) -> Breach:
    breach = color.mask & COLOR != 0 and sides.lacks_queue_feature(aspect, queue, other.mask, other.call)
    return breach if color.mask == COLOR else maybe(bool(breach))


def samples_without_graphics(src: Level, dst: Level) -> Breach:
    return (src.mask | dst.mask) & DEPTH_STENCIL != 0 and max(src.image.samples, dst.image.samples) > 1


def _swapped(rule: LevelsRule) -> LevelsRule:
    return lambda src, dst: rule(dst, src)


def _of_one_type(rule: LevelsRule) -> LevelsRule:
    return lambda src, dst: src.image.type == dst.image.type and rule(src, dst)


def lacks_usage(operand: Operand) -> Breach:
    if operand.usage in operand.image.usage:
        return False
    return operand.image.stencil_usage is None or operand.mask & ~STENCIL != 0


def stencil_lacks_usage(operand: Operand) -> Breach:
    usage = operand.image.stencil_usage
    return usage is not None and operand.usage not in usage and operand.mask & STENCIL != 0


def outside_destination(axis: int) -> PlaceRule:
    outside = places.outside(axis)

    def breaks(place: Place) -> Breach:
        level, start = place.level, place.start[axis]
        if (axis == Z and level.image.type != "3D") or not outside(place):
            return False
        # Whole blocks of the same size overhang a partial one, though they hold the same bytes.
        block = level.format.block_extent[axis]
        return start < 0 or start + place.size[axis] > blocks(level.extent[axis], block) * block or MAYBE

    return breaks


def _shifted(axis: int, type: str) -> PlaceRule:
    return lambda place: place.level.image.type == type and place.start[axis] != 0


def _thick_into_1d(axis: int) -> Callable[[Place, Place], Breach]:
    def breaks(src: Place, dst: Place) -> Breach:
        if dst.level.image.type != "1D" or (src if axis == Z else dst).size[axis] == 1:
            return False
        return not (src.level.format.compressed and dst.level.format.compressed)

    return breaks


def _depth_unlike_layers(flat: Place, deep: Place, depth: int) -> Breach:
    return flat.level.image.type == "2D" and deep.level.image.type == "3D" and depth != flat.level.count


def _thick_between_2d(src: Place, dst: Place) -> Breach:
    return src.size[Z] != 1 and src.level.image.type == dst.level.image.type == "2D"


def _thick_2d_before_1_1(src: Place, dst: Place) -> Breach:
    thick = src.size[Z] != 1 and "2D" in (src.level.image.type, dst.level.image.type)
    return thick and before_1_1(src.level.call)


def _side(command: str, side: int) -> SideRules:
    name, deep = sides.NAMES[side], places.outside(Z)
    return SideRules(
        command,
        side,
        image={f"{name}Image-07966": sides.unbound, f"{name}Image-07969": sides.subsampled}
        | of_side(
            side,
            {
                ("commandBuffer-01825", "commandBuffer-01826"): sides.protected_in_unprotected,
                ("", "commandBuffer-01827"): sides.unprotected_in_protected,
                ("srcImage-01995", "dstImage-01996"): sides.format_lacks(sides.USAGES[side]),
                ("srcImageLayout-00128", "dstImageLayout-00133"): sides.in_another_layout,
                ("srcImageLayout-01917", "dstImageLayout-01395"): sides.unsuitable_layout,
                ("aspect-06662", "aspect-06663"): lacks_usage,
                ("aspect-06664", "aspect-06665"): stencil_lacks_usage,
            },
        ),
        level=of_side(
            side,
            {
                ("srcSubresource-07967", "dstSubresource-07967"): places.level_outside,
                ("srcSubresource-07968", "dstSubresource-07968"): places.layers_overrun,
                ("aspectMask-00142", "aspectMask-00143"): places.absent_aspect,
                ("srcImage-08713", "dstImage-08714"): places.not_one_plane,
                ("srcImage-04443", "dstImage-04444"): places.layers_of_3d,
            },
        ),
        bounds=of_side(
            side,
            {
                ("srcOffset-00144", ""): places.outside(X),
                ("srcOffset-00145", ""): places.outside(Y),
                ("srcOffset-00147", ""): lambda place: place.level.image.type == "3D" and deep(place),
                ("", "dstOffset-00150"): outside_destination(X),
                ("", "dstOffset-00151"): outside_destination(Y),
                ("", "dstOffset-00153"): outside_destination(Z),
                ("srcImage-00146", ""): places.not_flat(Y, "1D"),
                ("srcImage-01785", ""): places.not_flat(Z, "1D"),
                ("", "dstImage-00152"): _shifted(Y, "1D"),
                ("", "dstImage-01786"): _shifted(Z, "1D"),
                ("srcImage-01787", "dstImage-01788"): _shifted(Z, "2D"),
                ("extent-06668", ""): lambda place: place.size[X] == 0,
                ("extent-06669", ""): lambda place: place.size[Y] == 0,
                ("extent-06670", ""): lambda place: place.size[Z] == 0,
            },
        ),
        blocks=of_side(
            side,
            {
                ("pRegions-07278", "pRegions-07281"): places.starts_inside_a_block(X),
                ("pRegions-07279", "pRegions-07282"): places.starts_inside_a_block(Y),
                ("pRegions-07280", "pRegions-07283"): places.starts_inside_a_block(Z),
                ("srcImage-01728", ""): places.ends_inside_a_block(X),
                ("srcImage-01729", ""): places.ends_inside_a_block(Y),
                ("srcImage-01730", ""): places.ends_inside_a_block(Z),
            },
        ),
        granularity=("srcOffset-01783", "dstOffset-01784")[side],
    )


def _without_graphics() -> dict[str, LevelsRule]:
    rules = {
        "commandBuffer-10217": color_without_graphics,
        "commandBuffer-10218": _swapped(color_without_graphics),
        "commandBuffer-12449": samples_without_graphics,
    }
    for number, each in enumerate(sides.QUEUE_FEATURES, 11782):
        rules[f"commandBuffer-{number}"] = rule = partial(_color_lacks_queue_feature, *each)
        rules[f"commandBuffer-{number + 4}"] = _swapped(rule)
    return rules


_NOT_IN_1_0 = "a device of Vulkan 1.0 is made without VK_KHR_copy_commands2"
_BEFORE_1_1: dict[str, LevelsRule] = {
    "apiVersion-07933": lambda src, dst: src.image.type != dst.image.type and before_1_1(src.call),
    "apiVersion-07940": lambda src, dst: src.mask != dst.mask and before_1_1(src.call),
    "apiVersion-07941": lambda src, dst: src.count != dst.count and before_1_1(src.call),
    # Unlike its neighbours, it holds wherever the extension's behaviour is not enabled.
    "apiVersion-07932": lambda src, dst: (
        not src.has("VK_KHR_maintenance1") and places.layers_beside_3d(src, dst)
    ),
}


def rules(command: str) -> TwoImageRules:
    first = not command.endswith("2")
    return TwoImageRules(
        command,
        _side,
        partial(two_images.placed, adjust=True),
        images={
            "srcImage-01548": incompatible,
            "srcImage-09247": blocks_differ,
            "srcImage-00136": lambda _, src, dst: src.image.samples != dst.image.samples,
            "srcImage-07743": types_need_maintenance5,
            "srcImage-09460": two_images.one_subresource_needs_general,
        },
        levels={
            "None-01549": incompatible_plane,
            "srcImage-01551": aspects_differ,
            "pRegions-12201": depth_stencil_differs,
            "srcSubresource-10214": color_and_both,
            "dstSubresource-10215": _swapped(color_and_both),
            "srcSubresource-10211": color_unlike_aspect,
            "srcSubresource-10212": _swapped(color_unlike_aspect),
            "srcImage-01556": plane_and_not_color,
            "dstImage-01557": _swapped(plane_and_not_color),
            "srcImage-08793": _of_one_type(places.counts_differ),
            "srcImage-08794": _of_one_type(places.remaining_differs),
        }
        | (_BEFORE_1_1 if first else {}),
        without_graphics=_without_graphics(),
        places={
            "srcImage-10907": _thick_into_1d(Z),
            "srcImage-10908": _thick_into_1d(Y),
            "srcImage-01790": _thick_between_2d,
            "srcImage-01791": lambda src, dst: _depth_unlike_layers(src, dst, src.size[Z]),
            "dstImage-01792": lambda src, dst: _depth_unlike_layers(dst, src, src.size[Z]),
        }
        | ({"apiVersion-08969": _thick_2d_before_1_1} if first else {}),
        overlap={
            "pRegions-00124": two_images.reads_what_it_writes,
            "pRegions-12484": two_images.writes_twice,
        },
        unreachable={} if first else sides.reasons(command, _NOT_IN_1_0, *_BEFORE_1_1, "apiVersion-08969"),
    )


def unrunnable(command: CopyImage, case: Case) -> str | None:
    src, dst = case.images[command.src], case.images[command.dst]
    if is_depth_stencil(src.format) != is_depth_stencil(dst.format):
        return "copies between colour and depth or stencil are only recorded."
    if src.type != dst.type:
        # No rule counts the layers of a 1D image that is paired with another type.
        for each in command.regions:
            depth = each.extent.depth
            read = depth if src.type == "3D" else each.src.count(src)
            written = depth if dst.type == "3D" else each.dst.count(dst)
            if read != written or (depth != 1 and "3D" not in (src.type, dst.type)):
                return "a region's source and destination differ in their number of layers or slices."
    return two_images.undefined_result(command, case)
