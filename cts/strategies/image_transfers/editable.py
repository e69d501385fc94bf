"""A small valid copy, blit or resolve, for a violation to change."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import msgspec
from msgspec.structs import replace

from cts.case import commands as c
from cts.case.capabilities import Capabilities
from cts.case.data import Name
from cts.case.program import DeviceKind
from cts.case.regions import part_of
from cts.case.resources import Buffer, Image, ImageType
from cts.spec.formats import FORMATS
from cts.strategies.choices import Choices, Lacks, grouped
from cts.strategies.image_clears.editable import COLOR_FORMATS, usable
from cts.strategies.violation import CommandSetup

Kind = type[c.Command]
Triple = tuple[int, int, int]
SRC, DST = range(2)
X, Y, Z = range(3)
USAGES = ("TRANSFER_SRC", "TRANSFER_DST")
SAMPLES = 4
# A multiple of 4 and of the size of every texel block that is used here.
SLOT = 96
# A buffer of this size holds any region that lies in its image.
ROOMY = 1 << 16


class Role(msgspec.Struct, frozen=True):
    """A command, and the one of its images that a rule is about."""

    kind: Kind
    side: int

    @property
    def other(self) -> int:
        return 1 - self.side

    @property
    def with_buffer(self) -> bool:
        return issubclass(self.kind, c.BufferImageCopy)

    @property
    def copies(self) -> bool:
        return issubclass(self.kind, c.CopyImage)

    @property
    def blits(self) -> bool:
        return issubclass(self.kind, c.BlitImage)

    @property
    def resolves(self) -> bool:
        return issubclass(self.kind, c.ResolveImage)

    def own_first(self, own: Any, other: Any) -> tuple[Any, Any]:
        """As source and destination."""
        return (own, other) if self.side == SRC else (other, own)


class Side(msgspec.Struct, frozen=True):
    image: Image
    layers: c.Layers
    start: Triple
    # In its own texels. Only a blit tells a driver that of its destination.
    size: Triple
    layout: Name

    @property
    def block(self) -> Triple:
        return FORMATS[self.image.format].block_extent

    @property
    def room(self) -> Triple:
        return *part_of(self.image, self.layers).extent, self.image.level_extent(self.layers.base_level)[Z]

    @property
    def corners(self) -> tuple[c.Offset, c.Offset]:
        return c.Offset(*self.start), c.Offset(*(a + b for a, b in zip(self.start, self.size, strict=True)))


def on_axis(triple: Triple, axis: int, value: int) -> Triple:
    x, y, z = (value if at == axis else each for at, each in enumerate(triple))
    return x, y, z


class Transfer(msgspec.Struct, frozen=True):
    """A command with the region that a violation changes. Methods change the role's side by default."""

    role: Role
    # A copy with a buffer has only the role's side, twice.
    sides: tuple[Side, Side]
    # Its size is made to fit, unless `buffer_size` gives it.
    buffer: Buffer = Buffer(1)
    buffer_size: int | None = None
    buffer_offset: int = 2 * SLOT
    row_length: int = 0
    image_height: int = 0
    filter: Name = "NEAREST"
    spoil: tuple[c.Spoil, ...] = ()
    # The source image is the destination too.
    in_place: bool = False
    # Those whose regions stand before and after this one's.
    before: tuple["Transfer", ...] = ()
    after: tuple["Transfer", ...] = ()
    empty: bool = False
    protected: bool = False
    family: int | None = None
    device: DeviceKind | None = None

    @property
    def own(self) -> Side:
        return self.sides[self.role.side]

    @property
    def other(self) -> Side:
        return self.sides[self.role.other]

    def but(self, **changes: Any) -> "Transfer":
        return replace(self, **changes)

    def with_side(self, side: int | None = None, **changes: Any) -> "Transfer":
        side = self.role.side if side is None else side
        made = replace(self.sides[side], **changes)
        if self.role.with_buffer:
            return replace(self, sides=(made, made))
        return replace(self, sides=(made, self.sides[DST]) if side == SRC else (self.sides[SRC], made))

    def with_image(self, side: int | None = None, **changes: Any) -> "Transfer":
        return self.with_side(side, image=replace(self._side(side).image, **changes))

    def with_layers(self, side: int | None = None, **changes: Any) -> "Transfer":
        return self.with_side(side, layers=replace(self._side(side).layers, **changes))

    def with_both_layers(self, **changes: Any) -> "Transfer":
        return self.with_layers(SRC, **changes).with_layers(DST, **changes)

    def with_start(self, axis: int, start: int, side: int | None = None) -> "Transfer":
        return self.with_side(side, start=on_axis(self._side(side).start, axis, start))

    def with_size(self, axis: int, size: int) -> "Transfer":
        """In the texels of the role's side. Except in a blit, the other side has as many blocks."""
        made = self.with_side(size=on_axis(self.own.size, axis, size))
        if self.role.blits or self.role.with_buffer:
            return made
        ours, theirs = self.own.block[axis], self.other.block[axis]
        size = size if ours == theirs else -(-size // ours) * theirs
        return made.with_side(self.role.other, size=on_axis(self.other.size, axis, size))

    def _side(self, side: int | None) -> Side:
        return self.own if side is None else self.sides[side]

    def region(self) -> Any:
        src, dst = self.sides
        if self.role.blits:
            return c.BlitRegion(src.layers, dst.layers, src.corners, dst.corners)
        extent, offset = c.Extent(*src.size), c.Offset(*src.start)
        if self.role.with_buffer:
            return c.BufferImageRegion(
                self.buffer_offset, src.layers, extent, offset, self.row_length, self.image_height
            )
        return c.ImageRegion(src.layers, dst.layers, extent, offset, c.Offset(*dst.start))

    def end(self) -> int:
        """Of the bytes in the buffer."""
        return int(self.buffer_offset + self.region().size(self.own.image))

    def setup(self) -> CommandSetup:
        every, (src, dst) = (*self.before, self, *self.after), self.sides
        fields: dict[str, Any] = {"regions": () if self.empty else tuple(e.region() for e in every)}
        buffers: tuple[Buffer, ...] = ()
        images: tuple[Image, ...] = (src.image,)
        if self.role.with_buffer:
            fields |= {"buffer": 0, "image": 0, "layout": src.layout}
            size = self.buffer_size or min(max(each.end() for each in every), ROOMY)
            buffers = (replace(self.buffer, size=size),)
        else:
            images += (dst.image,) * (not self.in_place)
            fields |= {"src": 0, "dst": len(images) - 1, "src_layout": src.layout, "dst_layout": dst.layout}
            fields |= {"filter": self.filter} if self.role.blits else {}
        command: Any = self.role.kind(**fields, spoil=self.spoil)
        return CommandSetup(
            command, buffers, images, protected=self.protected, family=self.family, device=self.device
        )


Pair = tuple[Transfer, Transfer]
# Raises Lacks, already with the simplest choices, if the device cannot break the rule.
Edit = Callable[[Role, Capabilities, Choices], Pair]


def some(options: Iterable[Any], wanted: str) -> list[Any]:
    if found := list(options):
        return found
    raise Lacks(f"needs {wanted}")


def can_have(caps: Capabilities, format: str, type: str = "2D", samples: int = 1) -> bool:
    limits = caps.image_limits(format, type, "OPTIMAL")
    return limits is not None and (samples == 1 or samples in limits.samples)


def suits(role: Role, caps: Capabilities, format: str, types: Sequence[str] = ("2D",)) -> bool:
    """Whether the command can have the format on both sides."""
    features = ("BLIT_SRC", "BLIT_DST") * role.blits + ("COLOR_ATTACHMENT",) * role.resolves
    if not usable(caps, format, *features) or (role.resolves and not can_have(caps, format, "2D", SAMPLES)):
        return False
    return all(can_have(caps, format, each) for each in types)


def any_format(
    role: Role,
    caps: Capabilities,
    choose: Choices,
    names: Sequence[str],
    wanted: str,
    types: Sequence[str] = ("2D",),
) -> str:
    return str(choose.pick(some((each for each in names if suits(role, caps, each, types)), wanted)))


@grouped
def transfer(
    role: Role,
    caps: Capabilities,
    choose: Choices,
    formats: str | tuple[str, str] | None = None,
    types: ImageType | tuple[ImageType, ImageType] = "2D",
    *,
    plain: bool = False,
    count: int | None = None,
) -> Transfer:
    """Pairs have the role's side first. A `plain` image has one level. The region has `count` layers.

    The region keeps clear of every edge that its image's type has. The other image is the larger, so a
    bound is exceeded on the role's side alone.
    """
    kinds = (types, types) if isinstance(types, str) else types
    formats = formats or any_format(
        role, caps, choose, COLOR_FORMATS, f"a format for {kinds[0]} images", kinds
    )
    names = (formats, formats) if isinstance(formats, str) else formats
    single = "3D" in kinds or any(FORMATS[each].ycbcr for each in names)
    count = count or (1 if single else choose.between(1, 2))
    deep = kinds == ("3D", "3D")
    blocks = choose.between(1, 3), 1 if "1D" in kinds else choose.between(1, 2), choose.between(1, 1 + deep)

    def side(at: int, name: str, type: ImageType, scale: int) -> Side:
        format, samples = FORMATS[name], SAMPLES if role.resolves and at == SRC and type == "2D" else 1
        if not can_have(caps, name, type, samples):
            raise Lacks(f"needs {type} images of more formats")
        level = 0 if plain or samples > 1 or format.ycbcr else choose.below(2)
        has = (True, type != "1D", type == "3D")
        cells = (16 * scale, 8 * scale, 4 * scale)
        extent, start, size = (
            _triple(
                (each[axis] * format.block_extent[axis]) << shift if has[axis] else flat for axis in range(3)
            )
            for each, shift, flat in ((cells, level, 1), ((2, 1, 1), 0, 0), (blocks, 0, 1))
        )
        layered = type != "3D" and not format.ycbcr
        layers = count + scale + choose.below(2) if layered else 1
        levels = 1 if plain or samples > 1 or format.ycbcr else level + choose.between(1, 2)
        image = Image(name, extent, type, levels, layers, samples)
        named = c.Layers(
            format.aspects[:1], level, choose.below(2) if layered else 0, count if layered else 1
        )
        return Side(image, named, start, size, choose.pick((f"{USAGES[at]}_OPTIMAL", "GENERAL")))

    own = side(role.side, names[0], kinds[0], 1)
    other = own if role.with_buffer else side(role.other, names[1], kinds[1], 2)
    return Transfer(role, role.own_first(own, other))


def _triple(values: Iterable[int]) -> Triple:
    x, y, z = values
    return x, y, z


def whole_level(role: Role, caps: Capabilities, choose: Choices) -> Transfer:
    """One that any queue family can record, whatever its granularity, if it can record the command."""
    made = transfer(role, caps, choose, plain=True, count=1)
    for at in (SRC, DST):
        made = made.with_image(at, extent=(8, 4, 1), layers=1).with_layers(at, base_layer=0)
        made = made.with_side(at, start=(0, 0, 0), size=(8, 4, 1))
    return made


def neighbours(control: Transfer, wanted: int) -> list[Transfer]:
    """Valid regions of one texel block each, which write nothing that the control's region writes."""
    dst = control.sides[DST]
    left, right = sorted((dst.start[X], dst.start[X] + dst.size[X]))
    step = dst.block[X]
    free = [x for x in range(0, dst.room[X] - step + 1, step) if not left - step < x < right]
    for at in (SRC, DST):
        one = control.sides[at]
        size = _triple(map(min, one.block, one.room))
        control = control.with_side(at, start=(0, 0, 0), size=size).with_layers(at, layer_count=1)
    return [
        control.with_start(X, x, DST).but(buffer_offset=index * SLOT, row_length=0, image_height=0)
        for index, x in enumerate(free[:wanted])
    ]
