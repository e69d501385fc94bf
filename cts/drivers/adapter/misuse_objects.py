"""Buffers and images whose handles are null, destroyed or another device's."""

from collections.abc import Callable, Sequence

from cts.case.program import Case
from cts.drivers.adapter.api import NULL, Handle
from cts.drivers.adapter.device import Device
from cts.drivers.adapter.memory import Allocator
from cts.drivers.adapter.resources import Resources
from cts.drivers.adapter.shared_objects import SharedObjects


class MisusedDevice(Device):
    def destroy_early(self, kind: str, handle: Handle) -> None:
        """Destroys an object that was to last until the end of the batch."""
        self._temporaries.remove((kind, handle))
        self.destroy(kind, handle)


class MisusedResources(Resources):
    """Everything is first made as usual. Then the objects that the case must not have are destroyed."""

    def __init__(
        self, allocator: Allocator, case: Case, families: Sequence[int], foreign: Callable[[], SharedObjects]
    ) -> None:
        super().__init__(allocator, case, families, observed=False)
        others: Resources = self
        if "foreign" in [each.handle for each in case.buffers] + [each.handle for each in case.images]:
            others = Resources(foreign().allocator, case, families, observed=False)
        for index, buffer in enumerate(case.buffers):
            bound = buffer.memory is not None or "SPARSE_BINDING" in buffer.flags
            if buffer.handle == "destroyed" and bound and "SHADER_DEVICE_ADDRESS" in buffer.usage:
                self.address(index)  # It cannot be asked for later.
            self.buffers[index] = self._swap(
                "Buffer", buffer.handle, self.buffers[index], others.buffers[index]
            )
        for index, image in enumerate(case.images):
            self.images[index] = self._swap("Image", image.handle, self.images[index], others.images[index])

    def _swap(self, kind: str, wanted: str, own: Handle, foreign: Handle) -> Handle:
        if wanted == "valid":
            return own
        assert isinstance(self.device, MisusedDevice)
        self.device.destroy_early(kind, own)
        return {"null": NULL, "destroyed": own, "foreign": foreign}[wanted]
