"""A device together with the allocator, staging buffer and pipelines that its batches share."""

from collections.abc import Callable

from cts.drivers.adapter.api import Handle
from cts.drivers.adapter.device import Device
from cts.drivers.adapter.memory import Allocation, Allocator
from cts.drivers.adapter.pipelines import Pipelines
from cts.drivers.adapter.readers import Readers
from cts.drivers.adapter.staging import Staging

_KEPT_CONSTANTS = 64


class SharedObjects:
    def __init__(self, device: Device, progress: Callable[[str], None]) -> None:
        self.device, self._progress = device, progress
        self.stage = "set-up"
        self.allocator = device.vk.stand_in(Allocator)(device)
        self.staging = Staging(self.allocator, lambda: progress(self.stage))
        self.pipelines, self.readers = Pipelines(device), Readers(device)
        self._constants: dict[tuple[bytes, str], tuple[Handle, Allocation]] = {}

    def enter(self, stage: str) -> None:
        self.stage = stage
        self._progress(stage)

    def constant(self, data: bytes, usage: str) -> Handle:
        """A buffer that starts with these bytes."""
        if (data, usage) not in self._constants:
            buffer, memory = self.allocator.host_buffer(len(data), (usage,), self.device.transfer_families)
            memory.write(0, data)
            memory.flush()
            self._constants[data, usage] = buffer, memory
        return self._constants[data, usage][0]

    def end_batch(self) -> None:
        self.device.end_batch()
        self.allocator.end_batch()
        self.pipelines.end_batch()
        self.readers.end_batch()
        while len(self._constants) > _KEPT_CONSTANTS:
            buffer, memory = self._constants.popitem()[1]
            self.device.destroy("Buffer", buffer)
            memory.free()
