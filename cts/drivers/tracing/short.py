"""Runs one case for the short reproducer: seeding, the commands and read-back share a command buffer.

Resources and commands are the adapter's own. Only the way to and from the host is simpler than a batch's:
there are no guard bytes and no shaders, and one buffer holds the contents both before and after.
"""

from itertools import chain
from math import lcm

from msgspec.structs import replace

from cts.case.program import Case
from cts.case.resources import TRANSFER, Buffer
from cts.case.step import Use
from cts.case.subresources import parts
from cts.drivers.adapter.api import CannotRun, Handle, K
from cts.drivers.adapter.barriers import EVERYTHING, FULL, TO_HOST, record_barrier
from cts.drivers.adapter.batch import families_of, submit_case
from cts.drivers.adapter.image_io import copy_region, whole
from cts.drivers.adapter.memory_io import copy_bytes
from cts.drivers.adapter.recorder import Recorder
from cts.drivers.adapter.resources import Resources
from cts.drivers.adapter.shared_objects import SharedObjects
from cts.drivers.plan import Dependency, Plan, Subresources, plan, seeded_layout
from cts.drivers.tracing import events as e
from cts.drivers.tracing.call_log import CallLog


def run_short(shared: SharedObjects, log: CallLog, case: Case, compared: bool) -> None:
    """Unless the result is `compared`, nothing is seeded or read back."""
    device, vk, family = shared.device, shared.device.vk, families_of(shared.device, case)[0]
    planned = plan(case, device.default_family)
    # The plan takes seeding to have finished, and here it is earlier in the same command buffer.
    barriers = {
        path: [replace(each, before=each.before or EVERYTHING) for each in dependencies]
        for path, dependencies in planned.barriers.items()
    }

    def begin() -> Handle:
        return device.begin(device.command_buffer(family))

    def finish(commands: Handle) -> None:
        if compared:
            record_barrier(vk, commands, [TO_HOST])
        vk.vkEndCommandBuffer(commands)
        shared.enter("execution")
        device.submit(device.queue(family), [commands], synchronization2=case.synchronization2)
        vk.vkQueueWaitIdle(device.queue(family))

    shared.enter("set-up")
    contents = _Contents(shared, log, case, family, compared)
    resources = contents.resources
    log.events.append(e.Seed(contents.places))
    contents.copy_rows(to_image=True)
    shared.enter("recording")
    if not case.explicit_primaries and "one_time_submit" not in case.spellings:
        contents.upload(commands := begin())
        Recorder(shared, resources, Plan(barriers), commands, family).record(case.commands, ())
        contents.download(commands, planned.layouts)
        finish(commands)
    else:
        if case.images or contents.copied:
            contents.upload(commands := begin())
            finish(commands)
        submit_case(shared, resources, planned)
        if contents.copied:
            contents.download(commands := begin(), planned.layouts)
            finish(commands)
    contents.copy_rows(to_image=False)
    defined = [each for each in contents.places if not each.aspect or each.index in planned.layouts]
    log.events.append(e.Compare(defined))


class _Contents:
    """Creates the resources, and moves their contents to and from the places where the host sees them."""

    def __init__(self, shared: SharedObjects, log: CallLog, case: Case, family: int, compared: bool) -> None:
        self._vk, self._case = shared.device.vk, case
        if compared and any(image.fetched for image in case.images):
            raise CannotRun("only a shader can read this image")
        buffers = list(case.buffers)
        staged = [index for index in range(len(case.memories)) if compared and _staged(shared, case, index)]
        # By memory, a buffer that covers it.
        self._windows = {index: _window(buffers, case, index) for index in staged}
        created = with_plain_memory(replace(case, buffers=tuple(buffers)), compared)
        self.resources = Resources(shared.allocator, created, [family], observed=False)
        self.places: list[e.Place] = []
        # By memory and by image, the regions that lie in the staging buffer.
        self._offsets: dict[int, int] = {}
        self._regions: dict[int, Handle] = {}
        # By mapped image, where each of its parts is.
        self._starts: dict[int, list[int]] = {}
        if compared:
            self._place(shared, log)

    @property
    def copied(self) -> bool:
        return bool(self._offsets or self._regions or self._starts)

    def _place(self, shared: SharedObjects, log: CallLog) -> None:
        case, size, staged = self._case, 0, []
        for index, image in enumerate(case.images):
            if image.blank:
                continue
            regions, starts = [], []
            for part in parts(image):
                size += -size % lcm(4, part.layout.size)
                regions.append(copy_region(image, part, size))
                starts.append(size)
                size += part.size
                if part.level == image.levels - 1:
                    staged.append(e.Place("", index, starts[-image.levels :], size, part.aspect))
            if image.mapped:
                self._starts[index] = starts
            else:
                self._regions[index] = self._vk.array("VkBufferImageCopy", regions)
        for index, (memory, span) in enumerate(zip(case.memories, self.resources.memories, strict=True)):
            if index in self._windows:
                self._offsets[index] = start = size + -size % 16
                size = start + memory.size
                staged.append(e.Place("", index, [start], size))
            else:
                self.places.append(e.Place(log.name_of(span.allocation.handle), index, [0], memory.size))
        if staged:
            self._staging, self._host = shared.allocator.host_buffer(size, TRANSFER)
            self.places += [replace(each, allocation=log.name_of(self._host.handle)) for each in staged]

    def copy_rows(self, to_image: bool) -> None:
        for index, starts in self._starts.items():
            for part, start in zip(parts(self._case.images[index]), starts, strict=True):
                self.resources.allocator.copy_rows(
                    self.resources.mapped[index], part, self._host, start, to_image
                )

    def upload(self, commands: Handle) -> None:
        for index, image in enumerate(self._case.images):
            if image.reuses is None:
                [move] = whole(index, image, seeded_layout(image))
                self._transition(commands, [move])
                if regions := self._regions.get(index):
                    target = self.resources.images[index], K.VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL
                    self._vk.vkCmdCopyBufferToImage(commands, self._staging, *target, len(regions), regions)
                    self._transition(commands, [replace(move, old_layout=move.new_layout)])
        self._copy_memories(commands, to_host=False)

    def download(self, commands: Handle, layouts: dict[int, list[Subresources]]) -> None:
        for index, now in layouts.items():
            if index in self._starts:
                self._transition(commands, [replace(each, new_layout="GENERAL") for each in now])
            if regions := self._regions.get(index):
                self._transition(commands, [replace(each, new_layout="TRANSFER_SRC_OPTIMAL") for each in now])
                source = self.resources.images[index], K.VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL
                self._vk.vkCmdCopyImageToBuffer(commands, *source, self._staging, len(regions), regions)
        self._copy_memories(commands, to_host=True)

    def _copy_memories(self, commands: Handle, to_host: bool) -> None:
        vk = self._vk
        if self._offsets and to_host:
            record_barrier(vk, commands, [FULL])
        for index, offset in self._offsets.items():
            ends = [(self._staging, offset), (self.resources.buffers[self._windows[index]], 0)]
            source, target = reversed(ends) if to_host else ends
            copy_bytes(vk, commands, source, target, self._case.memories[index].size)
        if self._offsets and not to_host:
            record_barrier(vk, commands, [FULL])

    def _transition(self, commands: Handle, moves: list[Subresources]) -> None:
        dependencies = [Dependency(EVERYTHING, Use.ANY, move) for move in moves]
        record_barrier(self._vk, commands, dependencies, self.resources)


def with_plain_memory(case: Case, compared: bool) -> Case:
    """Memory that ends with a buffer takes its size from that buffer's requirements alone, and memory
    that is not `compared` need not be mappable.
    """
    ends = {(each.memory, each.offset + each.size) for each in case.buffers}
    memories = [
        replace(each, size=0 if (index, each.size) in ends else each.size, staged=each.staged or not compared)
        for index, each in enumerate(case.memories)
    ]
    return replace(case, memories=tuple(memories))


def _staged(shared: SharedObjects, case: Case, index: int) -> bool:
    """The short form maps only coherent memory, and flushes nothing."""
    memory, physical = case.memories[index], shared.device.physical
    if memory.type is None:
        return memory.staged or not physical.unified
    return memory.staged or "HOST_COHERENT" not in physical.memory_types[memory.type].flags


def _window(buffers: list[Buffer], case: Case, memory: int) -> int:
    """A buffer through which copies reach all of the memory. It is added to `buffers` if there is none."""
    size = case.memories[memory].size
    for index, each in enumerate(buffers):
        if (each.memory, each.offset, each.size) == (memory, 0, size) and set(TRANSFER) <= set(each.usage):
            return index
    # Address flags speak for every buffer over their range, so the new one must be like the others.
    usages = {
        each.usage for each in buffers if memory in (each.memory, *(bind.memory for bind in each.binds))
    }
    addressed = [each for each in usages if "SHADER_DEVICE_ADDRESS" in each]
    if case.memories[memory].dedicated or (addressed and len(usages) > 1):
        raise CannotRun("no buffer can be added to copy from this memory")
    buffers.append(Buffer(size, memory, usage=tuple(dict.fromkeys(chain(TRANSFER, *addressed)))))
    return len(buffers) - 1
