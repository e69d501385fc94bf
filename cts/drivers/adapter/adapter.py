"""Answers the parent's requests for one physical device."""

import traceback
from collections.abc import Callable, Iterator

from msgspec.structs import replace

from cts.case.capabilities import Capabilities, Identity, LayerIdentity
from cts.case.observation import Failed, Fatal, Observation, Observed, Unsupported
from cts.case.program import Case, DeviceKind
from cts.case.subresources import footprint
from cts.drivers.adapter.api import Api, CannotRun, K, OutOfMemory, VulkanError
from cts.drivers.adapter.batch import run_batch
from cts.drivers.adapter.capabilities import query_capabilities
from cts.drivers.adapter.crash_location import report_crash_locations
from cts.drivers.adapter.device import Device
from cts.drivers.adapter.heaps import HEAPS
from cts.drivers.adapter.instance import NEWEST, Instance, Listener
from cts.drivers.adapter.misuse import record_case
from cts.drivers.adapter.physical import PhysicalDevice
from cts.drivers.adapter.shared_objects import SharedObjects
from cts.drivers.protocol import Mode, Observations, Options, Request

# What one batch may hold at a time. Vulkan promises 4096 allocations, and some are kept idle.
_BATCH_BYTES = 24 << 20
_BATCH_ALLOCATIONS = 1024
# The part of each heap for the one worker that may exceed its share. The shares add up to the rest.
_ALL_MEMORY = 0.75


class Adapter:
    def __init__(self, options: Options, progress: Callable[[str], None], loader: Api | None = None) -> None:
        self.options, self._progress = options, progress
        self._loader, self.listener = loader or Api(), Listener()
        self._instance = Instance(self._loader, options, self.listener)
        self._instances = {(False, False): self._instance}
        self._shared: dict[tuple[DeviceKind, bool, bool], SharedObjects] = {}
        self._stage = "set-up"
        if self.layer:
            report_crash_locations()

    @property
    def layer(self) -> LayerIdentity | None:
        return self._instance.layer

    def identities(self) -> list[Identity]:
        return [
            PhysicalDevice(self._instance, index).identity()
            for index in range(len(self._instance.physical_devices))
        ]

    def layers(self) -> list[str]:
        return PhysicalDevice(self._instance, 0).layers() if self._instance.physical_devices else []

    def capabilities(self) -> Capabilities:
        shared = self.shared("default")
        found = query_capabilities(shared.device)
        shared.end_batch()
        return found

    def shared(self, kind: DeviceKind, foreign: bool = False, hazards: bool = False) -> SharedObjects:
        """A `foreign` one has a second VkDevice of the same kind. `hazards` has the layer look for them."""
        if (kind, foreign, hazards) not in self._shared:
            if (key := (kind == "1.0", hazards)) not in self._instances:
                options = replace(self.options, synchronization_validation=True) if hazards else self.options
                newest = (1, 0) if kind == "1.0" else NEWEST
                self._instances[key] = Instance(self._loader, options, self.listener, newest)
            device = Device(PhysicalDevice(self._instances[key], self.options.device or 0), kind)
            self._shared[kind, foreign, hazards] = SharedObjects(device, self._report)
        return self._shared[kind, foreign, hazards]

    def _report(self, stage: str) -> None:
        self._stage, self.listener.submitting = stage, stage == "execution"
        self._progress(stage)

    def serve(self, request: Request) -> Observations:
        """After an error, objects may be pending or half made, so the process does not go on."""
        try:
            if request.mode == "run":
                HEAPS.share = _ALL_MEMORY if request.all_memory and request.share else request.share
                observations = self._run(request.cases)
                if request.all_memory and sum(HEAPS.held.values()) > _BATCH_BYTES:
                    self._free_memory()
                return Observations(observations)
            if refusal := self._refusal(request.mode):
                return Observations([Failed(refusal)] * len(request.cases))
            return Observations([self._record(case, request.mode == "submit") for case in request.cases])
        except VulkanError as error:
            result: Observation = Failed(f"{error} during {self._stage}")
            if error.code == K.VK_ERROR_DEVICE_LOST:
                result = Fatal("device_lost", str(error), self._stage)
            elif isinstance(error, OutOfMemory):
                result = Unsupported(f"{error} during {self._stage}", lost=True)
        except Exception:
            result = Failed(traceback.format_exc())
        return Observations([result], final=True)

    def _free_memory(self) -> None:
        for shared in self._shared.values():
            shared.allocator.trim(0)
            shared.staging.free()

    def _refusal(self, mode: Mode) -> str | None:
        kind = self.shared("default").device.physical.properties.deviceType
        if kind != K.VK_PHYSICAL_DEVICE_TYPE_CPU and not self.options.null:
            return "the driver of a GPU is never given unchecked commands"
        if mode == "submit" and not self.options.null:
            return "only the null driver is given unchecked commands to submit"
        return None if self.layer else "unchecked commands are only recorded under a validation layer"

    def _record(self, case: Case, submit: bool) -> Observation:
        for earlier in case.preceding:
            self._record(earlier, submit)
        hazards = case.barriers == "explicit"
        shared = self.shared(case.device, hazards=hazards)
        self.listener.take()
        self.listener.dropping = True
        try:
            record_case(shared, lambda: self.shared(case.device, True, hazards), case, submit)
        except CannotRun as lack:
            return Unsupported(str(lack))
        except VulkanError as error:
            # A layer that refuses a submission has said what it has to say.
            if error.code != K.VK_ERROR_VALIDATION_FAILED_EXT or self._stage != "execution":
                raise
        finally:
            self.listener.dropping = False
            shared.enter("clean-up")
            shared.end_batch()
            if other := self._shared.get((case.device, True, hazards)):
                other.end_batch()
        return Observed(messages=self.listener.take())

    def _run(self, cases: list[Case]) -> list[Observation]:
        everything = [each for case in cases for each in (*case.preceding, case)]
        results: dict[int, Observation] = {}
        for positions in self._batches(everything):
            shared = self.shared(everything[positions[0]].device)
            observations = run_batch(shared, [everything[position] for position in positions])
            if (messages := self.listener.take()) and isinstance(observations[0], Observed):
                observations[0] = replace(observations[0], messages=messages)
            results.update(zip(positions, observations, strict=True))
        wanted, position = [], -1
        for case in cases:
            position += len(case.preceding) + 1
            wanted.append(results[position])
        return wanted

    def _batches(self, cases: list[Case]) -> Iterator[list[int]]:
        """Positions of cases that can run together. Under a layer each is alone, to own its messages."""
        for kind in dict.fromkeys(case.device for case in cases):
            batch: list[int] = []
            size = allocations = 0
            for position, case in enumerate(cases):
                if case.device != kind:
                    continue
                needed = footprint(case)
                if batch and (size + needed > _BATCH_BYTES or allocations > _BATCH_ALLOCATIONS or self.layer):
                    yield batch
                    batch, size, allocations = [], 0, 0
                batch.append(position)
                size, allocations = size + needed, allocations + len(case.memories) + len(case.images)
            yield batch
