"""Seeds ranges of memory and reads them back, directly or through staging."""

from collections.abc import Callable

from cts.case.contents import Contents, Run
from cts.drivers.adapter.api import Api, Handle
from cts.drivers.adapter.resources import AllocationRange
from cts.drivers.adapter.staging import Staging
from cts.drivers.runs import Packer, pack


def seed_range(staging: Staging, span: AllocationRange, phase: int) -> None:
    run = Run(span.size, None, phase)
    if span.window is None:
        span.allocation.write_run(span.offset, run)
        span.allocation.flush()
        return
    for start in range(0, span.size, staging.piece):
        size = min(staging.piece, span.size - start)
        offset = staging.reserve(size)
        staging.memory.write_run(offset, run.cut(start, size))
        window = span.window, span.offset + start
        copy_bytes(span.allocation.device.vk, staging.commands, (staging.buffer, offset), window, size)


def read_range(staging: Staging, span: AllocationRange) -> Callable[[], Contents]:
    """Returns a function that gives the contents once staging has been flushed."""
    if span.window is None:
        span.allocation.invalidate()
        contents = pack(span.allocation.read(span.offset, span.size), staging.alive)
        return lambda: contents
    packer = Packer(staging.alive)
    for start in range(0, span.size, staging.piece):
        size = min(staging.piece, span.size - start)
        offset = staging.reserve(size, reading=True)
        window = span.window, span.offset + start
        copy_bytes(span.allocation.device.vk, staging.commands, window, (staging.buffer, offset), size)
        staging.then_read(offset, size, packer.add)
    return packer.contents


def copy_bytes(
    vk: Api, commands: Handle, src: tuple[Handle, int], dst: tuple[Handle, int], size: int
) -> None:
    """From and to a buffer with an offset.

    Odd bytes at the end of a copy to an offset go alone, so that a bug with them is less likely to hit it.
    """
    odd = size % 4 if dst[1] else 0
    for start, length in (0, size - odd), (size - odd, odd):
        if length:
            region = vk.struct(
                "VkBufferCopy", srcOffset=src[1] + start, dstOffset=dst[1] + start, size=length
            )
            vk.vkCmdCopyBuffer(commands, src[0], dst[0], 1, region)
