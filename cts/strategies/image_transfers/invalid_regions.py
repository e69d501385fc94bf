"""Mistakes in where a region of a copy, blit or resolve lies, in an image or in a buffer."""

from cts.case.capabilities import Capabilities
from cts.case.data import REMAINING
from cts.case.resources import ImageType
from cts.spec.formats import FORMATS
from cts.strategies.choices import Choices, Lacks
from cts.strategies.image_clears.editable import DEPTH_STENCIL_FORMATS
from cts.strategies.image_transfers.editable import (
    DST,
    ROOMY,
    SLOT,
    SRC,
    Edit,
    Pair,
    Role,
    Transfer,
    X,
    Y,
    Z,
    any_format,
    on_axis,
    some,
    suits,
    transfer,
)
from cts.strategies.image_transfers.invalid_resources import on_all_features
from cts.strategies.image_transfers.invalid_subresources import families_without_graphics, planar
from cts.strategies.recording import require
from cts.strategies.violation import beyond

# Each has blocks of 8 bytes, like the uncompressed one.
_COMPRESSED, _UNCOMPRESSED = ("BC1_RGB_UNORM_BLOCK", "ETC2_R8G8B8_UNORM_BLOCK"), "R16G16B16A16_SFLOAT"
_IN_BLOCKS = (*_COMPRESSED, "BC3_UNORM_BLOCK", "ASTC_8x5_UNORM_BLOCK")
_DEEP_BLOCKS, _ASTC_3D = (
    ("ASTC_3x3x3_UNORM_BLOCK_EXT", "ASTC_5x4x4_UNORM_BLOCK_EXT"),
    "VK_EXT_texture_compression_astc_3d",
)
_MAX_ROW = 2**31 - 1


def _with_axis(role: Role, caps: Capabilities, choose: Choices, axis: int) -> Transfer:
    if axis == Z:
        return transfer(role, caps, choose, types=("3D", "2D" if role.resolves else "3D"))
    formats: str | tuple[str, str] | None = None
    if (role.copies or role.with_buffer) and (names := [e for e in _COMPRESSED if suits(role, caps, e)]):
        name = choose.pick(names)
        formats = choose.pick((None, name, (name, _UNCOMPRESSED), (_UNCOMPRESSED, name)))
    return transfer(role, caps, choose, formats)


def outside(axis: int) -> Edit:
    def edit(role: Role, caps: Capabilities, choose: Choices) -> Pair:
        base = _with_axis(role, caps, choose, axis)
        room, size, block = base.own.room[axis], base.own.size[axis], base.own.block[axis]
        control = base.with_start(axis, room - size)
        # The source of a resolve has one slice.
        ways = ("shifted", "before", "far", *("longer", "huge") * (axis != Z or not role.resolves))
        match choose.way(ways):
            case "shifted":
                broken = control.with_start(axis, room - size + block)
            case "before":
                control = base.with_start(axis, 0)
                broken = base.with_start(axis, -block * choose.pick((1, 1, 2**31 // block)))
            case "far":
                # The end of a blit has to fit an int32_t. That of any other region may overflow one.
                last = (2**31 - 1 - size * role.blits) // block
                broken = base.with_start(axis, block * choose.pick((last, choose.between(room, last))))
            case "longer":
                broken = control.with_size(axis, size + block)
            case _:
                start = control.own.start[axis]
                # Except in a blit, the sum of the offset and the source's extent overflows 32 bits.
                most = (2**32 - 1) // max(block, control.other.block[axis]) * block
                broken = control.with_size(axis, 2**31 - 1 - start if role.blits else most)
        if role.blits and choose.chance(0.5):
            return _flipped(broken, axis), _flipped(control, axis)
        return broken, control

    return edit


def _flipped(blit: Transfer, axis: int) -> Transfer:
    start, size = blit.own.start[axis], blit.own.size[axis]
    return blit.with_start(axis, start + size).with_size(axis, -size)


def not_flat(axis: int, *types: ImageType) -> Edit:
    def edit(role: Role, caps: Capabilities, choose: Choices) -> Pair:
        own = choose.way(types)
        base = control = transfer(role, caps, choose, types=(own, own if role.copies else "2D"))
        if role.resolves and role.side == SRC and own == "1D":
            # It has one sample, so nothing like it is valid.
            control = transfer(role, caps, choose)
        if (role.blits or role.with_buffer) and choose.way((False, True)):
            return _flipped(base, axis) if role.blits else base.with_size(axis, 2).but(
                buffer_size=ROOMY
            ), control
        return base.with_start(axis, choose.pick((1, -1))), control

    return edit


def empty(axis: int) -> Edit:
    def edit(role: Role, caps: Capabilities, choose: Choices) -> Pair:
        base = transfer(role, caps, choose, types="3D" if axis == Z else "2D")
        return base.with_size(axis, 0), base.with_size(axis, 1)

    return edit


def thick_into_1d(axis: int) -> Edit:
    def edit(role: Role, caps: Capabilities, choose: Choices) -> Pair:
        require(caps, "maintenance5")
        base = transfer(role, caps, choose, types=("1D", "3D" if axis == Z else "2D"))
        return base.with_size(axis, 2), base

    return edit


def thick_between_2d(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    base = transfer(role, caps, choose, count=2)
    return base.with_size(Z, 2), base


def depth_unlike_layers(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    base = transfer(role, caps, choose, types=("2D", "3D"), count=2)
    return base.with_size(Z, choose.way((1, 3))), base.with_size(Z, 2)


def types_without_maintenance5(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    if "maintenance5" in caps.features:
        raise Lacks("needs a device without maintenance5")
    other: ImageType = "3D" if choose.way((False, True)) else "2D"
    return transfer(role, caps, choose, types=("1D", other)), transfer(
        role, caps, choose, types=("2D", other)
    )


def types_differ(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    broken = transfer(role, caps, choose, types=("2D", "3D")).with_layers(base_layer=0)
    return broken, transfer(role, caps, choose)


def later_layer_of_3d(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    base = transfer(role, caps, choose, types="3D")
    return base.with_layers(base_layer=1), base


def on_vulkan_1_0(edit: Edit) -> Edit:
    def on_it(role: Role, caps: Capabilities, choose: Choices) -> Pair:
        broken, control = edit(role, caps, choose)
        return broken.but(device="1.0"), control.but(device="1.0")

    return on_it


def _in_blocks(role: Role, caps: Capabilities, choose: Choices, axis: int) -> Transfer:
    if axis != Z:
        return transfer(role, caps, choose, any_format(role, caps, choose, _IN_BLOCKS, "a compressed format"))
    name = any_format(role, caps, choose, _DEEP_BLOCKS, "a format with 3D blocks", ("3D",))
    base = transfer(role, caps, choose, name, "3D")
    return on_all_features(caps, _ASTC_3D, base, base)[0]


def starts_inside_a_block(axis: int) -> Edit:
    def edit(role: Role, caps: Capabilities, choose: Choices) -> Pair:
        base = _in_blocks(role, caps, choose, axis)
        return base.with_start(axis, choose.between(1, base.own.block[axis] - 1)), base

    return edit


def ends_inside_a_block(axis: int) -> Edit:
    def edit(role: Role, caps: Capabilities, choose: Choices) -> Pair:
        base = _in_blocks(role, caps, choose, axis)
        own = base.own
        size = own.size[axis] - choose.between(1, own.block[axis] - 1)
        broken = base.with_size(axis, size)
        # The same region is valid if the level ends with it.
        end = (own.start[axis] + size) << own.layers.base_level
        return broken, broken.with_image(extent=on_axis(own.image.extent, axis, end))

    return edit


def against_granularity(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    coarse = (at for at, each in enumerate(caps.families) if each.transfers and each.granularity != (1, 1, 1))
    family = choose.way(some(coarse, "a queue family with a coarse transfer granularity"))
    steps = caps.families[family].granularity
    axis = choose.pick([each for each in (X, Y, Z) if steps[each] != 1])
    names = [each for each in _COMPRESSED if suits(role, caps, each, ("3D",))]
    name = choose.pick(names) if bool(names) and choose.way((False, True)) else None
    base = transfer(role, caps, choose, name, "3D", plain=True).but(family=family)
    block = base.own.block
    x, y, z = (max(step, 2) * unit for step, unit in zip(steps, block, strict=True))
    cell = x, y, z

    def at(start: int, size: int) -> Transfer:
        """The other side is a whole level, which every granularity allows."""
        extent = on_axis(cell, axis, size)
        made = base.with_side(role.other, start=(0, 0, 0), size=extent).with_image(role.other, extent=extent)
        made = made.with_image(extent=on_axis(cell, axis, 2 * cell[axis]))
        return made.with_side(start=on_axis((0, 0, 0), axis, start), size=extent)

    step, half = cell[axis], cell[axis] // 2
    control = at(step, step) if steps[axis] else at(0, 2 * step)
    return at(half, 2 * step - half) if choose.way((False, True)) else at(0, step + half), control


def _in_place(role: Role, caps: Capabilities, choose: Choices) -> Transfer:
    """From one part of a subresource to the part next to it."""
    base = transfer(role, caps, choose).with_side(layout="GENERAL").with_size(X, 3)
    base = base.but(sides=(base.own, base.own), in_place=True)
    return base.with_start(X, base.own.start[X] + 3, DST)


def one_subresource(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    base = _in_place(role, caps, choose)
    return base.with_side(layout=("TRANSFER_SRC_OPTIMAL", "TRANSFER_DST_OPTIMAL")[role.side]), base


def reads_what_it_writes(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    control = _in_place(role, caps, choose)
    start = control.sides[DST].start[X]
    broken = control.with_start(X, start - 1, DST)
    if role.resolves:
        return broken, transfer(role, caps, choose)
    ways = ["one region", "two regions", *["flipped"] * role.blits]
    match choose.way(ways + ["remaining"] * ("maintenance5" in caps.features)):
        case "two regions":
            broken, control = (
                control.but(after=(control.with_start(X, x, SRC).with_start(X, start + 7, DST),))
                for x in (start + 2, start + 3)
            )
        case "flipped":
            broken, control = _flipped(broken, X), _flipped(control, X)
        case "remaining":
            broken, control = (each.with_both_layers(layer_count=REMAINING) for each in (broken, control))
    return broken, control


def writes_twice(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    axis = choose.way((X, Y))
    base = transfer(role, caps, choose)
    end = base.sides[DST].start[axis] + base.sides[DST].size[axis]
    broken, control = (base.but(after=(base.with_start(axis, each, DST),)) for each in (end - 1, end))
    return broken, control


def writes_bytes_twice(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    """Where rows have padding, the control's second region lies in that of the first."""
    base = transfer(role, caps, choose, "R32_UINT").with_size(X, 2).with_size(Y, 2)
    base = base.but(row_length=choose.way((0, 4)))
    free = base.buffer_offset + 8 if base.row_length else base.end()
    broken, control = (base.but(after=(base.but(buffer_offset=each),)) for each in (free - 4, free))
    return broken, control


def buffer_too_small(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    names = [e for e in ("R8_UNORM", *_IN_BLOCKS, *DEPTH_STENCIL_FORMATS) if suits(role, caps, e)]
    base = transfer(role, caps, choose, choose.pick(names))
    base = base.with_layers(aspects=(choose.pick(FORMATS[base.own.image.format].aspects),))
    (width, height, _), (across, down, _) = base.own.size, base.own.block
    base = base.but(
        row_length=(width + across) * choose.below(2), image_height=(height + down) * choose.below(2)
    )
    control = base.but(buffer_size=base.end())
    if choose.way((False, True)):
        offset = beyond(choose, base.buffer_offset, 64, 16, base.end() - base.buffer_offset)
        return control.but(buffer_offset=offset), control
    return base.but(buffer_size=base.end() - 1), control


def _with_pitch(base: Transfer, axis: int, texels: int) -> Transfer:
    return base.but(row_length=texels) if axis == X else base.but(image_height=texels)


def pitch_too_short(axis: int) -> Edit:
    def edit(role: Role, caps: Capabilities, choose: Choices) -> Pair:
        size = choose.between(2, 5)
        base = transfer(role, caps, choose).with_size(axis, size)
        return _with_pitch(base, axis, choose.way((size - 1, 1))), _with_pitch(base, axis, size)

    return edit


def pitch_inside_a_block(axis: int) -> Edit:
    def edit(role: Role, caps: Capabilities, choose: Choices) -> Pair:
        base = _in_blocks(role, caps, choose, axis)
        size, block = base.own.size[axis], base.own.block[axis]
        broken, control = (_with_pitch(base, axis, size + e) for e in (choose.between(1, block - 1), block))
        return broken, control

    return edit


def row_too_long(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    name = choose.way(["R32_UINT", *[each for each in _COMPRESSED if suits(role, caps, each)][:1]])
    base, format = transfer(role, caps, choose, name, count=1), FORMATS[name]
    # With one row, the buffer need not be as long as that.
    base, across = base.with_size(Y, format.block_extent[Y]), format.block_extent[X]
    longest = _MAX_ROW // format.block_size * across
    return base.but(row_length=choose.way((longest + across, 2**32 - across))), base.but(row_length=longest)


def _misaligned(base: Transfer, choose: Choices, unit: int) -> Pair:
    offset = 2 * SLOT
    return base.but(buffer_offset=offset + choose.way((1, unit // 2))), base.but(buffer_offset=offset + unit)


def offset_inside_a_texel(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    names = ("R32_UINT", "R8G8_UNORM", _UNCOMPRESSED, *_IN_BLOCKS)
    name = any_format(role, caps, choose, names, "a colour format")
    return _misaligned(transfer(role, caps, choose, name), choose, FORMATS[name].block_size)


def offset_inside_a_texel_of_a_plane(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    base = planar(role, caps, choose).but(buffer_offset=2 * SLOT + 1)
    return base.with_layers(aspects=("PLANE_1",)), base


def offset_of_depth_stencil(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    name = any_format(role, caps, choose, DEPTH_STENCIL_FORMATS, "a depth format")
    base = transfer(role, caps, choose, name).with_layers(aspects=(choose.pick(FORMATS[name].aspects),))
    return _misaligned(base, choose, 4)


def offset_on_a_transfer_queue(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    (family,) = families_without_graphics(caps, "TRANSFER")
    return _misaligned(transfer(role, caps, choose, "R8_UNORM").but(family=family), choose, 4)


def blocks_differ(role: Role, caps: Capabilities, choose: Choices) -> Pair:
    """The blocks of both have 16 bytes."""
    ours = any_format(role, caps, choose, ("ASTC_8x5_UNORM_BLOCK", "ASTC_5x4_UNORM_BLOCK"), "an ASTC format")
    return transfer(role, caps, choose, (ours, "ASTC_4x4_UNORM_BLOCK")), transfer(role, caps, choose, ours)
