"""Checks that each command under test can be written down as a Vulkan call, valid or not."""

from cts.case import commands
from cts.case.commands import AddressRange, ClearValue, Command, Range, UpdateData
from cts.case.data import WHOLE_SIZE
from cts.case.program import Case
from cts.case.walk import Context
from cts.reference.setup.malformed import (
    U64_END,
    Malformed,
    check_flags,
    check_name,
    check_u64,
    check_words,
    element,
)
from cts.spec.enums import ADDRESS_COMMAND, IMAGE_ASPECT, IMAGE_LAYOUT

_HEADERS = ("sType", "pNext", "pRegions", "pRegions.sType", "pRegions.pNext")
# Besides "commandBuffer", which they all have.
_SPOILABLE: dict[type, tuple[str, ...]] = {
    commands.FillBuffer: (),
    commands.UpdateBuffer: ("pData",),
    commands.CopyBuffer: ("pRegions",),
    commands.CopyBuffer2: ("pCopyBufferInfo", *_HEADERS),
    commands.FillMemory: ("pDstRange",),
    commands.UpdateMemory: ("pDstRange", "pData"),
    commands.CopyMemory: ("pCopyMemoryInfo", *_HEADERS),
    commands.ClearColorImage: ("imageLayout", "pColor", "pRanges"),
    commands.ClearDepthStencilImage: ("imageLayout", "pDepthStencil", "pRanges"),
    commands.ClearAttachments: ("pAttachments", "pRects"),
}


def check_spoil(command: Command) -> None:
    for member in command.spoil:
        if member != "commandBuffer" and member not in _SPOILABLE[type(command)]:
            raise Malformed(f"it has no {member} to spoil.")


def check_fill_buffer(command: commands.FillBuffer, context: Context, case: Case) -> None:
    element(case.buffers, command.buffer, "buffer")
    check_u64(command.offset, 0 if command.size == WHOLE_SIZE else command.size)
    if command.size == U64_END - 1:
        raise Malformed(f'write the size 2^64 - 1 as "{WHOLE_SIZE}".')
    check_words(command.data)


def check_update_buffer(command: commands.UpdateBuffer, context: Context, case: Case) -> None:
    element(case.buffers, command.buffer, "buffer")
    check_u64(command.offset, command.size)
    _check_data(command.data)


def check_copy_buffer(command: commands.CopyBuffer, context: Context, case: Case) -> None:
    element(case.buffers, command.src, "buffer")
    element(case.buffers, command.dst, "buffer")
    for region in command.regions:
        check_u64(region.src_offset, region.dst_offset, region.size)


def check_fill_memory(command: commands.FillMemory, context: Context, case: Case) -> None:
    _check_address(command.dst, case)
    check_words(command.data)


def check_update_memory(command: commands.UpdateMemory, context: Context, case: Case) -> None:
    _check_address(command.dst, case)
    check_u64(command.size)
    _check_data(command.data)


def check_copy_memory(command: commands.CopyMemory, context: Context, case: Case) -> None:
    for region in command.regions:
        _check_address(region.src, case)
        _check_address(region.dst, case)


def check_clear_color(command: commands.ClearColorImage, context: Context, case: Case) -> None:
    _check_image_clear(command, case)
    check_words(*command.color)


def check_clear_depth_stencil(command: commands.ClearDepthStencilImage, context: Context, case: Case) -> None:
    _check_image_clear(command, case)
    check_words(command.depth, command.stencil)


def check_clear_attachments(command: commands.ClearAttachments, context: Context, case: Case) -> None:
    for clear in command.attachments:
        check_flags(IMAGE_ASPECT, clear.aspects)
        check_clear_value(clear.value)


def check_clear_value(value: ClearValue) -> None:
    check_words(*value.color, value.depth, value.stencil)


def check_range(range: Range) -> None:
    check_flags(IMAGE_ASPECT, range.aspects)
    if 2**32 - 1 in (range.level_count, range.layer_count):
        raise Malformed('write the count 2^32 - 1 as "VK_REMAINING".')


def _check_image_clear(
    command: commands.ClearColorImage | commands.ClearDepthStencilImage, case: Case
) -> None:
    element(case.images, command.image, "image")
    check_name(IMAGE_LAYOUT, command.layout)
    for range in command.ranges:
        check_range(range)


def _check_data(data: UpdateData) -> None:
    if isinstance(data, str):
        try:
            cycle = bytes.fromhex(data)
        except ValueError:
            cycle = b""
        if not cycle:
            raise Malformed(f"the data {data[:40]!r} is not one or more bytes in hexadecimal.")


def _check_address(range: AddressRange, case: Case) -> None:
    check_u64(range.offset, range.size)
    check_flags(ADDRESS_COMMAND, range.flags)
    if range.buffer is None:
        return
    buffer = element(case.buffers, range.buffer, "buffer")
    if "SHADER_DEVICE_ADDRESS" not in buffer.usage:
        raise Malformed(f"buffer {range.buffer} has no address without the usage SHADER_DEVICE_ADDRESS.")
    # A destroyed buffer had an address once.
    if buffer.handle in ("null", "foreign") or (
        buffer.memory is None and "SPARSE_BINDING" not in buffer.flags
    ):
        raise Malformed(f"buffer {range.buffer} has no address: it is unbound, null or another device's.")
