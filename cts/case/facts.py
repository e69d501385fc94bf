"""Named properties of one command in its context, for known issues and for coverage.

Each fact is a set, since a command can have many regions or attachments. One that does not
apply is absent.
"""

from collections.abc import Container, Iterator
from itertools import chain

from cts.case.data import Fact, Value
from cts.case.program import Case
from cts.case.resources import Buffer, backing
from cts.case.walk import Site, walk

__all__ = ["FACTS", "Fact", "Value", "buffer_facts", "command_facts", "facts", "sites_under_test"]

_PAGE = 4096

# Known-issue files store these names, so a name and its meaning never change.
FACTS: dict[str, str] = {
    # Every command.
    "command": "The command's name; for a clear on load, vkCmdBeginRenderPass or vkCmdBeginRendering",
    "level": "The command buffer's level: primary or secondary",
    "conditional": "Conditional rendering around it: none, passes or discards",
    "device": "The kind of VkDevice: default, 1.0, unrestricted_depth or all_features",
    "family": "The queue family's index, or default",
    "queue": "The queue's index in its family",
    "protected": "Whether the command buffer is protected",
    "synchronization2": "Whether barriers and submissions use synchronization2",
    "barriers": "The scope of barriers: exact, global or explicit",
    "spelling": "Each of the case's `spellings`, or none",
    "times_submitted": "How often its primary command buffer is submitted",
    "after": "How its primary follows the one before: first, batch, submit, semaphore, fence, reset or begin",
    "previous_command": "The command, probe or clear on load recorded before it, or none",
    "misuse": "What is corrupted: a `spoil`, a scope's state, suspended, a bad handle's kind, or unbound",
    # Secondary command buffers.
    "simultaneous_use": "Whether the secondary command buffer has SIMULTANEOUS_USE",
    "inherits_framebuffer": "Whether the secondary command buffer's inheritance info names the framebuffer",
    # Buffer commands. The facts of buffers and memory cover source and destination.
    "offset": "Each destination offset in its buffer, in bytes",
    "offset_mod_16": "Each destination offset modulo 16",
    "src_offset": "Each source offset in its buffer, in bytes",
    "src_offset_mod_16": "Each source offset modulo 16",
    "size": "The bytes written to each destination, with VK_WHOLE_SIZE worked out",
    "longer_range": "Whether a destination address range is longer than what is written to it",
    "size_mod_16": "Each size modulo 16",
    "whole_size": "Whether a fill's size is VK_WHOLE_SIZE",
    "reaches_end": "Whether a destination range ends within 3 bytes of its buffer's end, or past it",
    "crosses_page": "Whether a destination range crosses a multiple of 4096 bytes in its memory",
    "region_count": "The number of regions of a copy",
    "same_buffer": "Whether a region's source and destination are one buffer",
    "address_flags": "Each VkAddressCommandFlagBitsKHR, or none",
    "data": "A fill's word, as an unsigned integer",
    "uniform_data": "Whether the four bytes of a fill's word are equal",
    "buffer_size": "Each buffer's size in bytes",
    "buffer_size_mod_4": "Each buffer's size modulo 4",
    "bind_offset": "Each buffer's offset in its memory, in bytes",
    "sparse": "Whether a buffer is sparse",
    "aliased": "Whether a buffer shares bytes of memory with another, or an image its allocation",
    "memory_type": "Each memory type's index, or default",
    "staged": "Whether memory is seeded and read back through a staging buffer",
    "dedicated": "Whether memory is a dedicated allocation",
    # Images, whether cleared directly or as attachments.
    "format": "Each format that is cleared; for an attachment, its view's",
    "image_format": "Each image's own format",
    "numeric_type": "Each cleared component's numeric format, such as UNORM, SINT, SFLOAT or SRGB",
    "component_bits": "The width of each cleared component",
    "texel_size": "The format's texel block size in bytes",
    "aspects": "Each aspect that is cleared",
    "format_aspects": "Each aspect that the format has",
    "one_aspect_of_two": "Whether a range or attachment clear names only one of depth and stencil",
    "color_value": "Each colour component that the format has, as the float or integer given; never NaN",
    "depth_value": "The depth given; never NaN",
    "stencil_value": "The stencil value given, with all its 32 bits",
    "value_class": "Of each value: zero, one, in_range, negative, out_of_range, subnormal, infinite or nan",
    "image_type": "1D, 2D or 3D",
    "image_flags": "Each VkImageCreateFlagBits, or none",
    "tiling": "OPTIMAL or LINEAR",
    "usage": "Each VkImageUsageFlagBits",
    "separate_stencil_usage": "Whether the image has a VkImageStencilUsageCreateInfo",
    "samples": "The image's sample count",
    "levels": "The image's mipLevels",
    "layers": "The image's arrayLayers",
    "width": "The image's width",
    "height": "The image's height",
    "depth": "The image's depth in texels",
    "image_offset": "The image's bind offset, in multiples of its alignment",
    "read_back": "How the image is read: copy, shader or mapping",
    "layout": "The layout in which it is cleared; ATTACHMENT_OPTIMAL for either attachment layout",
    "base_level": "Each range's baseMipLevel, or the mip level of an attachment's view",
    "base_layer": "Each range's or rect's baseArrayLayer",
    "layer_count": "Each range's or rect's number of layers; for a clear on load, the render pass's",
    # Image clears.
    "level_count": "Each range's number of levels",
    "remaining": "Which counts of a range are VK_REMAINING_*: levels, layers or none",
    "range_count": "The number of ranges",
    "whole_image": "Whether a range covers every level and layer",
    # Image copies, blits and resolves. Between two images, the facts above are those of the destination.
    "compressed": "Whether the image's format is block-compressed",
    "partial_blocks": "Whether a region ends within a texel block",
    "region_offset": "Whether a region starts anywhere but (0, 0, 0) of the image",
    "region_depth": "Each region's depth in texels",
    "whole_slices": "Whether a region has all the width and height of its level",
    "row_padding": "Whether bufferRowLength is more than a region's width",
    "slice_padding": "Whether bufferImageHeight is more than a region's height",
    "same_image": "Whether source and destination are one image",
    "offsets_differ": "Whether a region's srcOffset and dstOffset differ",
    "src_format": "The source image's format",
    "src_numeric_type": "The numeric format of each of its components",
    "src_compressed": "Whether that format is block-compressed",
    "src_image_type": "The source image's type",
    "src_tiling": "The source image's tiling",
    "src_samples": "The source image's sample count",
    "src_level": "Each region's mipLevel in the source image",
    "src_layer": "Each region's baseArrayLayer in the source image",
    "filter": "A blit's filter: NEAREST or LINEAR",
    "flip": "Each axis that a blit mirrors: x, y, z or none",
    "scaling": "What a blit does along an axis: enlarges or reduces; none if it does neither along any",
    # Render passes.
    "dynamic_rendering": "Whether the render pass is begun with vkCmdBeginRendering",
    "subpass_index": "The subpass or resumed instance; on load, the first to use the attachment",
    "subpass_count": "The number of subpasses, or of instances that resume each other",
    "multiview": "Whether the view mask is not 0",
    "view_mask": "The subpass's view mask",
    "view_mask_gaps": "Whether the view mask has a 0 below its highest 1",
    "remapped": "Whether attachment locations differ from the attachments' order",
    "area_offset": "Whether the render area starts anywhere but (0, 0)",
    "area_covers_view": "Whether the render area is all of an attachment's width and height",
    "attachment_count": "The number of attachments that the command clears",
    "color_attachment": "Each cleared colour attachment's index in its subpass",
    "unused_attachment": "Whether a cleared aspect has no attachment",
    "null_aspects": "Each cleared depth or stencil aspect whose attachment pointer is NULL",
    "load_op": "The load operation of each cleared aspect",
    "view_base_layer": "The baseArrayLayer of each attachment's view",
    "view_layer_count": "The layerCount of each attachment's view",
    "view_reinterprets": "Whether a view names a format other than its image's",
    "plane": "The plane that a view shows, or none",
    "rect_count": "The number of rects",
    "rect_equals_area": "Whether a rect is the render area",
    "rect_width": "Each rect's or region's width",
    "rect_height": "Each rect's or region's height",
}


def facts(
    case: Case, site: Site, image: int | None = None, names: Container[str] = FACTS
) -> dict[str, frozenset[Value]]:
    """Those among `names`. With `image`, the attachments that are views of other images are left out."""
    earlier = sites_under_test(case) if "previous_command" in names else ()
    previous = next((name for each, name in earlier if each.path == site.path), "none")
    found: dict[str, set[Value]] = {}
    own, used = command_facts(case, site, previous, image)
    for name, value in chain(own, *(buffer_facts(case, index) for index in used)):
        if name in names:
            found.setdefault(name, set()).add(value)
    return {name: frozenset(values) for name, values in found.items()}


def sites_under_test(case: Case) -> Iterator[tuple[Site, str]]:
    """Each with the name of the command before it."""
    previous = "none"
    for site in walk(case):
        if site.step.under_test:
            yield site, previous
        elif site.step.is_block:
            continue
        previous = site.step.name


def command_facts(
    case: Case, site: Site, previous: str, image: int | None = None
) -> tuple[list[Fact], set[int]]:
    """`facts` in its cheapest form: a list with repeats, and the buffers whose `buffer_facts` complete it."""
    step = site.step
    found = _context(case, site, previous) + step.facts(case, site.context, image)
    used = set()
    source = None
    for access in step.buffer_accesses(case):
        offset, size = access.offset, access.size
        if access.buffer is not None:
            used.add(access.buffer)
        if not access.use.writes:
            found += ("src_offset", offset), ("src_offset_mod_16", offset % 16)
            source = access
            continue
        found += (
            ("offset", offset),
            ("offset_mod_16", offset % 16),
            ("size", size),
            ("size_mod_16", size % 16),
        )
        if source:
            found.append(("same_buffer", source.buffer == access.buffer))
        if access.buffer is not None:
            buffer = case.buffers[access.buffer]
            found += (
                ("reaches_end", offset + size + 4 > buffer.size),
                ("crosses_page", (buffer.offset + offset) % _PAGE + size > _PAGE),
            )
    return found, used


def _context(case: Case, site: Site, previous: str) -> list[Fact]:
    step, context = site.step, site.context
    primary, secondary = context.primary, context.secondary
    found: list[Fact] = [
        ("command", step.name),
        ("level", "secondary" if secondary else "primary"),
        ("conditional", "none" if not context.conditional else "discards" if context.discarded else "passes"),
        ("device", case.device),
        ("family", case.family_of(primary, "default")),
        ("queue", primary.queue if primary else 0),
        ("protected", case.protected),
        ("synchronization2", case.synchronization2),
        ("barriers", case.barriers),
        *(("spelling", name) for name in case.spellings or ("none",)),
        ("times_submitted", primary.times if primary else 1),
        ("after", primary.after if primary and site.path[0] else "first"),
        ("previous_command", previous),
    ]
    if secondary:
        found.append(("simultaneous_use", secondary.simultaneous))
        if context.render_pass:
            found.append(("inherits_framebuffer", secondary.framebuffer))
    if secondary and secondary.differs:
        found.append(("misuse", secondary.differs))
    if step.spoil:
        found += [("misuse", spoil) for spoil in step.spoil]
    if context.scope:
        found.append(("misuse", context.scope.state))
    if context.suspended:
        found.append(("misuse", "suspended"))
    return found


def buffer_facts(case: Case, index: int) -> list[Fact]:
    buffer = case.buffers[index]
    sparse = "SPARSE_BINDING" in buffer.flags
    found: list[Fact] = [
        ("buffer_size", buffer.size),
        ("buffer_size_mod_4", buffer.size % 4),
        ("bind_offset", buffer.offset),
        ("sparse", sparse),
        (
            "aliased",
            len(case.buffers) > 1 and _aliased(buffer, case.buffers[:index] + case.buffers[index + 1 :]),
        ),
    ]
    for position in (buffer.memory,) if buffer.memory is not None else {bind.memory for bind in buffer.binds}:
        memory = case.memories[position]
        found += (
            ("memory_type", "default" if memory.type is None else memory.type),
            ("staged", memory.staged),
            ("dedicated", memory.dedicated),
        )
    if buffer.handle != "valid":
        found.append(("misuse", buffer.handle))
    if buffer.memory is None and not sparse:
        found.append(("misuse", "unbound"))
    return found


def _aliased(buffer: Buffer, others: tuple[Buffer, ...]) -> bool:
    return any(
        memory == other_memory and start < other_start + other_size and other_start < start + size
        for _, memory, start, size in backing(buffer, 0, buffer.size)
        for other in others
        for _, other_memory, other_start, other_size in backing(other, 0, other.size)
    )
