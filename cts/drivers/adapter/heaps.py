"""How much of each memory heap this process holds, since the workers of a run share one GPU."""

from collections import Counter

from cts.drivers.adapter.physical import PhysicalDevice

# Below this, an allocation is not worth asking the driver what other programs have left.
_LARGE = 16 << 20


class Heaps:
    def __init__(self) -> None:
        # In bytes, by heap: resources with their guards, staging, and idle allocations, on every VkDevice.
        self.held = Counter[int]()
        # The part of each heap that the process may hold. None leaves the limit to the driver.
        self.share: float | None = None

    def has_room(self, physical: PhysicalDevice, type: int, size: int) -> bool:
        if self.share is None:
            return True
        heap, limit = physical.heap_of[type], physical.memory_types[type].heap_size * self.share
        if size >= _LARGE:
            limit = min(limit, physical.heap_budget(heap) or limit)
        return self.held[heap] + size <= limit


# A process has one physical device.
HEAPS = Heaps()
