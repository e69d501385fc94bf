"""Which mistake breaks which rule of the image copies, blits and resolves, in both of their forms."""

from collections.abc import Iterator
from typing import cast

import msgspec

from cts.case import commands as c
from cts.case.capabilities import Capabilities
from cts.case.data import REMAINING
from cts.case.subresources import is_depth_stencil
from cts.spec.vuids import VUIDS, owners_of, vuid_of
from cts.strategies.choices import Choices, Lacks
from cts.strategies.image_clears.invalid import MEMORY_PLANES, PLANES
from cts.strategies.image_transfers import invalid_regions as regions
from cts.strategies.image_transfers import invalid_resources as resources
from cts.strategies.image_transfers import invalid_subresources as layers
from cts.strategies.image_transfers.editable import (
    DST,
    SRC,
    Edit,
    Kind,
    Role,
    Transfer,
    X,
    Y,
    Z,
    neighbours,
    some,
    whole_level,
)
from cts.strategies.image_transfers.support import SECOND, SUPPORT
from cts.strategies.recording import require
from cts.strategies.violation import CommandSetup, Setups, Violation, name, suitable_families

# The columns of the table. In each stands the number of a rule, or a dash for none.
_ROLES = (
    Role(c.CopyImageToBuffer, SRC),
    Role(c.CopyBufferToImage, DST),
    *(Role(kind, side) for kind in (c.CopyImage, c.BlitImage, c.ResolveImage) for side in (SRC, DST)),
)


class _Row(msgspec.Struct, frozen=True):
    edit: Edit
    rules: list[str]
    # Rows of the rules that the edit cannot help breaking too.
    also: list[list[str]]


def _row(edit: Edit, rules: str, *also: str, first: int = 0) -> _Row:
    def columns(text: str) -> list[str]:
        return (["-"] * first + text.split() + ["-"] * len(_ROLES))[: len(_ROLES)]

    return _Row(edit, columns(rules), [columns(each) for each in also])


def _copy(edit: Edit, rules: str, *also: str) -> _Row:
    return _row(edit, rules, *also, first=2)


def _blit(edit: Edit, rules: str, *also: str) -> _Row:
    return _row(edit, rules, *also, first=4)


def _resolve(edit: Edit, rules: str, *also: str) -> _Row:
    return _row(edit, rules, *also, first=6)


def _opposite(rules: str) -> str:
    """The same rules of the other image. A buffer that is the other side is then too small."""
    each = rules.split()
    return " ".join(("00183", "00171", *(each[at ^ 1] for at in range(2, len(each)))))


_USAGE = "00186 00177 06662 06663 00219 00224 06762 06764"
_LAYOUT = "01397 01396 01917 01395 01398 01399 01400 01401"
_IN_ANOTHER_LAYOUT = "00189 00180 00128 00133 00221 00226 00260 00262"
_LAYERS = "07968 07968 src07968 dst07968 01707 01708 01711 01712"
_ABSENT = "09105 09105 00142 00143 00241 00242"
_ABSENT_OPPOSITE = "- - 00143 00142 00242 00241"
_X = "07971 07971 00144 00150 00243 00248 00269 00274"
_Y = "07972 07972 00145 00151 00244 00249 00270 00275"
_SIDES = "src{0} dst{0} " * 4
_DEPTH, _STENCIL, _COMPUTE, _TRANSFER = ("DEPTH",), ("STENCIL",), ("COMPUTE",), ("TRANSFER",)
_NO_GRAPHICS = "10216 07739 10218 10217"
_QUEUE_FEATURES = {
    (_DEPTH, _COMPUTE): "11790 11778 11786 11782",
    (_DEPTH, _TRANSFER): "11791 11779 11787 11783",
    (_STENCIL, _COMPUTE): "11792 11780 11788 11784",
    (_STENCIL, _TRANSFER): "11793 11781 11789 11785",
}
_UNORM, _UINT, _SINT = (f"R8G8B8A8_{each}" for each in ("UNORM", "UINT", "SINT"))

# fmt: off
_TABLE = (
    _row(resources.unbound, "07966 07966 src07966 dst07966 00220 00225 00256 00258"),
    _row(resources.subsampled, "07969 07969 src07969 dst07969 02545 02545 02546 02546"),
    _row(resources.protected_in_unprotected(False), "01831 01829 01825 01826 01834 01835 01837 01838"),
    _row(resources.protected_in_unprotected(True), "01832 01828"),
    _row(resources.unprotected_in_protected, "01833 01830 - 01827 - 01836 - 01839"),
    _row(resources.multisampled, "07973 07973 00136 00136 00233 00234 - 00259"),
    _row(resources.lacks_usage, _USAGE),
    _row(resources.format_lacks_transfer, "01998 01997 01995 01996 - - 06763 06765", _USAGE),
    _row(resources.in_another_layout, _IN_ANOTHER_LAYOUT),
    _row(resources.wrong_layout, _LAYOUT),
    _row(resources.undefined_layout, _SIDES.format("ImageLayout-parameter"), _LAYOUT),
    _row(resources.handle("destroyed", "null"), _SIDES.format("Image-parameter")),
    _row(resources.handle("destroyed", "null", buffer=True), "dstBuffer-parameter srcBuffer-parameter"),
    _row(resources.foreign, "commonparent " * 8),
    _row(resources.no_regions, "regionCount-arraylength " * 2 + "regionCount-arraylength - " * 3),
    _row(resources.spoiled("pRegions"), "pRegions-parameter " * 2 + "pRegions-parameter - " * 3),
    _row(resources.unbound_buffer, "00192 00176"),
    _row(resources.buffer_lacks_usage, "00191 00174"),

    _row(layers.level_outside, "07967 07967 src07967 dst07967 01705 01706 01709 01710"),
    _row(layers.layers_overrun, _LAYERS, _opposite(_LAYERS)),
    _row(layers.no_layers, "01700 01700 01700 - 01700 - 01700"),
    _row(layers.remaining_without_maintenance5, "09243 " * 8),
    _row(layers.counts_differ, "- - 08793 08793 08800 08800 08803 08803"),
    _row(layers.remaining_differs, "- - 08794 08794 08801 08801 08804 08804"),
    _row(layers.layers_of_3d, "07983 07983 04443 04444 - - - 04447", _LAYERS),
    _row(layers.absent_aspect, _ABSENT, _ABSENT_OPPOSITE),
    _row(layers.not_one_plane, "07981 07981 08713 08714", _ABSENT, "09103 09103"),
    _row(layers.both_aspects, "09103 09103"),
    _row(layers.with_aspects(("DEPTH", "STENCIL"), added=True), "00167 00167 00167 - 00167",
         _ABSENT, _ABSENT_OPPOSITE, "09103 09103"),
    _row(layers.with_aspects(("METADATA",)), "00168 00168 00168 - 00168", _ABSENT, _ABSENT_OPPOSITE),
    _row(layers.with_aspects(MEMORY_PLANES), "02247 02247 02247 - 02247", _ABSENT, _ABSENT_OPPOSITE),
    _row(layers.with_aspects(None), "aspectMask-parameter " * 2 + "aspectMask-parameter - " * 2),
    _row(layers.without_graphics(_DEPTH + _STENCIL, _COMPUTE + _TRANSFER), _NO_GRAPHICS,
         *_QUEUE_FEATURES.values()),
    *(_row(layers.without_graphics(*key), rules, _NO_GRAPHICS) for key, rules in _QUEUE_FEATURES.items()),

    _row(regions.outside(X), _X, _opposite("- - 00144 00150 - - 00269 00274")),
    _row(regions.outside(Y), _Y, _opposite("- - 00145 00151 - - 00270 00275")),
    _row(regions.outside(Z), "09104 09104 00147 00153 00246 00251 - 00277", _opposite("- - 00147 00153")),
    _row(regions.not_flat(Y, "1D"), "07979 07979 00146 00152 00245 00250 00271 00276",
         _Y, "- " * 6 + "00257"),
    _row(regions.not_flat(Z, "2D", "1D"), "07980 07980 - - 00247 00252 - 00278",
         "09104 09104 - - 00246 00251 - 00277"),
    _row(regions.empty(X), "06659 06659 06668 - - 12518"),
    _row(regions.empty(Y), "06660 06660 06669 - - 12519"),
    _row(regions.empty(Z), "06661 06661 06670 - - 12520"),
    _row(regions.starts_inside_a_block(X), "07274 07274 07278 07281"),
    _row(regions.starts_inside_a_block(Y), "07275 07275 07279 07282"),
    _row(regions.starts_inside_a_block(Z), "07276 07276 07280 07283"),
    _row(regions.ends_inside_a_block(X), "00207 00207 01728"),
    _row(regions.ends_inside_a_block(Y), "00208 00208 01729"),
    _row(regions.ends_inside_a_block(Z), "00209 00209 01730"),
    _row(regions.against_granularity, "07747 07738 01783 01784"),
    _row(regions.one_subresource, "- - 09460 09460 09459 09459"),
    _row(regions.reads_what_it_writes, "- - 00124 - 00217 00217 00255", "- " * 6 + "00259"),
    _row(regions.writes_twice, "- 12483 - 12484"),

    _row(regions.writes_bytes_twice, "12485"),
    _row(regions.buffer_too_small, "00183 00171"),
    _row(regions.pitch_too_short(X), "09101 09101"),
    _row(regions.pitch_too_short(Y), "09102 09102"),
    _row(regions.pitch_inside_a_block(X), "09106 09106"),
    _row(regions.pitch_inside_a_block(Y), "09107 09107"),
    _row(regions.row_too_long, "09108 09108"),
    _row(regions.offset_inside_a_texel, "07975 07975"),
    _row(regions.offset_inside_a_texel_of_a_plane, "07976 07976"),
    _row(regions.offset_of_depth_stencil, "07978 07978"),
    _row(regions.offset_on_a_transfer_queue, "07746 07737"),

    _copy(resources.stencil_lacks_usage, "06664 06665"),
    _copy(resources.other_format(
        (_UNORM, "R8G8_UNORM", "R32_UINT"),
        ("R16G16B16A16_SFLOAT", "BC3_UNORM_BLOCK", "BC1_RGB_UNORM_BLOCK"),
        ("D32_SFLOAT", "X8_D24_UNORM_PACK32", "D32_SFLOAT"),
        ("R8_UNORM", "A8_UNORM", "R8_UINT"),
    ), "01548 01548"),
    _copy(regions.blocks_differ, "09247"),
    _copy(layers.plane_of_another_size, "01549 01549"),
    _copy(layers.plane_and_not_color, "01556 01557", "00143 00142"),
    _copy(layers.aspects_differ, "01551 01551", "12201 12201"),
    _copy(layers.aspects_differ_with_maintenance8, "12201 12201"),
    _copy(layers.color_and_both, "10215 10214"),
    _copy(layers.color_unlike_aspect, "10212 10211"),
    _copy(layers.samples_without_graphics, "12449"),
    _copy(regions.not_flat(Z, "1D"), "01785 01786"),
    _copy(regions.not_flat(Z, "2D"), "01787 01788"),
    _copy(regions.thick_into_1d(Y), "- 10908", "- 00151"),
    _copy(regions.thick_into_1d(Z), "- 10907"),
    _copy(regions.thick_between_2d, "01790"),
    _copy(regions.depth_unlike_layers, "01791 01792"),
    _copy(regions.types_without_maintenance5, "07743 07743"),

    _blit(resources.format_cannot_blit, "01999 02000"),
    _blit(resources.ycbcr, "06421 06422", "01999 02000"),
    _blit(resources.other_format((_UNORM, _SINT, "R8_UNORM")), "00229 00229"),
    _blit(resources.other_format((_UNORM, _UINT, "R8_UNORM")), "00230 00230"),
    _blit(resources.other_format(("D16_UNORM", "D32_SFLOAT", "D16_UNORM")), "00231 00231"),
    _blit(resources.depth_stencil_filtered, "00232"),
    _blit(resources.format_cannot_filter("LINEAR"), "02001"),
    _blit(resources.format_cannot_filter("CUBIC"), "02002"),
    _blit(resources.cubic_beyond_2d, "00237"),
    _blit(resources.undefined_filter, "filter-parameter"),
    _blit(layers.aspects_differ, "00238 00238"),
    _blit(layers.later_layer_beside_3d, "00240 00240"),
    _blit(layers.layers_with_maintenance8, "10207 10208", "01707 01708", "08800 08800"),
    _blit(layers.slices_unlike_layers, "10580 10579"),

    _resolve(resources.single_sample, "00257"),
    _resolve(resources.format_cannot_be_resolved_to, "- 02003"),
    _resolve(resources.other_format((_UNORM, "B8G8R8A8_UNORM", _UNORM)), "01386 01386"),
    _resolve(resources.resolves_depth, "11800 11801", "01386 01386", "10986 02003"),
    _resolve(resources.resolves_depth, "10986", "01386", "11800"),
    _resolve(layers.two_layers_beside_3d, "04446", "08803"),
    _resolve(layers.with_aspects(("DEPTH", "STENCIL")), "10981", "11800", "11801"),
    _resolve(layers.with_aspects(("DEPTH", "STENCIL")), "10994", "11800", "11801"),
    _resolve(layers.with_aspects(PLANES), "10993", "11800", "11801"),
    _resolve(layers.with_aspects(("DEPTH", "STENCIL"), alone=True), "11802 11802",
             "11800 11801", "10981 10981", "10994 10994"),
    _resolve(regions.not_flat(Z, "2D"), "00273", "00272"),
    _resolve(regions.not_flat(Z, "2D"), "00272", "00273"),
)
# A device of Vulkan 1.0 has no second forms.
_BEFORE_1_1 = (
    _copy(regions.on_vulkan_1_0(layers.aspects_differ), "07940", "01551", "12201"),
    _copy(regions.on_vulkan_1_0(layers.counts_differ), "07941", "08793"),
    _copy(regions.on_vulkan_1_0(regions.later_layer_of_3d), "07932 07932", "04443 04444",
          "src07968 dst07968"),
    _copy(regions.on_vulkan_1_0(regions.types_differ), "07933 07933"),
    _copy(regions.on_vulkan_1_0(regions.thick_between_2d), "08969", "01790"),
)
# fmt: on


def _ids(first: Kind, kind: Kind) -> dict[str, str]:
    """The rules of one form, by the ways in which the table names them."""
    found: dict[str, str] = {}
    for command in (name(first), name(kind)):
        for owner in (*owners_of(command), "VkImageSubresourceLayers"):
            for vuid in VUIDS[owner]:
                tail = vuid.split("-", 2)[2]
                try:
                    vuid = vuid_of(name(kind), tail)
                except KeyError:
                    continue
                number = tail.rpartition("-")[2]
                found |= dict.fromkeys((tail, number, tail[:3] + number), vuid)
    return found


class _Ways:
    """The roles in which an edit breaks one rule."""

    def __init__(self, edit: Edit) -> None:
        self.edit, self.roles, self.companions = edit, list[Role](), dict[str, None]()
        self._known: tuple[Capabilities, list[Role], str | None] | None = None

    def _on(self, caps: Capabilities) -> tuple[list[Role], str | None]:
        """Those that the device has, and what it lacks for another."""
        if self._known is None or self._known[0] is not caps:
            possible, lack = [], None
            for role in self.roles:
                try:
                    require(caps, *SUPPORT[role.kind].features)
                    some(caps.families_with("GRAPHICS"), "a graphics queue")
                    _settled(self.edit(role, caps, Choices()), caps, Choices())
                    possible.append(role)
                except Lacks as error:
                    lack = lack or str(error)
            self._known = caps, possible, lack
        return self._known[1:]

    def lack(self, caps: Capabilities) -> str | None:
        possible, lack = self._on(caps)
        return None if possible else lack

    def make(self, caps: Capabilities, choose: Choices) -> Setups:
        role = choose.way(some(self._on(caps)[0], "another device"))
        return _settled(self.edit(role, caps, choose), caps, choose)


def _settled(pair: tuple[Transfer, Transfer], caps: Capabilities, choose: Choices) -> Setups:
    """On a device and a queue family that add no mistake, and perhaps among valid regions."""
    broken, control = pair
    if broken.role.copies and broken.device != "1.0":
        require(caps, "VK_KHR_maintenance1")
    if broken.device is None and any(map(_differs_in_1_0, pair)):
        broken, control = broken.but(device="default"), control.but(device="default")
    if broken.family is None:
        families = [caps.default_family]
        if not any(map(_needs_graphics, pair)):
            families += (
                e
                for e in suitable_families(broken.role.kind, caps)
                if caps.families[e].granularity == (1, 1, 1)
            )
        family = choose.pick(families)
        broken, control = broken.but(family=family), control.but(family=family)
    alike = all(one.image == other.image for one, other in zip(broken.sides, control.sides, strict=True))
    fine = caps.families[broken.family or 0].granularity == (1, 1, 1)
    if alike and fine and not (control.in_place or control.after):
        others = neighbours(control, choose.below(3))
        cut = choose.below(len(others) + 1)
        broken, control = (
            e.but(before=tuple(others[:cut]), after=tuple(others[cut:])) for e in (broken, control)
        )
    return broken.setup(), control.setup()


def _differs_in_1_0(transfer: Transfer) -> bool:
    return transfer.role.copies or any(each.layers.layer_count == REMAINING for each in transfer.sides)


def _needs_graphics(transfer: Transfer) -> bool:
    return transfer.buffer_offset % 4 != 0 or any(
        is_depth_stencil(each.image.format) or {"DEPTH", "STENCIL"} & set(each.layers.aspects)
        for each in transfer.sides
    )


def valid(kind: Kind, caps: Capabilities, choose: Choices) -> CommandSetup:
    """For the rules that every command has."""
    return whole_level(
        Role(kind, DST if issubclass(kind, c.CopyBufferToImage) else SRC), caps, choose
    ).setup()


def lacks_any(kind: Kind, caps: Capabilities) -> str | None:
    """Why the device has no `valid` command of this kind."""
    try:
        valid(kind, caps, Choices())
    except Lacks as lack:
        return str(lack)
    return None


def _of_structures(role: Role) -> Iterator[tuple[str, Edit]]:
    command, info, region = owners_of(name(role.kind))
    pointer = f"p{info.removeprefix('Vk').removesuffix('2')}"
    yield f"VUID-{command}-{pointer}-parameter", resources.spoiled(cast(c.Spoil, pointer))
    for owner, prefix in (info, ""), (region, "pRegions."):
        for member in "sType", "pNext":
            yield f"VUID-{owner}-{member}-{member}", resources.spoiled(cast(c.Spoil, prefix + member))


def violations() -> Iterator[Violation]:
    ways: dict[str, _Ways] = {}
    late = set()
    for column, first in enumerate(_ROLES):
        for kind in first.kind, SECOND[first.kind]:
            role, ids, second = Role(kind, first.side), _ids(first.kind, kind), kind is not first.kind
            late.add(ids[_IN_ANOTHER_LAYOUT.split()[column]])
            for row in _TABLE if second else _TABLE + _BEFORE_1_1:
                if vuid := ids.get(row.rules[column]):
                    (way := ways.setdefault(vuid, _Ways(row.edit))).roles.append(role)
                    way.companions |= {ids[e[column]]: None for e in row.also if e[column] in ids}
            for vuid, edit in (
                _of_structures(role) if second and (role.with_buffer or role.side == SRC) else ()
            ):
                ways.setdefault(vuid, _Ways(edit)).roles.append(role)
    for vuid, way in ways.items():
        yield Violation(vuid, way.make, (way.lack,), tuple(way.companions), vuid in late, brief=True)
