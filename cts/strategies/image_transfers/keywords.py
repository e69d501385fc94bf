"""Makes the resources fit the fields that a user has given, and refuses fields that no valid case has."""

from collections.abc import Sequence
from itertools import combinations, pairwise, product
from typing import Any

import msgspec
from msgspec.structs import replace

from cts.case import commands as c
from cts.case.capabilities import Capabilities
from cts.case.data import REMAINING
from cts.case.program import Case
from cts.case.regions import blocks, part_of
from cts.case.resources import TRANSFER, Image, Memory
from cts.case.subresources import is_depth_stencil
from cts.case.tree import put
from cts.case.walk import located
from cts.spec.formats import FORMATS
from cts.strategies.allocator import BufferAllocator
from cts.strategies.choices import Choices, Lacks
from cts.strategies.image_transfers.buffer_copies import depths_for, end_of, offset_unit
from cts.strategies.image_transfers.formats import first_fit, number_class, offered, size_compatible
from cts.strategies.image_transfers.support import SUPPORT
from cts.strategies.image_transfers.valid import Kind, Wanted, any_filter, first_form, transfers
from cts.strategies.images import COMMON, attachment_usage, sample_counts
from cts.strategies.keywords import as_fields, demand, format_named, refuse
from cts.strategies.recording import Queue, require

_MOST_RESOURCES = 16


class _Box(msgspec.Struct, frozen=True):
    """What a region names in one image, in texels: along x, y and z, a start and an end."""

    layers: c.Layers
    spans: tuple[tuple[int, int], ...]

    @classmethod
    def at(cls, layers: c.Layers, offset: c.Offset, extent: Sequence[int]) -> "_Box":
        return cls(layers, tuple((start, start + size) for start, size in zip(offset, extent, strict=True)))

    def meets(self, other: "_Box", margin: int = 0) -> bool:
        spans = zip(self.spans, other.spans, strict=True)
        return self.shares_layers(other) and all(
            a < d + margin and c < b + margin for (a, b), (c, d) in spans
        )

    def shares_layers(self, other: "_Box") -> bool:
        one, two = (each.layers.layers(1 << 32) for each in (self, other))
        level = self.layers.base_level == other.layers.base_level
        return level and one.start < two.stop and two.start < one.stop


def with_keywords(kind: Kind, caps: Capabilities, choose: Choices, **keywords: Any) -> Case:
    names = keywords.pop("format", None), keywords.pop("dst_format", None)
    format, other = (None if each is None else format_named(each) for each in names)
    samples = keywords.pop("samples", None)
    fields = as_fields(kind, keywords)
    require(caps, *SUPPORT[kind].features)
    _check_fields(kind, fields)
    _check_formats(kind, format, other, samples, fields.get("filter"))
    same = fields.get("src", -1) == fields.get("dst", -2)
    if same and (kind.__name__.startswith("Resolve") or other not in (None, format or other)):
        refuse("One image cannot be both the source and the destination of this.")
    format = format or (other if first_form(kind) is not c.BlitImage or same else None)
    wanted = Wanted(format, format if same else other, samples, fields.get("filter"), cleared=False)
    if same and "regions" not in fields:
        box = c.Layers(FORMATS[format].aspects[:1] if format else ("COLOR",))
        fields["regions"] = (_apart_layers(kind, box, format),)
    if "regions" in fields:
        case = _holding(kind, caps, choose, wanted, fields["regions"], same)
    else:
        case = transfers(kind, caps, choose, replace(wanted, alone=True))
    return _renumbered(case, fields)


def _apart_layers(kind: Kind, layers: c.Layers, format: str | None) -> c.ImageRegion | c.BlitRegion:
    size, other = FORMATS[format].block_extent if format else (1, 1, 1), replace(layers, base_layer=1)
    if issubclass(kind, c.BlitImage):
        return c.BlitRegion(
            layers, other, (c.Offset(0, 0, 0), c.Offset(8, 4, 1)), (c.Offset(0, 0, 0), c.Offset(5, 7, 1))
        )
    return c.ImageRegion(layers, other, c.Extent(6 * size[0], 4 * size[1], 1))


def _check_fields(kind: Kind, fields: dict[str, Any]) -> None:
    for name, value in fields.items():
        if name in kind.references and value >= _MOST_RESOURCES:
            refuse(f"A resource is named by its position, from 0 to {_MOST_RESOURCES - 1}, not by {value}.")
        if name.endswith("layout") and value not in (usual := ("GENERAL", _default(kind, name))):
            refuse(f"{name}={value!r} is not {' or '.join(usual)}, which the command needs.")
    if fields.get("filter", "NEAREST") not in ("NEAREST", "LINEAR"):
        refuse(f"filter={fields['filter']!r} is not NEAREST or LINEAR.")
    owner = first_form(kind).__struct_config__.tag
    demand(fields.get("regions", True), f"{owner}-regionCount-arraylength", "There is no region")


def _default(kind: Kind, name: str) -> str:
    return str(next(each.default for each in msgspec.structs.fields(kind) if each.name == name))


def _check_formats(
    kind: Kind, format: str | None, other: str | None, samples: int | None, filter: str | None
) -> None:
    first, given = first_form(kind), [FORMATS[each] for each in (format, other) if each]
    if samples not in (None, *(1 << each for each in range(first is c.ResolveImage, 7))):
        refuse(f"samples={samples!r} is not a sample count that the source can have.")
    if first is c.BlitImage:
        demand(
            not any(each.ycbcr for each in given), "vkCmdBlitImage-srcImage-06421", "It cannot blit Y'CbCr"
        )
        classes = {number_class(each.name) for each in given}
        demand(len(classes) < 2, "vkCmdBlitImage-srcImage-00229", f"It cannot convert {format} to {other}")
        demand(
            filter != "LINEAR" or classes <= {"float"},
            "vkCmdBlitImage-filter-02001",
            "It cannot filter that format",
        )
    elif first is c.ResolveImage:
        demand(
            not any(is_depth_stencil(each.name) for each in given),
            "vkCmdResolveImage-dstImage-02003",
            "It resolves colour only",
        )
        demand(
            not format or other in (None, format), "vkCmdResolveImage-srcImage-01386", "The formats differ"
        )
    elif len(given) == 2:
        demand(
            size_compatible(*given), "vkCmdCopyImage-srcImage-01548", f"{format} and {other} differ in size"
        )


def _boxes(region: Any, block: tuple[int, ...], other: tuple[int, ...]) -> tuple[_Box, _Box]:
    """In the source, or the only image, and in the destination, whose block extents are given."""
    if isinstance(region, c.BufferImageRegion):
        return (_Box.at(region.subresource, region.offset, tuple(region.extent)),) * 2
    if isinstance(region, c.BlitRegion):
        axes = region.axes()
        return (
            _Box(region.src, tuple((min(each[:2]), max(each[:2])) for each in axes)),
            _Box(region.dst, tuple((min(each[2:]), max(each[2:])) for each in axes)),
        )
    extent = [
        size if a == b else blocks(size, a) * b
        for size, a, b in zip(region.extent, block, other, strict=True)
    ]
    # Layers on one side are slices on the other.
    sizes = [
        (*each[:2], each[2] if layers.layer_count == 1 else 1)
        for each, layers in ((tuple(region.extent), region.src), (extent, region.dst))
    ]
    return _Box.at(region.src, region.src_offset, sizes[0]), _Box.at(region.dst, region.dst_offset, sizes[1])


def _image(
    caps: Capabilities, format: str, boxes: list[_Box], samples: int, features: tuple[str, ...]
) -> Image:
    """The least that holds the boxes."""
    described = FORMATS[format]
    extent, levels, layers = [1, 1, 1], 1, 1
    for box in boxes:
        aspects, level = box.layers.aspects, box.layers.base_level
        if not aspects or not set(aspects) <= set(described.aspects) or (described.planes and aspects[1:]):
            refuse(f"A region cannot name the aspects {aspects} of {format}.")
        if not box.layers.layer_count or any(not 0 <= start < end for start, end in box.spans):
            refuse("A region is empty, or starts before its image.")
        require(caps, *["maintenance5"] * (box.layers.layer_count == REMAINING))
        plane = described.planes[described.aspects.index(str(aspects[0]))] if described.planes else None
        scales = (plane.width_divisor, plane.height_divisor, 1) if plane else (1, 1, 1)
        ends = [
            end * scale << min(level, 32) if end > 1 else scale
            for (_, end), scale in zip(box.spans, scales, strict=True)
        ]
        extent = list(map(max, extent, ends, (1 << min(level, 32), 1, 1)))
        levels, layers = (
            max(levels, level + 1),
            max(layers, box.layers.layers(box.layers.base_layer + 1).stop),
        )
    width, height = (each + each % 2 * ("_42" in format) for each in extent[:2])
    usage = (*TRANSFER, *[attachment_usage(format), "SAMPLED"] * (samples > 1))
    image = Image(
        format,
        (width, height, extent[2]),
        "3D" if extent[2] > 1 else "2D",
        levels,
        layers,
        samples,
        usage=usage,
    )
    if (image.type == "3D" and (layers > 1 or samples > 1)) or (levels > 1 and samples > 1):
        refuse("No image has the slices, layers, levels and samples that these regions need.")
    limits = caps.image_limits(format, image.type, "OPTIMAL")
    roomy = (
        limits
        and levels <= limits.levels
        and layers <= limits.layers
        and samples in sample_counts(caps, format)
    )
    if not limits or not roomy or any(map(int.__gt__, image.extent, limits.extent)):
        raise Lacks(f"needs an image of {format} that holds these regions")
    if not caps.format_has(format, "OPTIMAL", *features) or (
        described.ycbcr and (levels, layers, image.type) != (1, 1, "2D")
    ):
        raise Lacks(f"needs more of the format {format}")
    for box in boxes:
        part = part_of(image, box.layers)
        for (start, end), block, size in zip(box.spans, part.block, part.extent, strict=False):
            if start % block or (end % block and end != size):
                refuse(f"A region is not aligned to the blocks of {format}.")
    return image


def _holding(
    kind: Kind, caps: Capabilities, choose: Choices, wanted: Wanted, regions: Any, same: bool
) -> Case:
    first = first_form(kind)
    blits, resolves = first is c.BlitImage, first is c.ResolveImage
    linear = ("SAMPLED_IMAGE_FILTER_LINEAR",) * (wanted.filter == "LINEAR")
    reading, writing = (
        (("BLIT_SRC", *linear), ("BLIT_DST",)) if blits else ((), ("COLOR_ATTACHMENT",) * resolves)
    )
    named = {aspect for each in regions for aspect in _boxes(each, (1, 1, 1), (1, 1, 1))[0].layers.aspects}

    def fits(format: str) -> bool:
        convertible = not wanted.other or number_class(format) == number_class(wanted.other)
        return (
            convertible
            and named <= set(FORMATS[format].aspects)
            and offered(caps, format, *reading, *writing)
        )

    if not (format := wanted.format or first_fit(choose, COMMON, fits)):
        raise Lacks("needs a format with the aspects of these regions")
    other = wanted.other or format
    pairs = [_boxes(each, FORMATS[format].block_extent, FORMATS[other].block_extent) for each in regions]
    sources, targets = ([each[side] for each in pairs] for side in (0, 1))
    written = [] if first is c.CopyImageToBuffer else list(combinations(targets, 2))
    if any(one.meets(two) and set(one.layers.aspects) & set(two.layers.aspects) for one, two in written):
        refuse("Two regions write the same texels.")
    queue, samples = Queue(caps.enabled("default")), wanted.samples or (4 if resolves else 1)
    if issubclass(kind, c.BufferImageCopy):
        return _with_buffer(kind, queue, choose, _image(caps, format, sources, 1, ()), regions)
    if same and any(one.meets(two, blits) for one, two in product(sources, targets)):
        refuse("A region reads texels that one writes.")
    images = [_image(caps, format, sources + targets * same, samples, reading + writing * same)]
    images += [] if same else [_image(caps, other, targets, 1 if resolves else samples, writing)]
    deep = any(image.type == "3D" for image in images)
    for region, (source, target) in zip(regions, pairs, strict=True):
        counts = [
            box.layers.count(image) * (1 if blits else box.spans[2][1] - box.spans[2][0])
            for box, image in ((source, images[0]), (target, images[-1]))
        ]
        planar = FORMATS[format].planes or FORMATS[other].planes
        sizes = {
            part_of(image, box.layers).layout.size
            for box, image in ((source, images[0]), (target, images[-1]))
        }
        if counts[0] != counts[1] or (len(sizes) > 1 if planar else region.src.aspects != region.dst.aspects):
            refuse("The two sides of a region differ in their aspects or in their number of layers.")
        layered = any(box.layers.layers(2) != range(1) for box in (source, target))
        if (
            deep and (resolves or layered)
            if first is not c.CopyImage
            else deep and region.extent.depth != counts[0]
        ):
            refuse("A region of a 3D image cannot have these layers.")
    shared = same and any(one.shares_layers(two) for one, two in product(sources, targets))
    options = dict.fromkeys(("src_layout", "dst_layout"), "GENERAL") if shared else {}
    options |= {"filter": any_filter(caps, choose, images[0], wanted.filter)} if blits else {}
    return queue.case(choose, (kind(0, len(images) - 1, regions, **options),), images=tuple(images))


def _with_buffer(kind: Kind, queue: Queue, choose: Choices, image: Image, regions: Any) -> Case:
    for each in regions:
        across, down = part_of(image, each.subresource).block
        short = 0 < each.row_length < each.extent.width or 0 < each.image_height < each.extent.height
        if short or each.row_length % across or each.image_height % down:
            refuse(
                "A bufferRowLength or bufferImageHeight is less than its region, or no multiple of a block."
            )
        if each.subresource.aspects[1:] or each.buffer_offset % offset_unit(image, each, False):
            refuse(f"A region has several aspects, or a bufferOffset that is not aligned for {image.format}.")
    spans = sorted((each.buffer_offset, each.buffer_offset + each.size(image)) for each in regions)
    if not kind.writes_image and any(one[1] > two[0] for one, two in pairwise(spans)):
        refuse("The bytes of two regions overlap or alternate.")
    if (end := end_of(image, regions)) > min(queue.caps.limits.max_allocation, 1 << 31):
        raise Lacks(f"needs a buffer of {end} bytes")
    allocator = BufferAllocator(queue.caps, ())
    allocator.add(choose, end, sparse=False)
    steps = (
        *(depths_for(0, image, regions) if kind.writes_image else ()),
        kind(buffer=0, image=0, regions=regions),
    )
    return queue.case(choose, steps, *allocator.resources, (image,))


def _renumbered(case: Case, fields: dict[str, Any]) -> Case:
    """With the given layouts, and the resources in the given positions."""
    at, site = [each for each in located(case) if each[1].step.under_test][-1]
    step: Any = site.step
    general = getattr(step, "src", 0) == getattr(step, "dst", 1) and step.src_layout == "GENERAL"
    if general and any(fields.get(name, "GENERAL") != "GENERAL" for name in ("src_layout", "dst_layout")):
        refuse("Regions that read and write one subresource need the layout GENERAL.")
    if isinstance(step, c.BufferImageCopy):
        buffers, images = (
            case.buffers * (fields.get("buffer", 0) + 1),
            case.images * (fields.get("image", 0) + 1),
        )
        # The copies of the buffer share its memory, which a dedicated allocation or a sparse bind cannot.
        if buffers[1:]:
            plain = replace(case.buffers[0], memory=0, offset=0, flags=(), binds=())
            case, buffers = replace(case, memories=(Memory(plain.size),)), (plain,) * len(buffers)
        return replace(put(case, at, replace(step, **fields)), buffers=buffers, images=images)
    src = fields.get("src", int(fields.get("dst") == 0))
    dst = fields.get("dst", int(src == 0))
    images = tuple(case.images[-1 if index == dst else 0] for index in range(max(src, dst) + 1))
    return replace(put(case, at, replace(step, **fields | {"src": src, "dst": dst})), images=images)
