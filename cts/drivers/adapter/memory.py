"""Device memory: choosing a type, reusing allocations, and the host's view of them."""

from collections.abc import Callable, Sequence

import msgspec

from cts.case.contents import PERIOD, Run, pattern
from cts.case.data import Flags
from cts.case.resources import TRANSFER, Image
from cts.case.subresources import Part, first_run, first_words
from cts.drivers.adapter.api import NULL, CannotRun, Handle, K, OutOfMemory, chain, ffi
from cts.drivers.adapter.device import Device
from cts.drivers.adapter.heaps import HEAPS
from cts.spec.enums import BUFFER_CREATE, BUFFER_USAGE, IMAGE_ASPECT

# Idle allocations are kept up to these totals, because fresh pages cost more than most cases.
_KEPT_BYTES = 80 << 20
# Once large cases have stopped coming, and on the kinds of device that see few cases.
_KEPT_BYTES_OTHERWISE = 12 << 20
_KEPT_COUNT = 1024
# Reading uncached memory is slower by orders of magnitude, so more than this goes through staging.
_MOST_UNCACHED = 16 << 10


def create_buffer(
    device: Device,
    size: int,
    usage: Flags,
    flags: Flags = (),
    families: Sequence[int] = (),
    second: bool = False,
) -> Handle:
    """`second` gives the usage as VkBufferUsageFlags2, which overrides the older member."""
    bits = BUFFER_USAGE.mask(usage)
    info = device.vk.struct(
        "VkBufferCreateInfo",
        pNext=chain(device.vk.struct("VkBufferUsageFlags2CreateInfoKHR", usage=bits) if second else None),
        flags=BUFFER_CREATE.mask(flags),
        size=size,
        usage=0 if second else bits,
        **device.sharing(families),
    )
    return device.create("Buffer", info)


def requirements_of(device: Device, buffer: Handle) -> Handle:
    return device.vk.output("VkMemoryRequirements", "vkGetBufferMemoryRequirements", device.handle, buffer)


def allocate_info(device: Device, size: int, type: int, addressable: bool, owner: Handle | None) -> Handle:
    vk, address = device.vk, K.VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT
    extras = chain(
        vk.struct("VkMemoryAllocateFlagsInfo", flags=address) if addressable else None,
        vk.struct("VkMemoryDedicatedAllocateInfo", buffer=owner) if owner else None,
    )
    return vk.struct("VkMemoryAllocateInfo", pNext=extras, allocationSize=size, memoryTypeIndex=type)


class Allocation:
    # Its heap and size, as they count against the process's share.
    _charge = (0, 0)

    def __init__(self, device: Device, size: int, type: int, addressable: bool, dedicated_to: Handle | None):
        vk = device.vk
        self.device, self.size, self.type = device, size, type
        self.key = None if dedicated_to else (size, type, addressable)
        self._coherent = "HOST_COHERENT" in device.physical.memory_types[type].flags
        info = allocate_info(device, size, type, addressable, dedicated_to)
        self.handle = vk.output("VkDeviceMemory", "vkAllocateMemory", device.handle, info, NULL)
        self._view: memoryview | None = None
        self._charge = device.physical.heap_of[type], size
        HEAPS.held[self._charge[0]] += size

    @property
    def view(self) -> memoryview:
        if self._view is None:
            device = self.device
            pointer = device.vk.output("void*", "vkMapMemory", device.handle, self.handle, 0, self.size, 0)
            self._view = memoryview(ffi.buffer(pointer, self.size))
        return self._view

    def write(self, offset: int, data: bytes | memoryview) -> None:
        self.view[offset : offset + len(data)] = data

    def write_run(self, offset: int, run: Run) -> None:
        if run.cycle is not None:
            self.write(offset, run.to_bytes())
            return
        view, source, end = self.view, memoryview(pattern())[run.phase :], offset + run.size
        for start in range(offset, end, PERIOD):
            length = min(PERIOD, end - start)
            view[start : start + length] = source[:length]

    def write_texels(self, offset: int, seed: int, index: int, image: Image, part: int) -> None:
        """The first contents of one part of an image: as words for a shader, if the image is drawn."""
        if image.drawn:
            self.write(offset, first_words(seed, index, image, part))
        else:
            self.write_run(offset, first_run(seed, index, image, part))

    def read(self, offset: int, size: int) -> memoryview:
        return self.view[offset : offset + size]

    def flush(self) -> None:
        if not self._coherent:
            self.device.vk.vkFlushMappedMemoryRanges(self.device.handle, 1, self._whole())

    def invalidate(self) -> None:
        if not self._coherent:
            self.device.vk.vkInvalidateMappedMemoryRanges(self.device.handle, 1, self._whole())

    def _whole(self) -> Handle:
        # A range that ends with the allocation need not be a multiple of nonCoherentAtomSize.
        return self.device.vk.struct("VkMappedMemoryRange", memory=self.handle, size=len(self.view))

    def free(self) -> None:
        self.device.vk.vkFreeMemory(self.device.handle, self.handle, NULL)
        HEAPS.held[self._charge[0]] -= self._charge[1]


class MappedImage(msgspec.Struct, frozen=True):
    """A linear image, and where it is bound."""

    handle: Handle
    allocation: Allocation
    offset: int
    is_3d: bool


class Allocator:
    """Lends allocations for one batch. Only equal sizes are reused, so no byte goes uncompared.

    Every decision that rests on VkMemoryRequirements or on a memory type is made here, so that an
    exported program can make it afresh on another device (drivers/tracing/device.py).
    """

    larger: Callable[..., int] = max

    def __init__(self, device: Device) -> None:
        self.device = device
        self._idle: dict[tuple[int, int, bool], list[Allocation]] = {}
        self._in_use: list[Allocation] = []
        self._batches_since_large = 0
        self._types: dict[tuple[int, bool, bool], int] = {}

    def choose_type(self, bits: int, mapped: bool, protected: bool = False) -> int:
        """The best of the permitted types: for the host to read if `mapped`, or else for the device."""
        key = bits, mapped, protected
        if key not in self._types:
            wishes = ("HOST_VISIBLE", "HOST_CACHED", "HOST_COHERENT") if mapped else ("DEVICE_LOCAL",)
            kinds = self.device.physical.memory_types
            usable = list(self.device.usable_types(bits, protected))
            if not usable:
                raise CannotRun("no memory type suits all the resources that share an allocation")
            # The smaller of two heaps in video memory is the window that the host can map.
            self._types[key] = max(
                usable,
                key=lambda index: (
                    [wish in kinds[index].flags for wish in wishes],
                    0 if mapped else kinds[index].heap_size,
                ),
            )
        return self._types[key]

    def given_type(self, type: int, bits: int, protected: bool) -> int:
        if type not in self.device.usable_types(bits, protected):
            raise CannotRun(f"these buffers cannot be bound to memory type {type}")
        return type

    def needs_window(self, type: int, size: int, staged: bool = False) -> bool:
        """Whether `size` bytes of this type of memory are seeded and read through staging."""
        kinds = self.device.physical.memory_types
        if staged or "HOST_VISIBLE" not in kinds[type].flags:
            return True
        if size <= _MOST_UNCACHED or "HOST_CACHED" in kinds[type].flags:
            return False
        # Without any cached memory, staging would be no faster.
        return any("HOST_CACHED" in each.flags for each in kinds)

    def plane_needs(self, image: Handle, aspect: int) -> Handle:
        """The memory requirements of one plane of a disjoint image."""
        vk = self.device.vk
        plane, needs = (
            vk.struct("VkImagePlaneMemoryRequirementsInfo", planeAspect=aspect),
            vk.struct("VkMemoryRequirements2"),
        )
        info = vk.struct("VkImageMemoryRequirementsInfo2", pNext=plane, image=image)
        vk.vkGetImageMemoryRequirements2(self.device.handle, info, needs)
        return needs.memoryRequirements

    def copy_rows(
        self, image: "MappedImage", part: Part, packed: Allocation, offset: int, to_image: bool
    ) -> None:
        """Copies, on the host, between one part of a linear image and its tightly packed bytes."""
        vk, (slices, rows, columns, _) = self.device.vk, part.shape
        size, layout = columns * part.layout.size, vk.struct("VkSubresourceLayout")
        image.allocation.invalidate()
        for index in range(slices):
            layer, depth = (0, index) if image.is_3d else (index, 0)
            subresource = vk.struct(
                "VkImageSubresource",
                aspectMask=IMAGE_ASPECT.value(part.aspect),
                mipLevel=part.level,
                arrayLayer=layer,
            )
            vk.vkGetImageSubresourceLayout(self.device.handle, image.handle, subresource, layout)
            for row in range(rows):
                texels = image.allocation.read(
                    image.offset + layout.offset + depth * layout.depthPitch + row * layout.rowPitch, size
                )
                plain = packed.read(offset + (index * rows + row) * size, size)
                (texels if to_image else plain)[:] = plain if to_image else texels
        (image.allocation if to_image else packed).flush()

    def require_aligned(self, value: int, alignment: int, what: str) -> None:
        if value % (alignment or 1):
            raise CannotRun(f"needs a finer {what} than {alignment}")

    @property
    def granularity(self) -> int:
        return int(max(self.device.physical.properties.limits.bufferImageGranularity, 1))

    def named(self, name: str, size: int) -> int:
        """The size, which an exported program keeps in a variable of this name."""
        return size

    def pooled(
        self, size: int, type: int, addressable: bool = False, dedicated_to: Handle | None = None
    ) -> Allocation:
        idle = None if dedicated_to else self._idle.get((size, type, addressable))
        allocation = idle.pop() if idle else self._allocate(size, type, addressable, dedicated_to)
        self._in_use.append(allocation)
        return allocation

    def _allocate(self, size: int, type: int, addressable: bool, dedicated_to: Handle | None) -> Allocation:
        if size > self.device.physical.memory_types[type].heap_size:
            raise CannotRun("the allocation is larger than its heap")
        if size > _KEPT_BYTES // 8:
            self.trim(max(_KEPT_BYTES - size, 0))
        try:
            if not HEAPS.has_room(self.device.physical, type, size):
                raise OutOfMemory("vkAllocateMemory", K.VK_ERROR_OUT_OF_DEVICE_MEMORY)
            return Allocation(self.device, size, type, addressable, dedicated_to)
        except OutOfMemory:
            if not any(self._idle.values()):
                raise
        self.trim(0)
        return self._allocate(size, type, addressable, dedicated_to)

    def host_buffer(self, size: int, usage: Flags, families: Sequence[int] = ()) -> tuple[Handle, Allocation]:
        """A mapped buffer for the adapter's own use, which outlives the batch."""
        device = self.device
        buffer = create_buffer(device, size, usage, (), families)
        needs = requirements_of(device, buffer)
        try:
            allocation = self._allocate(needs.size, self.choose_type(needs.memoryTypeBits, True), False, None)
        except OutOfMemory:
            device.destroy("Buffer", buffer)
            raise
        device.vk.vkBindBufferMemory(device.handle, buffer, allocation.handle, 0)
        return buffer, allocation

    def window(self, size: int, usage: Flags = (), families: Sequence[int] = ()) -> tuple[Handle, Handle]:
        """An unbound buffer through which copies can reach a whole allocation, and its requirements."""
        device = self.device
        buffer = device.temporary("Buffer", create_buffer(device, size, TRANSFER + usage, (), families))
        return buffer, requirements_of(device, buffer)

    def end_batch(self) -> None:
        for allocation in self._in_use:
            if allocation.key is None:
                allocation.free()
            else:
                # Moving the key to the end keeps the least recently used first.
                self._idle[allocation.key] = idle = self._idle.pop(allocation.key, [])
                idle.append(allocation)
        large = any(each.key and each.size > _KEPT_BYTES_OTHERWISE for each in self._in_use)
        self._batches_since_large = 0 if large else self._batches_since_large + 1
        self._in_use.clear()
        keep_more = self.device.kind == "default" and self._batches_since_large < 8
        self.trim(_KEPT_BYTES if keep_more else _KEPT_BYTES_OTHERWISE)

    def trim(self, kept_bytes: int) -> None:
        count = sum(map(len, self._idle.values()))
        total = sum(key[0] * len(idle) for key, idle in self._idle.items())
        while total > kept_bytes or count > _KEPT_COUNT:
            for allocation in self._idle.pop(next(iter(self._idle))):
                allocation.free()
                total, count = total - allocation.size, count - 1
