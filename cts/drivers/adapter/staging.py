"""A mapped buffer and a command buffer, through which contents go to the device and come back."""

from collections.abc import Callable

from cts.case.resources import TRANSFER
from cts.drivers.adapter.api import Handle, OutOfMemory
from cts.drivers.adapter.barriers import FULL, TO_HOST, record_barrier
from cts.drivers.adapter.memory import Allocation, Allocator

# Large memory passes through in pieces, so it never needs a second copy of itself.
_PIECE, _PIECE_AFTER_REFUSAL = 4 << 20, 256 << 10
# A multiple of every texel size, and of the shaders' four words.
_ALIGNMENT = 96


class Staging:
    def __init__(self, allocator: Allocator, alive: Callable[[], None]) -> None:
        self._allocator, self._device, self.alive = allocator, allocator.device, alive
        self.family = self._device.default_family
        self.buffer: Handle = None
        self.memory: Allocation
        self.piece = _PIECE
        self._capacity = self._used = 0
        self._commands: Handle | None = None
        self._readers: list[Callable[[], None]] = []

    @property
    def commands(self) -> Handle:
        """The open command buffer. Ask again after `reserve`, which may submit it."""
        if self._commands is None:
            self._commands = self._device.begin(self._device.command_buffer(self.family))
            record_barrier(self._device.vk, self._commands, [FULL])
        return self._commands

    def reserve(self, size: int, reading: bool = False) -> int:
        """The offset of `size` bytes that are free until the next `flush`."""
        # If a read-back copied nothing, it must not find the upload in its place and pass for "unchanged".
        start = _ALIGNMENT if reading else 0
        if max(self._used, start) + size > self._capacity:
            if self._capacity:
                self.flush()
            if start + size > self._capacity:
                self._grow(max(size, self.piece) + _ALIGNMENT)
        offset = max(self._used, start)
        self._used = -(-(offset + size) // _ALIGNMENT) * _ALIGNMENT
        return offset

    def then_read(self, offset: int, size: int, reader: Callable[[memoryview], None]) -> None:
        """Hands these bytes to `reader` once the commands so far have run."""
        self.then(lambda: reader(self.memory.read(offset, size)))

    def then(self, action: Callable[[], None]) -> None:
        self._readers.append(action)

    def flush(self) -> None:
        if self._commands is not None:
            device, commands, self._commands = self._device, self._commands, None
            record_barrier(device.vk, commands, [FULL, TO_HOST])
            device.vk.vkEndCommandBuffer(commands)
            if self._used:
                self.memory.flush()
            device.submit(device.queue(self.family), [commands], wait=True)
            if self._readers:
                self.memory.invalidate()
            self.alive()
        readers, self._readers, self._used = self._readers, [], 0
        for reader in readers:
            reader()

    def abandon(self) -> None:
        """Forgets what has not been submitted."""
        self._commands, self._readers, self._used = None, [], 0

    def free(self) -> None:
        if self._capacity:
            self._device.destroy("Buffer", self.buffer)
            self.memory.free()
            self._capacity = 0

    def _grow(self, size: int) -> None:
        device = self._device
        try:
            grown = self._allocator.host_buffer(size, (*TRANSFER, "STORAGE_BUFFER"), device.transfer_families)
        except OutOfMemory:
            # The cases are tried again.
            self.piece = _PIECE_AFTER_REFUSAL
            raise
        self.free()
        (self.buffer, self.memory), self._capacity = grown, size
