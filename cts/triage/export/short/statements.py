"""Writes the events of a trace as the statements of the short form's `main`."""

from collections.abc import Callable, Iterator
from itertools import takewhile
from typing import Any

from msgspec.structs import replace

from cts.drivers.tracing import events as e
from cts.spec.commands import PROMOTED
from cts.triage.export.declarations import Slot, declarations
from cts.triage.export.pruning import owners, pruned, queues_in_use
from cts.triage.export.short import checks, device
from cts.triage.export.subject import NeedsFullForm, Subject
from cts.triage.export.syntax import braces, byte_list, call
from cts.triage.export.values import Writer, copy_rows

_SIZE = Slot("", "VkDeviceSize")
_ALL_COMMANDS, _RESET_COMMAND_BUFFER = 0x10000, 2
# What vkGetPhysicalDeviceImageFormatProperties takes, and the limit that it gives for each member.
_IMAGE_KIND = ("format", "imageType", "tiling", "usage", "flags")
_IMAGE_LIMITS = {
    "mipLevels": "<= limits.maxMipLevels",
    "arrayLayers": "<= limits.maxArrayLayers",
    "samples": "& limits.sampleCounts",
}


class Statements:
    """`watchdog` sets an alarm for the commands. For `warnings_fail`, see `checks.compare`."""

    def __init__(
        self, subject: Subject, events: list[e.Event], watchdog: bool, warnings_fail: bool | None
    ) -> None:
        self._subject, self._watchdog, self._warnings_fail = subject, watchdog, warnings_fail
        # The end of the process frees everything.
        events = pruned(list(takewhile(lambda each: each != e.Stage("clean-up"), events)))
        self._owners, queues = owners(events), queues_in_use(events)
        if len(queues) != 1:
            raise NeedsFullForm("it uses several queue families")
        [(self._family, self._queues)] = queues.items()
        self.writer = Writer(subject.case, events, {self._family: "family"})
        self._portability = any(map(device.is_portability, e.only(events, e.OpenDevice)))
        self._version = device.version_for(subject, self._portability)
        allocations = e.only(events, e.Allocate)
        self._devices = {each.name: each.device for each in allocations}
        # Some allocation has a pNext chain.
        self.chained = any(e.pointee(each.info)["pNext"] for each in allocations)
        self._made: set[str] = set()
        begun = [each.handle for each in e.only(events, e.Call) if each.function == "vkBeginCommandBuffer"]
        self._recorded_once = len(set(begun)) == len(begun)
        self.lines: list[str] = []
        # The lines from the first call under test to the last.
        self.tested = slice(0, 0)
        # The type of each handle and address, for passing them to a function.
        self.types: dict[str, str] = {}
        writers: dict[type, Callable[[Any], Iterator[str]]] = {
            e.Stage: self._enter,
            e.OpenDevice: self._open,
            e.Let: lambda event: iter([f"VkDeviceSize {event.name} = {event.expression};"]),
            e.Require: lambda event: iter([f"REQUIRE({event.condition});"]),
            e.Allocate: self._allocate,
            e.Write: self._write,
            e.CopyRows: self._copy_rows,
            e.Seed: self._seed,
            e.Compare: self._compare,
            e.Scrub: self.writer.scrub,
            e.Call: self._call,
        }
        for event in events:
            start = len(self.lines)
            for statement in writers[type(event)](event):
                self.lines += [*self.writer.declarations(), statement]
            follows = type(event) is e.Scrub and self.tested.stop == start
            if follows or (type(event) is e.Call and subject.tests(event)):
                self.tested = slice(self.tested.start or start, len(self.lines))

    def _first(self, name: str) -> bool:
        new = name not in self._made
        self._made.add(name)
        return new

    def _enter(self, event: e.Stage) -> Iterator[str]:
        if event.name != "execution" and self._first(event.name):
            yield ""
            if event.name == "recording" and self._watchdog:
                yield "alarm(TIMEOUT_SECONDS);"

    def _open(self, event: e.OpenDevice) -> Iterator[str]:
        subject, where = self._subject, (self._family, self._queues, self._version, self.writer)
        if self._first("instance"):
            yield from device.instance(subject, self._version, self._portability)
            yield from device.family(subject, *where)
        self.types[event.name] = "VkDevice"
        yield device.device(subject, event, *where)

    def _allocate(self, event: e.Allocate) -> Iterator[str]:
        info, value = e.pointee(event.info), self.writer.value
        size, (types, flags) = (
            value(info["allocationSize"], _SIZE),
            info["memoryTypeIndex"].text.rsplit(", ", 1),
        )
        needs = size.removesuffix(".size")
        if types != f"{needs}.memoryTypeBits":
            needs = f"(VkMemoryRequirements){{.size = {size}, .memoryTypeBits = {types}}}"
        chain = [value(info["pNext"], Slot("pNext", "void", True))] * self.chained
        allocation = call("allocate", ["gpu", event.device, needs, flags, *chain])
        yield f"VkDeviceMemory {event.name} = {allocation};"

    def _map(self, allocation: str) -> Iterator[str]:
        if self._first(name := checks.mapped(allocation)):
            owner = self._devices[allocation]
            yield f"uint8_t *{name};"
            yield f"CHECK(vkMapMemory({owner}, {allocation}, 0, VK_WHOLE_SIZE, 0, (void **)&{name}));"

    def _write(self, event: e.Write) -> Iterator[str]:
        """Only a constant of the adapter's is written in this way."""
        assert isinstance(event.source, e.Literal) and event.offset == 0
        yield from self._map(event.memory)
        data = event.source.data
        yield f"memcpy({checks.mapped(event.memory)}, (uint8_t[]){braces(byte_list(data))}, {len(data)});"

    def _copy_rows(self, event: e.CopyRows) -> Iterator[str]:
        yield from self._map(event.bound[0])
        yield copy_rows(event, self.writer, checks.mapped)

    def _seed(self, event: e.Seed) -> Iterator[str]:
        for place in event.places:
            yield from self._map(place.allocation)
        yield from checks.seed(self._subject, event.places)

    def _compare(self, event: e.Compare) -> Iterator[str]:
        if event.places:
            yield from ["alarm(0);"] * self._watchdog + ["", "size_t failures = 0;"]
            yield from checks.compare(self._subject, event.places, self._warnings_fail)

    def _call(self, event: e.Call) -> Iterator[str]:
        name, writer = event.function, self.writer
        if name == "vkGetVideoSessionMemoryRequirementsKHR":
            # How many allocations a session needs is known only at run time.
            if event.arguments[-1] is None:
                yield call("bind_video_memory", ["gpu", *writer.arguments(event)[:2]]) + ";"
            return
        if (
            name == "vkCmdPipelineBarrier"
            and event.arguments[1] == _ALL_COMMANDS
            and not any(event.arguments[4:8])
        ):
            yield from self._image_barriers(event)
            return
        self.types |= {each.name: each.type for each in event.outputs}
        linked = declarations().functions[name].exported or (
            not name[-3:].isupper() and PROMOTED.get(name, (1, 1)) <= min(self._version, device.LINKED)
        )
        if not linked and self._first(name):
            exported = name + "KHR" * (PROMOTED.get(name, (1, 0)) > self._version)
            owner = self._owners[event.handle]
            yield f'PFN_{name} {name} = (PFN_{name})vkGetDeviceProcAddr({owner}, "{exported}");'
        if name == "vkCreateCommandPool" and self._recorded_once:
            event = _without_reset(event)
        arguments = writer.arguments(event, self._subject.tests(event))
        if name == "vkCreateImage" and self._subject.mode != "submit":
            yield from self._require_image(arguments[1].lstrip("&"), e.pointee(event.arguments[1]))
        if self._subject.mode != "run" and event.path is not None and name.startswith("vkCmd"):
            yield from ("dropping = VK_TRUE;", writer.statement(event, arguments), "dropping = VK_FALSE;")
        else:
            yield writer.statement(event, arguments)

    def _image_barriers(self, event: e.Call) -> Iterator[str]:
        """A barrier that waits for all commands is only there to change a layout."""
        slots, value = declarations().structures["VkImageMemoryBarrier"], self.writer.value
        for position in range(len(event.arguments[-1].items)):  # type: ignore[union-attr]
            members = e.pointee(event.arguments[-1], position)
            image, covered, old, new = (
                value(members[name], slots[name])
                for name in ("image", "subresourceRange", "oldLayout", "newLayout")
            )
            covered = self.writer.constant("range", "VkImageSubresourceRange", covered)
            yield call("barrier", [event.handle, image, covered, old, new]) + ";"

    def _require_image(self, info: str, members: dict[str, Any]) -> Iterator[str]:
        if self._first(info):
            if self._first("limits"):
                yield "VkImageFormatProperties limits;"
            kind = [f"{info}.{name}" for name in _IMAGE_KIND]
            yield f"CHECK({call('vkGetPhysicalDeviceImageFormatProperties', ['gpu', *kind, '&limits'])});"
            terms = [f"{info}.{name} {test}" for name, test in _IMAGE_LIMITS.items() if members[name] > 1]
            if terms:
                yield f"REQUIRE({' && '.join(terms)});"


def _without_reset(event: e.Call) -> e.Call:
    """The adapter's command pools allow resets, which few cases make."""
    owner, info, *rest = event.arguments
    members = e.pointee(info)
    plain = e.Members(members | {"flags": members["flags"] & ~_RESET_COMMAND_BUFFER})
    return replace(event, arguments=[owner, e.Pointer(-1, "VkCommandPoolCreateInfo", [plain], False), *rest])
