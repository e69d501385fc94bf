"""Memory, buffers, images and their views. Commands refer to them by their position in the case."""

from collections.abc import Iterator
from typing import Literal, Self

from msgspec.structs import replace

from cts.case.data import (
    REMAINING,
    U32,
    U64,
    ClearValue,
    Count,
    Data,
    Flags,
    Index,
    Name,
    flag_names,
    join,
    slide,
)
from cts.spec.formats import FORMATS

# Anything but "valid" is for breaking rules: commands get VK_NULL_HANDLE, a destroyed object,
# or an object of another VkDevice.
Handle = Literal["valid", "null", "destroyed", "foreign"]
ImageType = Literal["1D", "2D", "3D"]
Tiling = Literal["OPTIMAL", "LINEAR"]
LoadOp = Literal["LOAD", "CLEAR", "DONT_CARE", "NONE"]
StoreOp = Literal["STORE", "DONT_CARE", "NONE"]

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

    references = {"memory": "memories"}


class Buffer(Data, frozen=True):
    size: U64
    # None for a sparse buffer, and for one that is left unbound to break a rule.
    memory: Index | None = 0
    offset: U64 = 0
    usage: Flags = TRANSFER
    flags: Flags = ()
    binds: tuple[SparseBind, ...] = ()
    handle: Handle = "valid"

    references = {"memory": "memories"}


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
    # Share the memory of this earlier image. This one is not seeded, and using either of
    # the two leaves the other undefined.
    reuses: Index | None = None
    bound: bool = True
    handle: Handle = "valid"
    # Where several queue families use it, each hands it to the next, rather than all sharing it.
    exclusive: bool = False
    # A 2-bit SNORM component starts as 1 or -1, rather than as 0.
    signed_alpha: bool = False
    # The first contents have high contrast and the values that a conversion would change, such as NaN.
    edges: bool = False
    # The host writes and reads it, so that no copy takes part. It must be linear.
    mapped: bool = False
    # It starts undefined and is read back only if `sampled`, so that again no copy takes part.
    blank: bool = False

    references = {"reuses": "images"}
    labels = {"levels": "mipLevels", "layers": "arrayLayers"}

    @property
    def drawn(self) -> bool:
        """Whether a shader must write the first contents, since copies cannot address samples."""
        return self.samples > 1 and not self.blank

    @property
    def fetched(self) -> bool:
        """Whether a shader reads the result."""
        return self.sampled or self.drawn

    @property
    def read_exactly(self) -> bool:
        """Whether reading it back keeps any bits, such as those that a view in another format wrote."""
        return not self.fetched or all(
            each.numeric in ("UINT", "SINT") or (each.numeric == "UNORM" and each.bits <= 10)
            for each in FORMATS[self.format].components
        )

    def with_default(self, field: str) -> Self:
        # With one sample, copies seed the image and read it back.
        needed = tuple(flag for flag in TRANSFER if field == "samples" and flag not in self.usage)
        return replace(super().with_default(field), usage=needed + self.usage)

    def level_extent(self, level: int) -> tuple[int, int, int]:
        width, height, depth = self.extent
        return max(width >> level, 1), max(height >> level, 1), max(depth >> level, 1)


class Range(Data, frozen=True):
    """A VkImageSubresourceRange."""

    aspects: Flags
    base_level: U32 = 0
    level_count: Count = 1
    base_layer: U32 = 0
    layer_count: Count = 1

    floors = {"level_count": 1, "layer_count": 1, "base_level": 0, "base_layer": 0}
    labels = {
        "level_count": "levelCount",
        "layer_count": "layerCount",
        "base_level": "baseMipLevel",
        "base_layer": "baseArrayLayer",
    }

    def __str__(self) -> str:
        levels = "VK_REMAINING_MIP_LEVELS" if self.level_count == REMAINING else self.level_count
        fields = join(
            f"aspectMask={flag_names(self.aspects)}",
            self.base_level != 0 and f"baseMipLevel={self.base_level}",
            levels != 1 and f"levelCount={levels}",
            layers_text(self.base_layer, self.layer_count),
        )
        return f"{{{fields}}}"

    def levels(self, total: int) -> range:
        end = total if self.level_count == REMAINING else self.base_level + self.level_count
        return range(self.base_level, end)

    def layers(self, total: int) -> range:
        end = total if self.layer_count == REMAINING else self.base_layer + self.layer_count
        return range(self.base_layer, end)

    def within(self, image: Image) -> "Range":
        def inside(base: int, count: Count, total: int) -> tuple[int, Count]:
            return (min(base, total - 1), count) if count == REMAINING else slide(base, count, 0, total)

        levels = inside(self.base_level, self.level_count, image.levels)
        return Range(self.aspects, *levels, *inside(self.base_layer, self.layer_count, image.layers))


class View(Data, frozen=True):
    """Where a probe or a resolve reads or writes: one mip level, from this layer on."""

    image: Index
    base_level: U32 = 0
    base_layer: U32 = 0
    # Without one, the layout that is made for the use.
    layout: str | None = None

    references = {"image": "images"}
    floors = {"base_level": 0, "base_layer": 0}
    labels = {"base_level": "mipLevel", "base_layer": "baseArrayLayer"}

    def __str__(self) -> str:
        level = self.base_level != 0 and f"mipLevel={self.base_level}"
        fields = join(level, layers_text(self.base_layer, 1), self.layout and f"layout={self.layout}")
        return f"image {self.image}" + f" ({fields})" * bool(fields)

    def range(self, layers: int) -> Range:
        return Range((), self.base_level, 1, self.base_layer, layers)

    def within(self, image: Image, layers: int) -> Self:
        base, _ = slide(self.base_layer, layers, 0, image.layers)
        return replace(self, base_level=min(self.base_level, image.levels - 1), base_layer=base)


class Attachment(Data, frozen=True):
    """A view of one mip level, and how a render pass loads, resolves and stores it."""

    image: Index
    level: U32 = 0
    # Array layers, or slices of a 3D image.
    base_layer: U32 = 0
    layer_count: U32 = 1
    # The view's format, if the image is mutable and it differs.
    format: str | None = None
    # A plane of a multi-planar image.
    plane: U32 | None = None
    # Use VK_IMAGE_LAYOUT_GENERAL rather than the attachment layout.
    general: bool = False
    load_op: LoadOp = "LOAD"
    stencil_load_op: LoadOp = "LOAD"
    clear: ClearValue = ClearValue()
    store_op: StoreOp = "STORE"
    stencil_store_op: StoreOp = "STORE"
    # Any other layout to render in, and those that a render pass object itself changes from and to.
    layout: str | None = None
    initial_layout: str | None = None
    final_layout: str | None = None
    # Where the last subpass that renders to it resolves it.
    resolve: View | None = None

    references = {"image": "images"}
    floors = {"level": 0, "layer_count": 1, "base_layer": 0}
    labels = {
        "level": "view baseMipLevel",
        "layer_count": "view layerCount",
        "base_layer": "view baseArrayLayer",
    }

    @property
    def clears(self) -> bool:
        return "CLEAR" in (self.load_op, self.stencil_load_op)

    def load_op_of(self, aspect: Name) -> LoadOp:
        return self.stencil_load_op if aspect == "STENCIL" else self.load_op

    def store_op_of(self, aspect: Name) -> StoreOp:
        return self.stencil_store_op if aspect == "STENCIL" else self.store_op

    @property
    def view(self) -> View:
        return View(self.image, self.level, self.base_layer)

    def range(self, image: Image) -> Range:
        # The slices of a 3D image share one layout.
        return Range(
            (), self.level, 1, *((0, 1) if image.type == "3D" else (self.base_layer, self.layer_count))
        )

    def text(self, images: int, depth_stencil: bool) -> str:
        cleared: Flags = ("DEPTH" if depth_stencil else "COLOR",) * (self.load_op == "CLEAR")
        cleared += ("STENCIL",) * (self.stencil_load_op == "CLEAR")
        return join(
            f"image {self.image}" if images > 1 else "the image",
            self.plane is not None and f"plane {self.plane}",
            self.format and f"viewed as {self.format}",
            self.level != 0 and f"baseMipLevel={self.level}",
            layers_text(self.base_layer, self.layer_count),
            self.general and "layout=GENERAL",
            self.initial_layout and f"initialLayout={self.initial_layout}",
            self.layout and f"layout={self.layout}",
            self.final_layout and f"finalLayout={self.final_layout}",
            self.load_op != "LOAD" and f"loadOp={self.load_op}",
            self.stencil_load_op != "LOAD" and f"stencilLoadOp={self.stencil_load_op}",
            bool(cleared) and self.clear.text(cleared),
            self.store_op != "STORE" and f"storeOp={self.store_op}",
            self.stencil_store_op != "STORE" and f"stencilStoreOp={self.stencil_store_op}",
            self.resolve is not None and f"resolved to {self.resolve}",
        )


def layers_text(base: int, count: Count) -> str:
    shown = "VK_REMAINING_ARRAY_LAYERS" if count == REMAINING else count
    return join(base != 0 and f"baseArrayLayer={base}", count != 1 and f"layerCount={shown}")


def backing(buffer: Buffer, offset: int, size: int) -> Iterator[tuple[int, int, int, int]]:
    """The bound parts of a buffer range: (distance into the range, memory, memory offset, size)."""
    if buffer.memory is not None:
        yield 0, buffer.memory, buffer.offset + offset, size
    for bind in buffer.binds:
        start, end = max(offset, bind.offset), min(offset + size, bind.offset + bind.size)
        if start < end:
            yield start - offset, bind.memory, bind.memory_offset + start - bind.offset, end - start
