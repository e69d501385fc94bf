"""Creates and binds the memory, buffers and images of one case."""

from collections.abc import Sequence
from math import gcd

import msgspec

from cts.case import commands as c
from cts.case.data import Flags
from cts.case.program import Case
from cts.case.resources import TRANSFER, Attachment, Buffer, Image, Memory, backing
from cts.case.spellings import spelt_flag
from cts.case.subresources import GUARD, is_depth_stencil, view_format
from cts.case.tree import find
from cts.case.walk import walk
from cts.drivers.adapter.api import NULL, CannotRun, Handle, chain
from cts.drivers.adapter.capabilities import image_limits
from cts.drivers.adapter.memory import Allocation, Allocator, MappedImage, create_buffer, requirements_of
from cts.spec.enums import IMAGE_ASPECT, IMAGE_CREATE, IMAGE_LAYOUT, IMAGE_TILING, IMAGE_TYPE, IMAGE_USAGE
from cts.spec.formats import FORMATS

_ALL_TYPES = 0xFFFFFFFF


class AllocationRange(msgspec.Struct, frozen=True, gc=False):
    """Bytes of an allocation that are seeded and read back."""

    allocation: Allocation
    offset: int
    size: int
    # A buffer that covers the allocation, if the bytes go through staging.
    window: Handle | None


class Resources:
    """`families` are the queue families that will use them. Without `observed`, nothing is seeded or read."""

    def __init__(
        self, allocator: Allocator, case: Case, families: Sequence[int], observed: bool = True
    ) -> None:
        self.case, self.device = case, allocator.device
        self.allocator, self._families, self._observed = allocator, families, observed
        self._addresses: dict[int, int] = {}
        self.mapped: dict[int, MappedImage] = {}
        self.buffers = [self._buffer(buffer) for buffer in case.buffers]
        self.memories = self._bind_buffers()
        self.images = [self._image(image, index) for index, image in enumerate(case.images)]
        # The ranges before and after each image that has an allocation of its own.
        self.guards = {
            index: self._bind_images(index) for index, image in enumerate(case.images) if image.reuses is None
        }

    def address(self, buffer: int) -> int:
        if buffer not in self._addresses:
            info = self.device.vk.struct("VkBufferDeviceAddressInfo", buffer=self.buffers[buffer])
            self._addresses[buffer] = self.device.vk.vkGetBufferDeviceAddress(self.device.handle, info)
        return self._addresses[buffer]

    def _buffer(self, buffer: Buffer) -> Handle:
        second = "usage2" in self.case.spellings
        made = create_buffer(self.device, buffer.size, buffer.usage, buffer.flags, self._families, second)
        return self.device.temporary("Buffer", made)

    def _bind_buffers(self) -> list[AllocationRange]:
        device, case = self.device, self.case
        users: list[list[int]] = [[] for _ in case.memories]
        for index, buffer in enumerate(case.buffers):
            if buffer.memory is not None:
                users[buffer.memory].append(index)
            for memory in {bind.memory for bind in buffer.binds}:
                users[memory].append(index)
        needs = [requirements_of(device, buffer) for buffer in self.buffers]
        memories = [
            self._memory(index, memory, users[index], needs) for index, memory in enumerate(case.memories)
        ]
        for buffer, handle, need in zip(case.buffers, self.buffers, needs, strict=True):
            if buffer.memory is not None:
                if buffer.offset:
                    self.allocator.require_aligned(buffer.offset, need.alignment, "bind alignment")
                allocation = memories[buffer.memory].allocation
                device.vk.vkBindBufferMemory(device.handle, handle, allocation.handle, buffer.offset)
            elif buffer.binds:
                self._bind_sparse(buffer, handle, need, memories)
        return memories

    def _memory(self, index: int, memory: Memory, users: list[int], needs: list[Handle]) -> AllocationRange:
        device, allocator = self.device, self.allocator
        size, bits, addressable, protected = memory.size, _ALL_TYPES, False, False
        for user in users:
            buffer = self.case.buffers[user]
            bits &= needs[user].memoryTypeBits
            addressable |= "SHADER_DEVICE_ADDRESS" in buffer.usage
            protected |= "PROTECTED" in buffer.flags
            if buffer.memory is not None:
                size = allocator.larger(size, buffer.offset + needs[user].size)

        if memory.type is None:
            type = allocator.choose_type(bits, device.physical.unified and not memory.staged, protected)
        else:
            type = allocator.given_type(memory.type, bits, protected)
        staged = self._observed and allocator.needs_window(type, memory.size, memory.staged)

        if memory.dedicated:
            owner = self.buffers[users[0]]
            if staged and not set(TRANSFER) <= set(self.case.buffers[users[0]].usage):
                raise CannotRun("a dedicated buffer without both transfer usages cannot be staged")
            allocation = allocator.pooled(needs[users[0]].size, type, addressable, owner)
            return AllocationRange(allocation, 0, memory.size, owner if staged else None)
        if not staged:
            return AllocationRange(allocator.pooled(size, type, addressable), 0, memory.size, None)
        window, need = allocator.window(
            memory.size, self._window_usage(index) if addressable else (), self._families
        )
        if not need.memoryTypeBits >> type & 1:
            raise CannotRun(f"no staging copy can reach memory type {type}")
        allocation = allocator.pooled(max(size, need.size), type, addressable)
        device.vk.vkBindBufferMemory(device.handle, window, allocation.handle, 0)
        return AllocationRange(allocation, 0, memory.size, window)

    def _window_usage(self, memory: int) -> Flags:
        """Address flags speak for every buffer over the range, so the window must agree with them."""
        claims = [
            each.flags
            for site in walk(self.case)
            for each in c.address_ranges(site.step)
            if each.buffer is not None
            and any(
                part[1] == memory for part in backing(self.case.buffers[each.buffer], each.offset, each.size)
            )
        ]
        usage: Flags = ()
        for name in ("STORAGE_BUFFER", "TRANSFORM_FEEDBACK_BUFFER"):
            certain = {f"{name}_USAGE" in flags for flags in claims if f"UNKNOWN_{name}_USAGE" not in flags}
            if len(certain) > 1:
                raise CannotRun("a staging buffer would contradict the address flags")
            usage += (name,) * (True in certain)
        return usage

    def _bind_sparse(
        self, buffer: Buffer, handle: Handle, need: Handle, memories: list[AllocationRange]
    ) -> None:
        vk = self.device.vk
        step = gcd(*(each for bind in buffer.binds for each in (bind.offset, bind.size, bind.memory_offset)))
        self.allocator.require_aligned(step, need.alignment, "sparse block size")
        binds = [
            {
                "resourceOffset": bind.offset,
                "size": bind.size,
                "memory": memories[bind.memory].allocation.handle,
                "memoryOffset": bind.memory_offset,
            }
            for bind in buffer.binds
        ]
        per_buffer = vk.struct(
            "VkSparseBufferMemoryBindInfo",
            buffer=handle,
            bindCount=len(binds),
            pBinds=vk.array("VkSparseMemoryBind", binds),
        )
        self.device.bind_sparse(vk.struct("VkBindSparseInfo", bufferBindCount=1, pBufferBinds=per_buffer))

    def _spelt_flag(self, index: int) -> str | None:
        return spelt_flag(self.case.images, index, self.case.spellings) if self.case.spellings else None

    def image_flags(self, index: int) -> int:
        return IMAGE_CREATE.mask((*self.case.images[index].flags, *filter(None, [self._spelt_flag(index)])))

    def view_formats(self, index: int) -> tuple[int, Handle]:
        """The count and the array of all formats in which the image is viewed."""
        case, image = self.case, self.case.images[index]
        names = set() if FORMATS[image.format].planes else {image.format}
        names |= {view_format(image, view) for _, view in find(case, Attachment) if view.image == index}
        names |= {read.format for _, read in find(case, c.Read) if read.format and read.src.image == index}
        return len(names), self.device.vk.array("VkFormat", [FORMATS[name].value for name in sorted(names)])

    def _image(self, image: Image, index: int) -> Handle:
        device, vk, flags = self.device, self.device.vk, self.image_flags(index)
        self._require_support(image, flags)
        stencil = None
        if image.stencil_usage is not None:
            stencil = vk.struct(
                "VkImageStencilUsageCreateInfo", stencilUsage=IMAGE_USAGE.mask(image.stencil_usage)
            )
        listed = None
        # An imageless framebuffer must repeat the image's list of formats.
        if "imageless" in self.case.spellings:
            count, formats = self.view_formats(index)
            listed = vk.struct("VkImageFormatListCreateInfo", viewFormatCount=count, pViewFormats=formats)
        info = vk.struct(
            "VkImageCreateInfo",
            pNext=chain(stencil, listed),
            flags=flags,
            imageType=IMAGE_TYPE.value(image.type),
            format=FORMATS[image.format].value,
            extent=image.extent,
            mipLevels=image.levels,
            arrayLayers=image.layers,
            samples=image.samples,
            tiling=IMAGE_TILING.value(image.tiling),
            usage=IMAGE_USAGE.mask(image.usage),
            initialLayout=IMAGE_LAYOUT.value(first_layout(image)),
            **device.sharing(() if image.exclusive and self.case.hands_over else self._families),
        )
        return device.temporary("Image", device.create("Image", info))

    def _require_support(self, image: Image, flags: int) -> None:
        physical = self.device.physical
        limits = image_limits(
            physical, image.format, image.type, image.tiling, image.usage, flags, image.stencil_usage
        )
        if limits is None:
            raise CannotRun("the device has no image of this format, type, tiling, usage and flags")
        within = all(wanted <= most for wanted, most in zip(image.extent, limits.extent, strict=True))
        if not within or image.levels > limits.levels or image.layers > limits.layers:
            raise CannotRun("the image exceeds the limits for its format")
        if image.samples not in limits.samples:
            raise CannotRun(f"the image cannot have {image.samples} samples")
        if "imageView2DOn3DImage" in physical.missing and "2D_ARRAY_COMPATIBLE" in image.flags:
            raise CannotRun("needs imageView2DOn3DImage")
        if "imageViewFormatReinterpretation" in physical.missing and "MUTABLE_FORMAT" in image.flags:
            raise CannotRun("needs imageViewFormatReinterpretation")
        if "multisampleArrayImage" in physical.missing and image.samples > 1 and image.layers > 1:
            raise CannotRun("needs multisampleArrayImage")

    def _bind_images(self, first: int) -> list[AllocationRange]:
        """Binds an image, and those that reuse its memory, at the same place between two guards."""
        device, allocator, image = self.device, self.allocator, self.case.images[first]
        if self._spelt_flag(first) == "DISJOINT":
            self._bind_planes(first)
            return []
        sharing = [i for i, each in enumerate(self.case.images) if first in (i, each.reuses) and each.bound]
        size, alignment, bits = 0, 1, _ALL_TYPES
        for index in sharing:
            need = device.vk.output(
                "VkMemoryRequirements", "vkGetImageMemoryRequirements", device.handle, self.images[index]
            )
            size, alignment, bits = (
                allocator.larger(size, need.size),
                allocator.larger(alignment, need.alignment),
                bits & need.memoryTypeBits,
            )
        if not sharing:
            return []
        start = image.offset * alignment
        # Linear bytes that share a bufferImageGranularity page with the image would alias it.
        page = allocator.granularity
        before = allocator.named("front_guard_size", start // page * page)
        after = allocator.named("back_guard", (start + size + page - 1) // page * page)
        total = after + GUARD if self._observed else start + size
        type = allocator.choose_type(bits, image.mapped, "PROTECTED" in image.flags)
        window, guarded = None, self._observed
        if guarded and allocator.needs_window(type, before + GUARD):
            window, need = allocator.window(total, (), self._families)
            total, guarded = need.size, bool(need.memoryTypeBits >> type & 1)
        allocation = allocator.pooled(total, type)
        if self._spelt_flag(first):
            bind = device.vk.struct(
                "VkSparseMemoryBind", size=size, memory=allocation.handle, memoryOffset=start
            )
            opaque = device.vk.struct(
                "VkSparseImageOpaqueMemoryBindInfo", image=self.images[first], bindCount=1, pBinds=bind
            )
            device.bind_sparse(
                device.vk.struct("VkBindSparseInfo", imageOpaqueBindCount=1, pImageOpaqueBinds=opaque)
            )
        else:
            for index in sharing:
                device.vk.vkBindImageMemory(device.handle, self.images[index], allocation.handle, start)
        if image.mapped:
            self.mapped[first] = MappedImage(self.images[first], allocation, start, image.type == "3D")
        if not guarded:
            return []
        if window is not None:
            device.vk.vkBindBufferMemory(device.handle, window, allocation.handle, 0)
        return [
            AllocationRange(allocation, 0, before, window),
            AllocationRange(allocation, after, GUARD, window),
        ]

    def _bind_planes(self, index: int) -> None:
        """Each has an allocation of its own, without guards."""
        vk, allocator, image, binds = self.device.vk, self.allocator, self.images[index], []
        for plane in range(len(FORMATS[self.case.images[index].format].planes)):
            aspect = IMAGE_ASPECT.value(f"PLANE_{plane}")
            need = allocator.plane_needs(image, aspect)
            memory = allocator.pooled(need.size, allocator.choose_type(need.memoryTypeBits, False))
            which = vk.struct("VkBindImagePlaneMemoryInfo", planeAspect=aspect)
            binds.append({"pNext": which, "image": image, "memory": memory.handle})
        vk.vkBindImageMemory2(self.device.handle, len(binds), vk.structs("VkBindImageMemoryInfo", binds))

    def view(
        self, image: int, kind: int, format: str, subresources: dict[str, int], usage: int = 0
    ) -> Handle:
        """`usage` narrows the view's usage, for a format that cannot do all that the image's can."""
        device = self.device
        narrowed = NULL
        if usage and device.physical.version >= (1, 1):
            narrowed = device.vk.struct("VkImageViewUsageCreateInfo", usage=usage)
        info = device.vk.struct(
            "VkImageViewCreateInfo",
            pNext=narrowed,
            image=self.images[image],
            viewType=kind,
            format=FORMATS[format].value,
            subresourceRange=subresources,
        )
        return device.temporary("ImageView", device.create("ImageView", info))


def first_layout(image: Image) -> str:
    """That in which it is created."""
    return "PREINITIALIZED" if image.mapped else "UNDEFINED"


def all_aspects(format: str) -> int:
    """The mask that names a whole image in a barrier or an attachment's view."""
    return IMAGE_ASPECT.mask(FORMATS[format].aspects if is_depth_stencil(format) else ("COLOR",))
