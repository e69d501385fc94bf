"""Memory, buffers and images. Commands refer to them by their position in the case."""

from collections.abc import Iterator
from typing import Literal

from cts.case.data import U32, U64, Data, Flags, Index

# Anything but "valid" is for breaking rules: commands get VK_NULL_HANDLE, a destroyed object,
# or an object of another VkDevice.
Handle = Literal["valid", "null", "destroyed", "foreign"]
ImageType = Literal["1D", "2D", "3D"]
Tiling = Literal["OPTIMAL", "LINEAR"]

TRANSFER: Flags = ("TRANSFER_SRC", "TRANSFER_DST")


class Memory(Data, frozen=True):
    """One VkDeviceMemory. All `size` bytes are seeded before the commands and compared after them."""

    size: U64
    # An index into the device's memory types. Without one, the adapter picks a type that suits `staged`.
    type: Index | None = None
    # Seed and read back through a staging buffer even when the host could map this memory.
    staged: bool = False
    # A dedicated allocation for its only buffer, which has the same size.
    dedicated: bool = False


class SparseBind(Data, frozen=True):
    offset: U64
    size: U64
    memory: Index
    memory_offset: U64


class Buffer(Data, frozen=True):
    size: U64
    # None for a sparse buffer, and for one that is left unbound to break a rule.
    memory: Index | None = 0
    offset: U64 = 0
    usage: Flags = TRANSFER
    flags: Flags = ()
    binds: tuple[SparseBind, ...] = ()
    handle: Handle = "valid"


class Image(Data, frozen=True):
    """An image in an allocation of its own, between guard bytes."""

    format: str
    extent: tuple[U32, U32, U32]
    type: ImageType = "2D"
    levels: U32 = 1
    layers: U32 = 1
    samples: U32 = 1
    tiling: Tiling = "OPTIMAL"
    usage: Flags = TRANSFER
    # Separate stencil usage, as in VkImageStencilUsageCreateInfo.
    stencil_usage: Flags | None = None
    flags: Flags = ()
    # The bind offset, in multiples of the alignment that the device requires for this image.
    offset: U32 = 0
    # Read back with texelFetch rather than with a copy. Multisampled images always are.
    sampled: bool = False
    # Share the memory of this earlier image. The newcomer is not seeded, and using either of
    # the two leaves the other undefined.
    reuses: Index | None = None
    bound: bool = True
    handle: Handle = "valid"

    @property
    def drawn(self) -> bool:
        """Whether a shader must write the first contents, since copies cannot address samples."""
        return self.samples > 1

    @property
    def fetched(self) -> bool:
        """Whether a shader reads the result."""
        return self.sampled or self.samples > 1

    def level_extent(self, level: int) -> tuple[int, int, int]:
        width, height, depth = self.extent
        return max(width >> level, 1), max(height >> level, 1), max(depth >> level, 1)


def backing(buffer: Buffer, offset: int, size: int) -> Iterator[tuple[int, int, int, int]]:
    """The bound parts of a buffer range: (distance into the range, memory, memory offset, size)."""
    if buffer.memory is not None:
        yield 0, buffer.memory, buffer.offset + offset, size
    for bind in buffer.binds:
        start, end = max(offset, bind.offset), min(offset + size, bind.offset + bind.size)
        if start < end:
            yield start - offset, bind.memory, bind.memory_offset + start - bind.offset, end - start
