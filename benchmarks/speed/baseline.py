"""The plain way: one Hypothesis example for each command, run through the `vulkan` package's wrappers."""

from typing import Any

import numpy as np
import vulkan as vk
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from benchmarks.speed.clock import cost

_EXAMPLES = 500
_MAPPED = vk.VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | vk.VK_MEMORY_PROPERTY_HOST_COHERENT_BIT


class _Plain:
    def __init__(self) -> None:
        instance = vk.vkCreateInstance(vk.VkInstanceCreateInfo(), None)
        physical = vk.vkEnumeratePhysicalDevices(instance)[0]
        queue = vk.VkDeviceQueueCreateInfo(queueFamilyIndex=0, queueCount=1, pQueuePriorities=[1.0])
        self.device = vk.vkCreateDevice(physical, vk.VkDeviceCreateInfo(pQueueCreateInfos=[queue]), None)
        self.queue = vk.vkGetDeviceQueue(self.device, 0, 0)
        self.pool = vk.vkCreateCommandPool(self.device, vk.VkCommandPoolCreateInfo(queueFamilyIndex=0), None)
        memory = vk.vkGetPhysicalDeviceMemoryProperties(physical)
        flags = [each.propertyFlags for each in memory.memoryTypes[0 : memory.memoryTypeCount]]
        self.type = next(index for index, each in enumerate(flags) if each & _MAPPED == _MAPPED)

    def fill(self, first: bytes, bind: int, offset: int, size: int, data: int) -> bytes:
        device = self.device
        info = vk.VkBufferCreateInfo(size=len(first) - bind, usage=vk.VK_BUFFER_USAGE_TRANSFER_DST_BIT)
        buffer = vk.vkCreateBuffer(device, info, None)
        needed = bind + vk.vkGetBufferMemoryRequirements(device, buffer).size
        info = vk.VkMemoryAllocateInfo(allocationSize=needed, memoryTypeIndex=self.type)
        memory = vk.vkAllocateMemory(device, info, None)
        vk.vkBindBufferMemory(device, buffer, memory, bind)
        mapped = vk.vkMapMemory(device, memory, 0, len(first), 0)
        mapped[:] = first
        info = vk.VkCommandBufferAllocateInfo(commandPool=self.pool, level=0, commandBufferCount=1)
        commands = vk.vkAllocateCommandBuffers(device, info)[0]
        vk.vkBeginCommandBuffer(commands, vk.VkCommandBufferBeginInfo())
        vk.vkCmdFillBuffer(commands, buffer, offset, size, data)
        vk.vkEndCommandBuffer(commands)
        vk.vkQueueSubmit(self.queue, 1, [vk.VkSubmitInfo(pCommandBuffers=[commands])], vk.VK_NULL_HANDLE)
        vk.vkQueueWaitIdle(self.queue)
        result = bytes(mapped)
        vk.vkFreeCommandBuffers(device, self.pool, 1, [commands])
        vk.vkDestroyBuffer(device, buffer, None)
        vk.vkFreeMemory(device, memory, None)
        return result


def seconds_per_command(octaves: range) -> float:
    """For fills from 4 << n bytes, with n in `octaves`: the sizes of the work that it is compared with."""
    plain, ran = _Plain(), [0]

    @settings(
        max_examples=_EXAMPLES,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(st.sampled_from(octaves), *(st.integers(0, high) for high in (3, 64, 2**16, 2**32 - 1, 2**16)))
    def check(octave: int, bind: int, offset: int, words: int, data: int, seed: int) -> None:
        bind, offset, size = 256 * bind, 4 * offset, 4 * ((1 << octave) + words % (1 << octave))
        expected: Any = np.random.default_rng(seed).integers(0, 256, bind + offset + size + 64, np.uint8)
        actual = plain.fill(expected.tobytes(), bind, offset, size, data)
        expected[bind + offset :][:size].view(np.uint32)[:] = data
        assert actual == expected.tobytes()
        ran[0] += 1

    def run() -> None:
        ran[0] = 0
        check()

    return cost(run) / ran[0]
