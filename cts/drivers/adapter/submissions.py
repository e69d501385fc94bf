"""Records and submits the primary command buffers of one case, linked as the case asks."""

from cts.drivers.adapter.api import Handle, K
from cts.drivers.adapter.barriers import TO_HOST, record_barrier
from cts.drivers.adapter.recorder import Recorder
from cts.drivers.adapter.resources import Resources
from cts.drivers.adapter.shared_objects import SharedObjects
from cts.drivers.plan import Plan, primary_paths, queue_of


def submit_case(shared: SharedObjects, resources: Resources, plan: Plan) -> None:
    """Returns when everything has run and the host can see the result."""
    device, vk, case = shared.device, shared.device.vk, resources.case
    submitter = _Submitter(shared, case.synchronization2)
    commands: Handle = None
    links: set[str] = set()
    for path, primary in primary_paths(case):
        family, index = queue_of(case, primary, device.default_family)
        if primary.after in ("reset", "begin") and commands is not None:
            submitter.finish()
            if primary.after == "reset":
                vk.vkResetCommandBuffer(
                    commands, K.VK_COMMAND_BUFFER_RESET_RELEASE_RESOURCES_BIT * (path[0] % 2)
                )
        else:
            commands = device.command_buffer(family)
        shared.enter("recording")
        device.begin(commands)
        Recorder(shared, resources, plan, commands, family).record(primary.commands, path)
        vk.vkEndCommandBuffer(commands)
        # The link of a command buffer that is never submitted passes to the next one.
        links.add(primary.after)
        for _ in range(primary.times):
            submitter.add(commands, family, index, links)
            # A command buffer without SIMULTANEOUS_USE must finish before it is submitted again.
            links = {"fence"}
        if primary.times:
            links = set()
    submitter.show_host()


class _Submitter:
    """Holds each submission back until the next one says how it must end."""

    def __init__(self, shared: SharedObjects, synchronization2: bool) -> None:
        self._shared, self._device, self._second = shared, shared.device, synchronization2
        self._queue = (shared.device.default_family, 0)
        self._held: list[Handle] = []
        self._after: Handle | None = None

    def add(self, commands: Handle, family: int, index: int, links: set[str]) -> None:
        if links & {"fence", "reset", "begin"}:
            self.finish()
        elif self._held and ("semaphore" in links or self._queue != (family, index)):
            device = self._device
            semaphore = device.temporary(
                "Semaphore", device.create("Semaphore", device.vk.struct("VkSemaphoreCreateInfo"))
            )
            self._submit(signal=semaphore)
        elif self._held and "submit" in links:
            self._submit()
        self._queue = family, index
        self._held.append(commands)

    def finish(self) -> None:
        if self._held:
            self._submit(wait=True)

    def show_host(self) -> None:
        device = self._device
        commands = device.begin(device.command_buffer(self._queue[0]))
        record_barrier(device.vk, commands, [TO_HOST])
        device.vk.vkEndCommandBuffer(commands)
        self._held.append(commands)
        self.finish()

    def _submit(self, signal: Handle | None = None, wait: bool = False) -> None:
        self._shared.enter("execution")
        queue = self._device.queue(*self._queue)
        self._device.submit(
            queue, self._held, after=self._after, signal=signal, wait=wait, synchronization2=self._second
        )
        self._held, self._after = [], signal
