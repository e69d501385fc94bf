"""A VkDevice with its queues and command pools, and the objects that live for one batch."""

from collections.abc import Iterator, Sequence
from typing import Any

from cts.case.capabilities import CORE_FEATURES, default_family, features_on
from cts.case.program import DeviceKind
from cts.drivers.adapter import newer
from cts.drivers.adapter.api import NULL, Handle, K, chain
from cts.drivers.adapter.features import FEATURES, PORTABILITY_SUBSET, extensions_for
from cts.drivers.adapter.physical import PhysicalDevice

# Enough to show what happens between two queues of one family.
_QUEUES_PER_FAMILY = 2
# Memory with these properties needs a feature or a kind of resource that cases do not have.
_SPECIAL_MEMORY = {"LAZILY_ALLOCATED", "DEVICE_COHERENT", "DEVICE_UNCACHED", "RDMA_CAPABLE"}
_FOREVER = 2**64 - 1  # The parent process decides when a driver has hung.


class Device:
    def __init__(self, physical: PhysicalDevice, kind: DeviceKind) -> None:
        self.physical, self.kind = physical, kind
        self.listener = physical.instance.listener
        self.features = physical.vk.features_to_enable(features_on(kind, physical.features))
        self.default_family = default_family(physical.families)
        self.transfer_families = [index for index, family in enumerate(physical.families) if family.transfers]
        self.handle = self._create()
        self.vk = physical.vk.of_device(self.handle, physical.version)
        self._queues: dict[tuple[int, int], Handle] = {}
        self._pools: dict[tuple[int, bool], Handle] = {}
        self._command_buffers: dict[tuple[int, bool], list[Handle]] = {}
        self._temporaries: list[tuple[str, Handle]] = []
        self._fence = self.create("Fence", self.vk.struct("VkFenceCreateInfo"))

    def _create(self) -> Handle:
        physical, vk = self.physical, self.physical.vk
        extensions = extensions_for(self.features, physical.version)
        members: dict[str, dict[str, int]] = {}
        for name in sorted(self.features):
            if name in FEATURES and (struct := FEATURES[name].struct):
                members.setdefault(struct, {})[name] = True
        if "tileShading" in self.features:
            members["VkPhysicalDeviceTileShadingFeaturesQCOM"]["tileShadingPerTileDraw"] = True
        if PORTABILITY_SUBSET in physical.extensions:
            extensions.append(PORTABILITY_SUBSET)
            present = [name for name in newer.PORTABILITY_FEATURES if name not in physical.missing]
            members["VkPhysicalDevicePortabilitySubsetFeaturesKHR"] = dict.fromkeys(present, True)
        priorities = vk.array("float", [1.0] * _QUEUES_PER_FAMILY)
        queues = [
            {
                "flags": K.VK_DEVICE_QUEUE_CREATE_PROTECTED_BIT * self._protects(index),
                "queueFamilyIndex": index,
                "queueCount": min(family.count, _QUEUES_PER_FAMILY),
                "pQueuePriorities": priorities,
            }
            for index, family in enumerate(physical.families)
            if family.transfers or "SPARSE_BINDING" in family.flags or "VK_KHR_video_queue" in self.features
        ]
        core = dict.fromkeys(sorted(self.features & CORE_FEATURES), True)
        info = vk.struct(
            "VkDeviceCreateInfo",
            pNext=chain(*(vk.struct(name, **fields) for name, fields in members.items())),
            queueCreateInfoCount=len(queues),
            pQueueCreateInfos=vk.structs("VkDeviceQueueCreateInfo", queues),
            enabledExtensionCount=len(extensions),
            ppEnabledExtensionNames=vk.strings(extensions),
            pEnabledFeatures=vk.struct("VkPhysicalDeviceFeatures", **core),
        )
        return vk.output("VkDevice", "vkCreateDevice", physical.handle, info, NULL)

    def _protects(self, family: int) -> bool:
        return "protectedMemory" in self.features and "PROTECTED" in self.physical.families[family].flags

    def usable_types(self, bits: int, protected: bool = False) -> Iterator[int]:
        for index, kind in enumerate(self.physical.memory_types):
            ordinary = not _SPECIAL_MEMORY & set(kind.flags)
            if bits >> index & 1 and ordinary and ("PROTECTED" in kind.flags) == protected:
                yield index

    def sharing(self, families: Sequence[int]) -> dict[str, Any]:
        """The members that let a buffer or image be used by these families without ownership transfers."""
        if len(families) < 2:
            return {}
        return {
            "sharingMode": K.VK_SHARING_MODE_CONCURRENT,
            "queueFamilyIndexCount": len(families),
            "pQueueFamilyIndices": self.vk.array("uint32_t", families),
        }

    def create(self, kind: str, info: Handle) -> Handle:
        """Calls vkCreate<kind>."""
        return self.vk.output("Vk" + kind, "vkCreate" + kind, self.handle, info, NULL)

    def destroy(self, kind: str, handle: Handle) -> None:
        getattr(self.vk, "vkDestroy" + kind)(self.handle, handle, NULL)

    def destroy_early(self, kind: str, handle: Handle) -> None:
        """Destroys an object that was to last until the end of the batch."""
        self._temporaries.remove((kind, handle))
        self.destroy(kind, handle)

    def temporary(self, kind: str, handle: Handle) -> Handle:
        """Has the object destroyed at the end of the batch."""
        self._temporaries.append((kind, handle))
        return handle

    def queue(self, family: int, index: int = 0) -> Handle:
        if (family, index) not in self._queues:
            if self._protects(family):
                flags = K.VK_DEVICE_QUEUE_CREATE_PROTECTED_BIT
                info = self.vk.struct(
                    "VkDeviceQueueInfo2", flags=flags, queueFamilyIndex=family, queueIndex=index
                )
                queue = self.vk.output("VkQueue", "vkGetDeviceQueue2", self.handle, info)
            else:
                queue = self.vk.output("VkQueue", "vkGetDeviceQueue", self.handle, family, index)
            self._queues[family, index] = queue
        return self._queues[family, index]

    def command_buffer(
        self, family: int, secondary: bool = False, protected: bool = False, own_pool: bool = False
    ) -> Handle:
        """A new command buffer, for this batch."""
        key = family, protected
        if own_pool or not (pool := self._pools.get(key)):
            flags = K.VK_COMMAND_POOL_CREATE_RESET_COMMAND_BUFFER_BIT
            flags |= K.VK_COMMAND_POOL_CREATE_PROTECTED_BIT * protected
            info = self.vk.struct("VkCommandPoolCreateInfo", flags=flags, queueFamilyIndex=family)
            pool = self.create("CommandPool", info)
        info = self.vk.struct(
            "VkCommandBufferAllocateInfo",
            commandPool=pool,
            level=K.VK_COMMAND_BUFFER_LEVEL_SECONDARY if secondary else K.VK_COMMAND_BUFFER_LEVEL_PRIMARY,
            commandBufferCount=1,
        )
        made = self.vk.output("VkCommandBuffer", "vkAllocateCommandBuffers", self.handle, info)
        if own_pool:
            self.temporary("CommandPool", pool)
        else:
            self._pools[key] = pool
            self._command_buffers.setdefault(key, []).append(made)
        return made

    def begin(self, commands: Handle, flags: int = 0, inheritance: Handle = NULL) -> Handle:
        info = self.vk.struct("VkCommandBufferBeginInfo", flags=flags, pInheritanceInfo=inheritance)
        self.vk.vkBeginCommandBuffer(commands, info)
        return commands

    def submit(
        self,
        queue: Handle,
        commands: Sequence[Handle],
        *,
        after: Handle | None = None,
        signal: Handle | None = None,
        wait: bool = False,
        synchronization2: bool = False,
    ) -> None:
        """Submits after one semaphore, signals another, and with `wait` returns only when it is done."""
        vk, fence = self.vk, self._fence if wait else NULL
        waits, signals = [after] * (after is not None), [signal] * (signal is not None)
        if synchronization2:

            def semaphores(handles: list[Any]) -> Handle:
                stage = K.VK_PIPELINE_STAGE_ALL_COMMANDS_BIT
                return vk.structs(
                    "VkSemaphoreSubmitInfo", [{"semaphore": h, "stageMask": stage} for h in handles]
                )

            info = vk.struct(
                "VkSubmitInfo2",
                waitSemaphoreInfoCount=len(waits),
                pWaitSemaphoreInfos=semaphores(waits),
                commandBufferInfoCount=len(commands),
                pCommandBufferInfos=vk.structs(
                    "VkCommandBufferSubmitInfo", [{"commandBuffer": c} for c in commands]
                ),
                signalSemaphoreInfoCount=len(signals),
                pSignalSemaphoreInfos=semaphores(signals),
            )
            vk.vkQueueSubmit2(queue, 1, info, fence)
        else:
            info = vk.struct(
                "VkSubmitInfo",
                waitSemaphoreCount=len(waits),
                pWaitSemaphores=vk.array("VkSemaphore", waits),
                pWaitDstStageMask=vk.array(
                    "VkPipelineStageFlags", [K.VK_PIPELINE_STAGE_ALL_COMMANDS_BIT] * len(waits)
                ),
                commandBufferCount=len(commands),
                pCommandBuffers=vk.array("VkCommandBuffer", commands),
                signalSemaphoreCount=len(signals),
                pSignalSemaphores=vk.array("VkSemaphore", signals),
            )
            vk.vkQueueSubmit(queue, 1, info, fence)
        if wait:
            self._wait()

    def bind_sparse(self, info: Handle) -> None:
        family = next(i for i, each in enumerate(self.physical.families) if "SPARSE_BINDING" in each.flags)
        self.vk.vkQueueBindSparse(self.queue(family), 1, info, self._fence)
        self._wait()

    def _wait(self) -> None:
        fences = self.vk.array("VkFence", [self._fence])
        self.vk.vkWaitForFences(self.handle, 1, fences, True, _FOREVER)
        self.vk.vkResetFences(self.handle, 1, fences)

    def end_batch(self) -> None:
        """Frees what the batch made. Nothing may be pending."""
        for key, made in self._command_buffers.items():
            handles = self.vk.array("VkCommandBuffer", made)
            self.vk.vkFreeCommandBuffers(self.handle, self._pools[key], len(made), handles)
        self._command_buffers.clear()
        while self._temporaries:
            self.destroy(*self._temporaries.pop())
        self.vk.release()
        self.physical.vk.release()
