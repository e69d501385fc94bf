"""A device with seeded buffers, and the buffer commands. Results are read from the memory itself."""

import contextlib
import random
import zlib
from types import SimpleNamespace

import vulkan as vk
from vulkan import ffi

from tests.faults.bare import Functions, keep, newer, struct

WHOLE = 2**64 - 1
TRANSFER, UNIFORM, STORAGE, INDEX, VERTEX, INDIRECT, PREDICATE, ADDRESS = (
    3,
    16,
    32,
    64,
    128,
    256,
    512,
    1 << 17,
)
ALL_COMMANDS, READ, WRITE = 0x10000, 0x8000, 0x10000
UNKNOWN_USAGE = 8
_NOISE = random.Random(1).randbytes(65521)
_OPTIONAL_FEATURES = {
    "VK_EXT_conditional_rendering": 1000081001,
    "VK_KHR_device_address_commands": 1000318006,
    "VK_KHR_dynamic_rendering_local_read": 1000232000,
    "VK_KHR_maintenance5": 1000470000,
}


class Buffers:
    def __init__(self, instance, family=0, gpu=0, basic=False, extensions=(), features=None):
        self.instance, self.family, self.mapped = instance, family, []
        info = {
            "pNext": features,
            "pQueueCreateInfos": [{"queueFamilyIndex": family, "pQueuePriorities": [1.0]}],
            "ppEnabledExtensionNames": list(extensions),
        }
        self.families = instance.vk.list("GetPhysicalDeviceQueueFamilyProperties", instance.gpus[gpu])
        self.addresses = False
        if not basic:
            info |= self._everything()
        self.device = instance.vk.CreateDevice(instance.gpus[gpu], info, None)
        self.vk = Functions(vk.lib.vkGetDeviceProcAddr, self.device)
        self.queue = self.vk.GetDeviceQueue(self.device, family, 0)
        self.pool = self.create("CommandPool", flags=2, queueFamilyIndex=family)
        self.start()

    def _everything(self):
        available = self.instance.extensions()
        chain = struct("PhysicalDeviceVulkan13Features")
        for name in ("Vulkan12Features", "Vulkan11Features", "Features2"):
            chain = struct(f"PhysicalDevice{name}", pNext=chain)
        self.instance.vk.GetPhysicalDeviceFeatures2(self.instance.gpus[0], chain)
        chain[0].features.robustBufferAccess = False
        for name, kind in _OPTIONAL_FEATURES.items():
            if name in available:
                chain = keep(newer.new("Feature[2]", [[kind, chain, True]]))  # room for further members
        self.addresses = "VK_KHR_device_address_commands" in available
        wanted = [*_OPTIONAL_FEATURES, "VK_EXT_depth_range_unrestricted"]
        return {"pNext": chain, "ppEnabledExtensionNames": [name for name in wanted if name in available]}

    def create(self, kind, **info):
        return getattr(self.vk, f"Create{kind}")(self.device, info, None)

    def allocate(self, size, memory_type=0, chain=None):
        info = {"pNext": chain, "allocationSize": size, "memoryTypeIndex": memory_type}
        return self.vk.AllocateMemory(self.device, info, None)

    def map(self, memory, size):
        return ffi.buffer(self.vk.MapMemory(self.device, memory, 0, WHOLE, 0), size)

    def seeded(self, size, memory_type=0, chain=None):
        memory = self.allocate(size, memory_type, chain)
        view = self.map(memory, size)
        shift = 101 * len(self.mapped)
        view[:] = (_NOISE * (size // len(_NOISE) + 2))[shift : shift + size]
        self.mapped.append(view)
        return memory

    def buffer(
        self, size, usage=0, bind=0, dedicated=False, sparse=False, alias=None, memory_type=0, second=False
    ):
        usage |= TRANSFER | ADDRESS * self.addresses
        given = (
            {"pNext": keep(newer.new("Usage*", [1000470006, newer.NULL, usage]))}
            if second
            else {"usage": usage}
        )
        handle = self.create("Buffer", flags=int(sparse), size=size, **given)
        needed = self.vk.GetBufferMemoryRequirements(self.device, handle).size
        chain = struct("MemoryDedicatedAllocateInfo", buffer=handle) if dedicated else None
        if self.addresses:
            chain = struct("MemoryAllocateFlagsInfo", pNext=chain, flags=2)
        guard = 0 if dedicated else 256
        memory = alias.memory if alias else self.seeded(bind + needed + guard, memory_type, chain)
        if sparse:
            binds = [{"buffer": handle, "pBinds": [{"size": needed, "memory": memory}]}]
            self.vk.QueueBindSparse(self.queue, 1, {"pBufferBinds": binds}, None)
            self.vk.QueueWaitIdle(self.queue)
        else:
            self.vk.BindBufferMemory(self.device, handle, memory, bind)
        address = self.addresses and self.vk.GetBufferDeviceAddress(self.device, {"buffer": handle})
        return SimpleNamespace(
            handle=handle, memory=memory, size=size, address=address, bytes=self.mapped[-1]
        )

    def start(self, flags=0, level=0, inherit=None, again=False):
        if not again:
            info = {"commandPool": self.pool, "level": level, "commandBufferCount": 1}
            self.cb = self.vk.AllocateCommandBuffers(self.device, info)
        self.vk.BeginCommandBuffer(self.cb, {"flags": flags, "pInheritanceInfo": inherit or {}})

    def finish(self):
        self.vk.EndCommandBuffer(self.cb)
        return self.cb

    def submit(self, *command_buffers):
        self.vk.QueueSubmit(self.queue, 1, {"pCommandBuffers": list(command_buffers)}, None)
        self.vk.QueueWaitIdle(self.queue)

    def run(self):
        self.submit(self.finish())
        self.start()

    def digest(self):
        self.run()
        return [zlib.crc32(view) for view in self.mapped]

    @contextlib.contextmanager
    def secondary(self, inherit=None, flags=0, execute=True):
        primary = self.cb
        self.start(flags=flags | (2 if inherit else 0), level=1, inherit=inherit)
        yield self.cb
        inner, self.cb = self.finish(), primary
        if execute:
            self.execute(inner)

    def execute(self, *secondaries):
        self.vk.CmdExecuteCommands(self.cb, len(secondaries), list(secondaries))

    @contextlib.contextmanager
    def condition(self, value, inverted=False):
        predicate = self.buffer(4, PREDICATE)
        predicate.bytes[:4] = bytes([value] * 4)
        self.vk.CmdBeginConditionalRenderingEXT(self.cb, {"buffer": predicate.handle, "flags": int(inverted)})
        yield
        self.vk.CmdEndConditionalRenderingEXT(self.cb)

    def barrier(self, *ranges, stage=ALL_COMMANDS, access=READ | WRITE):
        """Over all memory, or over ranges given as (buffer, offset)."""
        masks = {"srcAccessMask": WRITE, "dstAccessMask": access}
        some = [{**masks, "buffer": buffer.handle, "offset": at, "size": WHOLE} for buffer, at in ranges]
        every = [] if ranges else [masks]
        self.vk.CmdPipelineBarrier(
            self.cb, ALL_COMMANDS, stage, 0, len(every), every, len(some), some, 0, None
        )

    def barrier2(self, stage):
        masks = {"srcStageMask": stage, "srcAccessMask": WRITE, "dstStageMask": ALL_COMMANDS}
        self.vk.CmdPipelineBarrier2(self.cb, {"pMemoryBarriers": [{**masks, "dstAccessMask": READ | WRITE}]})

    def fill(self, buffer, offset=0, size=WHOLE, word=0x01020304):
        self.vk.CmdFillBuffer(self.cb, buffer.handle, offset, size, word)

    def update(self, buffer, offset, data):
        """Takes the bytes or their number, and overwrites pData straight after the call."""
        data = random.Random(data).randbytes(data) if isinstance(data, int) else data
        source = keep(ffi.new("char[]", data))
        self.vk.CmdUpdateBuffer(self.cb, buffer.handle, offset, len(data), source)
        source[0 : len(data)] = b"\xee" * len(data)

    def copy(self, src, dst, *regions):
        """Regions are (srcOffset, dstOffset, size)."""
        self.vk.CmdCopyBuffer(self.cb, src.handle, dst.handle, len(regions), list(regions))

    def copy2(self, src, dst, *regions):
        listed = [{"srcOffset": start, "dstOffset": to, "size": size} for start, to, size in regions]
        self.vk.CmdCopyBuffer2(
            self.cb, {"srcBuffer": src.handle, "dstBuffer": dst.handle, "pRegions": listed}
        )

    def fill_memory(self, buffer, offset, size, word=0x01020304, flags=UNKNOWN_USAGE):
        self.vk.newer("CmdFillMemoryKHR")(self.cb, [[buffer.address + offset, size]], flags, word)

    def update_memory(self, buffer, offset, size, range_size=None, flags=UNKNOWN_USAGE):
        where = [[buffer.address + offset, range_size or size]]
        source = keep(ffi.new("char[]", random.Random(size).randbytes(size)))
        self.vk.newer("CmdUpdateMemoryKHR")(self.cb, where, flags, size, source)
        source[0:size] = b"\xee" * size

    def copy_memory(self, *regions, flags=(UNKNOWN_USAGE, UNKNOWN_USAGE)):
        """Regions are (src, srcOffset, dst, dstOffset, size)."""
        listed = [
            [
                1000318000,
                newer.NULL,
                [src.address + start, size],
                flags[0],
                [dst.address + to, size],
                flags[1],
            ]
            for src, start, dst, to, size in regions
        ]
        array = newer.new("Region[]", listed)
        self.vk.newer("CmdCopyMemoryKHR")(self.cb, [[1000318001, newer.NULL, len(listed), array]])
