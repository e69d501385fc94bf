"""Runs valid cases together: all are seeded, then executed, then read back."""

from collections.abc import Callable

import msgspec

from cts.case.contents import guard_phase, memory_phase
from cts.case.observation import NO_MEMORY, ImageContents, Observation, Observed, Unsupported
from cts.case.program import Case, Path, Primary
from cts.case.subresources import is_depth_stencil
from cts.drivers.adapter.api import CannotRun, Handle, K, OutOfMemory
from cts.drivers.adapter.barriers import TO_HOST, record_barrier
from cts.drivers.adapter.device import Device
from cts.drivers.adapter.image_io import ImageIO
from cts.drivers.adapter.memory_io import read_range, seed_range
from cts.drivers.adapter.recorder import Recorder
from cts.drivers.adapter.resources import Resources
from cts.drivers.adapter.shared_objects import SharedObjects
from cts.drivers.adapter.threads import recorded_on_threads
from cts.drivers.plan import Plan, plan, primary_paths, queue_of

# The spellings that need command buffers of the case's own.
_OWN_BUFFER = frozenset({"threads", "one_time_submit"})


class _Job(msgspec.Struct):
    position: int
    resources: Resources
    plan: Plan
    # The family that seeds and reads back.
    home: int
    # It can share its command buffer with other cases.
    plain: bool


def run_batch(shared: SharedObjects, cases: list[Case]) -> list[Observation]:
    try:
        observations = _run_batch(shared, cases)
    except OutOfMemory:
        shared.staging.abandon()
        shared.device.vk.vkDeviceWaitIdle(shared.device.handle)
        observations = [NO_MEMORY] * len(cases)
    shared.end_batch()
    return observations


def _run_batch(shared: SharedObjects, cases: list[Case]) -> list[Observation]:
    results: dict[int, Observation] = {}
    by_home: dict[int, list[_Job]] = {}
    shared.enter("set-up")
    for position, case in enumerate(cases):
        try:
            job = _prepare(shared, position, case)
            by_home.setdefault(job.home, []).append(job)
        except CannotRun as lack:
            results[position] = Unsupported(str(lack))
        except OutOfMemory:
            results[position] = NO_MEMORY
        shared.staging.alive()
    for home, jobs in by_home.items():
        shared.staging.family = home
        shared.enter("set-up")
        for job in jobs:
            _seed(shared, job.resources)
        shared.staging.flush()
        _execute(shared, jobs, home)
        shared.enter("read-back")
        readers = [_read(shared, job) for job in jobs]
        shared.staging.flush()
        results.update((job.position, reader()) for job, reader in zip(jobs, readers, strict=True))
    return [results[position] for position in range(len(cases))]


def families_of(device: Device, case: Case) -> list[int]:
    """Those that execute the commands."""
    return sorted({queue_of(case, primary, device.default_family)[0] for primary in case.primaries})


def _prepare(shared: SharedObjects, position: int, case: Case) -> _Job:
    device = shared.device
    single = not case.explicit_primaries
    families = (
        [device.default_family if case.family is None else case.family]
        if single
        else families_of(device, case)
    )
    home = families[0]
    if len(families) > 1 or any(image.fetched or is_depth_stencil(image.format) for image in case.images):
        # Shaders, and copies of depth and stencil, need more than every family has.
        home = device.default_family
    plain = single and families == [home] and not case.synchronization2
    plain &= _OWN_BUFFER.isdisjoint(case.spellings)
    resources = Resources(shared.allocator, case, sorted({home, *families}))
    return _Job(position, resources, plan(case, device.default_family), home, plain)


def _seed(shared: SharedObjects, resources: Resources) -> None:
    seed = resources.case.seed
    for index, span in enumerate(resources.memories):
        seed_range(shared.staging, span, memory_phase(seed, index))
    for index, guards in resources.guards.items():
        for guard in guards:
            seed_range(shared.staging, guard, guard_phase(seed, index))
        ImageIO(shared.staging, shared.pipelines, resources, index).seed()


def _execute(shared: SharedObjects, jobs: list[_Job], home: int) -> None:
    device = shared.device
    if plain := [job for job in jobs if job.plain]:
        commands = device.begin(device.command_buffer(home))
        for job in plain:
            shared.enter("recording")
            Recorder(shared, job.resources, job.plan, commands, home).record(job.resources.case.commands, ())
        record_barrier(device.vk, commands, [TO_HOST])
        device.vk.vkEndCommandBuffer(commands)
        shared.enter("execution")
        device.submit(device.queue(home), [commands], wait=True)
    for job in jobs:
        if not job.plain:
            submit_case(shared, job.resources, job.plan)


def _read(shared: SharedObjects, job: _Job) -> Callable[[], Observed]:
    staging, resources = shared.staging, job.resources
    memories = [read_range(staging, span) for span in resources.memories]
    if not resources.images:
        return lambda: Observed([read() for read in memories])
    texels = {
        index: ImageIO(staging, shared.pipelines, resources, index).read(layouts)
        for index, layouts in job.plan.layouts.items()
    }
    guards = {index: [read_range(staging, each) for each in pair] for index, pair in resources.guards.items()}

    def image(index: int) -> ImageContents:
        return ImageContents(
            [read() for read in texels.get(index, ())], [read() for read in guards.get(index, ())]
        )

    return lambda: Observed(
        [read() for read in memories], [image(index) for index in range(len(resources.images))]
    )


def submit_case(shared: SharedObjects, resources: Resources, plan: Plan) -> None:
    """Returns when everything has run and the host can see the result."""
    device, vk, case = shared.device, shared.device.vk, resources.case
    submitter = _Submitter(shared, case.synchronization2)
    commands: Handle = None
    links: set[str] = set()
    threads = "threads" in case.spellings

    def record(path: Path, primary: Primary, again: Handle | None = None) -> Handle:
        shared.enter("recording")
        family, _ = queue_of(case, primary, device.default_family)
        made = again or device.command_buffer(family, own_pool=threads)
        once = "one_time_submit" in case.spellings and primary.times == 1
        device.begin(made, K.VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT * once)
        Recorder(shared, resources, plan, made, family).record(primary.commands, path)
        vk.vkEndCommandBuffer(made)
        return made

    recorded: dict[Path, Handle] = {}
    # A layer's messages are put down to the call that is being made, so under one the calls take turns.
    if threads and vk.makes_calls and not device.physical.instance.layer:
        with recorded_on_threads(vk):
            fresh = (each for each in primary_paths(case) if each[1].after not in ("reset", "begin"))
            recorded = {path: record(path, primary) for path, primary in fresh}
    for path, primary in primary_paths(case):
        family, index = queue_of(case, primary, device.default_family)
        if primary.after in ("reset", "begin") and commands is not None:
            submitter.finish()
            if primary.after == "reset":
                vk.vkResetCommandBuffer(
                    commands, K.VK_COMMAND_BUFFER_RESET_RELEASE_RESOURCES_BIT * (path[0] % 2)
                )
            record(path, primary, commands)
        else:
            commands = recorded.get(path) or record(path, primary)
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
