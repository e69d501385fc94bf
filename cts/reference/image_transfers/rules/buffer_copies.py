"""The rules of vkCmdCopyBufferToImage and vkCmdCopyImageToBuffer."""

from collections.abc import Callable
from functools import partial

from cts.case.image_transfers import BufferImageCopy
from cts.case.regions import BufferImageRegion, blocks
from cts.case.resources import Buffer
from cts.case.step import Spoil
from cts.case.subresources import is_depth_stencil
from cts.reference import predicates
from cts.reference.buffers.by_handle import unbound
from cts.reference.image_transfers.rules import places, sides
from cts.reference.image_transfers.rules.overlap import Rows, places_meet, rows_meet, span
from cts.reference.image_transfers.rules.places import Level, Place, X, Y, Z
from cts.reference.image_transfers.rules.sides import CallRules, Operand, SideRules, reasons
from cts.reference.image_transfers.rules.tables import DST, SRC, Table, of_side
from cts.reference.model import MAYBE, Breach, Call, Found, maybe
from cts.spec.formats import FORMATS
from cts.spec.vuids import vuid_of

MAX_ROW = 2**31 - 1
_ROTATED = tuple(f"imageOffset-{number}" for number in range(10051, 10059))
# Here and below, a pair has the rule for an image that is read, and then for one that is written.
_ROTATED_IN_SECOND_FORM = (
    ("pRegions-04557", "pRegions-04558", "pRegions-06205", "pRegions-06206"),
    ("pRegions-04554", "pRegions-04555", "pRegions-06203", "pRegions-06204"),
)
_CONTAINED = ("pRegions-04566", "pRegions-04565")


def texel_size(level: Level) -> int:
    """The bytes of a texel block in the buffer."""
    format = level.format
    if level.exists and level.mask & places.DEPTH_STENCIL:
        return format.layout(str(level.layers.aspects[0])).size
    return format.block_size


def rows_of(region: BufferImageRegion, level: Level) -> Rows:
    (across, down, deep), size, extent = level.format.block_extent, texel_size(level), region.extent
    stride = blocks(max(region.row_length, extent.width), across) * size
    return (
        region.buffer_offset,
        blocks(extent.width, across) * size,
        blocks(extent.height, down),
        stride,
        blocks(extent.depth, deep) * level.count,
        blocks(max(region.image_height, extent.height), down) * stride,
    )


def overruns(rows: Rows, buffer: Buffer) -> Breach:
    size = span(rows)
    return rows[0] + size > buffer.size and (size > 0 or MAYBE)


def several_aspects(level: Level) -> Breach:
    return level.mask.bit_count() > 1 or maybe(level.mask == 0)


def row_too_long(region: BufferImageRegion, level: Level) -> Breach:
    if region.row_length <= MAX_ROW >> 5:
        return False
    # For an aspect or a plane, the rule does not say whether its size counts or the whole format's.
    whole = FORMATS[level.image.format]
    count = region.row_length // whole.block_extent[X]
    least, most = sorted((texel_size(level), whole.block_size))
    return count * least > MAX_ROW or maybe(count * most > MAX_ROW)


def offset_inside_a_texel(region: BufferImageRegion, level: Level) -> Breach:
    unaligned = region.buffer_offset % level.format.block_size != 0
    return unaligned and not level.planar and not is_depth_stencil(level.image.format)


def offset_inside_a_texel_of_a_plane(region: BufferImageRegion, level: Level) -> Breach:
    if not level.exists:
        return maybe(level.planar)
    return region.buffer_offset % level.format.block_size != 0 and level.planar


def offset_of_depth_stencil(region: BufferImageRegion, level: Level) -> Breach:
    return region.buffer_offset % 4 != 0 and is_depth_stencil(level.image.format)


def offset_on_a_transfer_queue(region: BufferImageRegion, level: Level) -> Breach:
    flags = level.call.family.flags
    return region.buffer_offset % 4 != 0 and "GRAPHICS" not in flags and "COMPUTE" not in flags


def _lacks_queue_feature(aspect: int, queue: str, level: Level) -> Breach:
    return sides.lacks_queue_feature(aspect, queue, level.mask, level.call)


def _image_rules(command: str, side: int) -> SideRules:
    image = f"{sides.NAMES[side]}Image"
    return SideRules(
        command,
        side,
        member="imageSubresource",
        image={
            f"{image}-07966": sides.unbound,
            f"{image}-07969": sides.subsampled,
            f"{image}-07973": sides.multisampled,
        }
        | of_side(
            side,
            {
                ("commandBuffer-01831", "commandBuffer-01829"): sides.protected_in_unprotected,
                ("", "commandBuffer-01830"): sides.unprotected_in_protected,
                ("srcImage-00186", "dstImage-00177"): sides.lacks_usage,
                ("srcImage-01998", "dstImage-01997"): sides.format_lacks(sides.USAGES[side]),
                ("srcImageLayout-00189", "dstImageLayout-00180"): sides.in_another_layout,
                ("srcImageLayout-01397", "dstImageLayout-01396"): sides.unsuitable_layout,
            },
        ),
        level={
            "imageSubresource-07967": places.level_outside,
            "imageSubresource-07968": places.layers_overrun,
            "imageSubresource-09105": places.absent_aspect,
            "aspectMask-09103": several_aspects,
            f"{image}-07981": places.not_one_plane,
            f"{image}-07983": places.layers_of_3d,
        },
        bounds={
            "imageSubresource-07971": places.outside(X),
            "imageSubresource-07972": places.outside(Y),
            "imageOffset-09104": places.outside(Z),
            f"{image}-07979": places.not_flat(Y, "1D"),
            f"{image}-07980": places.not_flat(Z, "1D", "2D"),
            "imageExtent-06659": lambda place: place.size[X] == 0,
            "imageExtent-06660": lambda place: place.size[Y] == 0,
            "imageExtent-06661": lambda place: place.size[Z] == 0,
        },
        blocks={
            f"{image}-07274": places.starts_inside_a_block(X),
            f"{image}-07275": places.starts_inside_a_block(Y),
            f"{image}-07276": places.starts_inside_a_block(Z),
            f"{image}-00207": places.ends_inside_a_block(X),
            f"{image}-00208": places.ends_inside_a_block(Y),
            f"{image}-00209": places.ends_inside_a_block(Z),
        },
        granularity=("imageOffset-07747", "imageOffset-07738")[side],
    )


class BufferCopyRules:
    def __init__(self, command: str, writes_image: bool) -> None:
        side = DST if writes_image else SRC
        image, buffer = f"{sides.NAMES[side]}Image", f"{sides.NAMES[1 - side]}Buffer"
        self.side, self.call, self.image = side, CallRules(command), _image_rules(command, side)
        self.spoilable: tuple[Spoil, ...] = ("imageLayout", *self.call.spoilable)
        self.handle: Table[Buffer, Call] = Table(command, {f"{buffer}-parameter": predicates.invalid_handle})
        self.buffer: Table[Buffer, Call] = Table(
            command,
            of_side(
                side,
                {
                    ("commandBuffer-01832", "commandBuffer-01828"): predicates.protected_in_unprotected,
                    ("commandBuffer-01833", ""): predicates.unprotected_in_protected,
                    ("dstBuffer-00191", ""): predicates.lacks_transfer_dst,
                    ("", "srcBuffer-00174"): predicates.lacks_transfer_src,
                    ("dstBuffer-00192", "srcBuffer-00176"): unbound,
                },
            ),
        )
        queue: dict[str, Callable[[Level], Breach]] = {
            f"commandBuffer-{number}": partial(_lacks_queue_feature, *each)
            for number, each in enumerate(sides.QUEUE_FEATURES, (11790, 11778)[side])
        }
        queue[f"commandBuffer-{('10216', '07739')[side]}"] = lambda e: sides.without_graphics(e.mask, e.call)
        self.queue: Table[Level] = Table(command, queue)
        self.offset: Table[BufferImageRegion, Level] = Table(
            command,
            {
                f"{image}-07975": offset_inside_a_texel,
                f"{image}-07976": offset_inside_a_texel_of_a_plane,
                f"{image}-07978": offset_of_depth_stencil,
                ("commandBuffer-07746", "commandBuffer-07737")[side]: offset_on_a_transfer_queue,
            },
        )
        self.padding: Table[BufferImageRegion, Level] = Table(
            command,
            {
                "bufferRowLength-09101": lambda region, _: 0 < region.row_length < region.extent.width,
                "bufferImageHeight-09102": lambda region, _: 0 < region.image_height < region.extent.height,
                "bufferRowLength-09106": lambda e, level: e.row_length % level.format.block_extent[X] != 0,
                "bufferImageHeight-09107": lambda e, level: (
                    e.image_height % level.format.block_extent[Y] != 0
                ),
                "bufferRowLength-09108": row_too_long,
            },
        )
        self.size: Table[Rows, Buffer] = Table(
            command, {("pRegions-00183", "pRegions-00171")[side]: overruns}
        )
        self.overlap: Table[Buffer, list[Rows], list[Place]] = Table(
            command,
            {"pRegions-12483": lambda buffer, rows, written: places_meet(written)}
            if writes_image
            else {"pRegions-12485": lambda buffer, rows, read: rows_meet(buffer, rows)},
        )
        self.unreachable = self.image.unreachable | _unreachable(command, side)
        # The second form's rule that a region is contained in its level, and those that it repeats.
        self.repeated: dict[str, str] = {}
        if command.endswith("2"):
            bounds = ("imageSubresource-07971", "imageSubresource-07972", "imageOffset-09104")
            tails = (*bounds, "imageSubresource-07967", "imageSubresource-07968")
            self.repeated = {vuid_of(command, tail): vuid_of(command, _CONTAINED[side]) for tail in tails}

    def judge(self, command: BufferImageCopy, call: Call, found: Found) -> None:
        buffer, image = call.case.buffers[command.buffer], call.case.images[command.image]
        if not self.call.judge(found, command, buffer, image):
            return
        regions = sides.regions_of(command)
        subresources, spoiled = [each.subresource for each in regions], "imageLayout" in command.spoil
        operand = Operand(image, call, sides.USAGES[self.side], command.layout, subresources, spoiled)
        self.image.judge_image(found, operand)
        if buffer.handle != "valid":
            self.handle.judge(found, True, buffer, call)
        self.buffer.judge(found, buffer.handle == "valid", buffer, call)

        known = buffer.handle == image.handle == "valid"
        mistakes: Found = {}
        levels = self.image.levels(mistakes, operand)
        if "GRAPHICS" not in call.family.flags:
            for level in levels.values():
                self.queue.judge(found, known, level)
        all_rows, all_places = [], []
        for region in regions:
            level, offset, extent = levels[region.subresource], region.offset, region.extent
            place = Place(level, (offset.x, offset.y, offset.z), (extent.width, extent.height, extent.depth))
            self.image.judge_place(mistakes, place)
            if region.buffer_offset % (4 * level.format.block_size) or not level.exists:
                self.offset.judge(mistakes, known, region, level)
            if region.row_length or region.image_height:
                self.padding.judge(mistakes, known, region, level)
            rows = rows_of(region, level)
            if level.exists and level.mask.bit_count() == 1 and level.count:
                self.size.judge(mistakes, known, rows, buffer)
            else:
                self.size.doubt(mistakes)
            all_rows.append(rows)
            all_places.append(place)
        if mistakes:
            sides.add(found, mistakes)
            sides.add(found, {self.repeated[vuid]: False for vuid in mistakes if vuid in self.repeated})
        if len(regions) > 1:
            if mistakes:
                self.overlap.doubt(found)
            else:
                self.overlap.judge(found, known, buffer, all_rows, all_places)


def _unreachable(command: str, side: int) -> dict[str, str]:
    shared = ("pRegions-00184", "pRegions-00173")[side]
    found = reasons(command, "a case cannot bind a buffer and an image to the same memory", shared)
    if side == DST:
        found |= reasons(command, "it depends on the buffer's data as the copy executes", "pRegions-07931")
    if not command.endswith("2"):
        return found | reasons(command, "only the second form of the command can rotate a region", *_ROTATED)
    found |= reasons(command, "it repeats the rules that bound each axis", _CONTAINED[side])
    return found | reasons(
        command, sides.NO_ROTATION, *_ROTATED, *_ROTATED_IN_SECOND_FORM[side], "sType-unique"
    )
