"""Writes the events of a trace as the statements of one C function."""

from collections.abc import Iterator

from msgspec.structs import replace

from cts.case.walk import Path
from cts.drivers.tracing import events as e
from cts.spec.commands import PROMOTED
from cts.triage.export.declarations import Slot, declarations
from cts.triage.export.full import device as setup
from cts.triage.export.full.checks import Checks, Tables
from cts.triage.export.pruning import owners, pruned, queues_in_use
from cts.triage.export.subject import Subject
from cts.triage.export.syntax import braces, byte_list, call, comment, string
from cts.triage.export.values import Writer, copy_rows

MARKER = "UNDER TEST"
SUBMISSION = "submission"
_NEWEST = (1, 4)
_SIZE = Slot("", "VkDeviceSize")


def path_name(path: Path) -> str:
    return "step " + ".".join(map(str, path))


class Statements:
    def __init__(
        self, subject: Subject, events: list[e.Event], tables: Tables, checks: Checks | None
    ) -> None:
        self._subject, self._tables, self._checks = subject, tables, checks
        self._owners = owners(events)
        self._events = pruned([self._with_sparse_queue(each) for each in events])
        self._queues = queues_in_use(self._events)
        default = subject.caps.default_family
        # The default family chooses first.
        order = sorted(self._queues, key=lambda index: index != default)
        self._families = {index: "family" if index == default else f"family{index}" for index in order}
        self.writer = Writer(subject.case, events, self._families)
        self._may_stage = {
            each.name
            for each in e.only(events, e.Allocate)
            if each.maybe_staged or "sparseBinding" in subject.needs.features
        }
        self.staging = subject.mode == "run" and bool(self._may_stage)
        # What the program has been told so far.
        self._stage = ""
        self._oldest_instance: bool | None = None
        self._staging_family: int | None = None
        self._loaded: dict[str, str] = {}

    def write(self) -> str:
        lines = []
        for event in self._events:
            statements = list(self._event(event))
            heading = [statements.pop(0)] if statements and statements[0].startswith("\n") else []
            lines += [*heading, *self.writer.declarations(), *statements]
        return "\n".join(lines).strip()

    def _event(self, event: e.Event) -> Iterator[str]:
        match event:
            case e.Stage(name) if name != self._stage:
                self._stage = name
                yield f"\nstage = {string(name)};"
                if name == "set-up" and self._subject.caps.layer and self._subject.case.preceding:
                    yield "message_count = 0; " + comment("Only the last case is judged.")
            case e.OpenDevice():
                yield from self._open(event)
            case e.Let(name, expression):
                yield f"const VkDeviceSize {name} = {expression};"
            case e.Require(condition, reason):
                yield setup.require(condition, reason)
            case e.Allocate():
                yield self._allocate(event)
            case e.Write(source=e.Pattern(size=0)) | e.Read(size=0):
                pass
            case e.Write():
                yield from self._choose_staging_family(event)
                yield self._write(event)
            case e.Read() if self._checks:
                yield from self._choose_staging_family(event)
                where = self.writer.value(event.offset, _SIZE), self.writer.value(event.size, _SIZE)
                yield from self._checks.of(event, *where)
            case e.CopyRows(bound=(bound, _), packed=(packed, _)):
                yield f"synchronize(&{bound}, vkInvalidateMappedMemoryRanges);"
                yield copy_rows(event, self.writer, lambda name: f"host_view(&{name})")
                yield f"synchronize(&{bound if event.to_image else packed}, vkFlushMappedMemoryRanges);"
            case e.Scrub():
                yield from self.writer.scrub(event)
            case e.Call():
                yield from self._call(event)

    def _open(self, event: e.OpenDevice) -> Iterator[str]:
        subject, first = self._subject, self._oldest_instance is None
        needs, caps, oldest = subject.needs, subject.caps, event.kind == "1.0"
        if oldest != self._oldest_instance:
            self._oldest_instance = oldest
            # A later version may allow what the case does wrong.
            newest = (1, 0) if oldest else caps.version if subject.invalid else _NEWEST
            yield f"open_instance({setup.version(newest)});"
            if needs.version > (1, 0) and not oldest:
                reason = "needs Vulkan {}.{}".format(*needs.version)
                yield setup.require(f"version >= {setup.version(needs.version)}", reason)
            if subject.mode == "submit":
                same = f"strcmp(properties.deviceName, {string(caps.identity.device_name)}) == 0"
                yield setup.require(same, "these commands may only be submitted to the null driver")
        if first:
            yield from setup.limits(needs, self.writer)
            protected = "protectedMemory" in needs.features
            for index, name in self._families.items():
                yield setup.family(name, index, caps, self._queues[index], protected, self.writer)
        yield from setup.device(event, self.writer, caps.layer is not None)

    def _allocate(self, event: e.Allocate) -> str:
        arguments = [event.device, self.writer.value(event.info, Slot("pAllocateInfo", "", True))]
        if self.staging:
            staged = f"{comment('staged')} {str(event.staged).lower()}"
            arguments[1:1] = [staged, self.writer.value(event.owner, Slot("owner", "VkBuffer"))]
        return f"Memory {event.name} = {call('allocate', arguments)};"

    def _choose_staging_family(self, event: e.Read | e.Write) -> Iterator[str]:
        if self.staging and event.memory in self._may_stage and event.family != self._staging_family:
            self._staging_family = event.family
            yield f"staging_family = {self._families[event.family]};"

    def _write(self, event: e.Write) -> str:
        start = [f"&{event.memory}", self.writer.value(event.offset, _SIZE)]
        match event.source:
            case e.Texels(seed, index, image, part):
                return call("seed_texels", [*start, self._tables.part(seed, index, image, part)]) + ";"
            case e.Pattern(size, phase):
                return (
                    call("seed_memory", [*start, self.writer.value(size, _SIZE), f"pattern({phase})"]) + ";"
                )
            case e.Literal(data):
                return (
                    call("write_memory", [*start, f"(uint8_t[]){braces(byte_list(data))}", str(len(data))])
                    + ";"
                )

    def _call(self, event: e.Call) -> Iterator[str]:
        name, writer = event.function, self.writer
        if name == "vkGetVideoSessionMemoryRequirementsKHR":
            # How many allocations a session needs is known only at run time.
            if event.arguments[-1] is None:
                yield call("bind_video_memory", writer.arguments(event)[:2]) + ";"
            return
        if tested := self._stage == "recording" and self._subject.tests(event):
            what = "any attachment with VK_ATTACHMENT_LOAD_OP_CLEAR"
            yield "\n" + comment(f"{MARKER}: {what if event.path is None else path_name(event.path)}")
        if not declarations().functions[name].exported:
            yield from self._load(event)
        arguments = writer.arguments(event, tested)
        if name == "vkCreateImage":
            arguments[1] = f"supported_image({arguments[1]})"
        if watched := self._subject.caps.layer and (event.submitting or event.path is not None):
            yield f"step = {string(SUBMISSION if event.path is None else path_name(event.path))};"
        yield writer.statement(event, arguments)
        if watched:
            yield "step = NULL;"

    def _load(self, event: e.Call) -> Iterator[str]:
        name, device = event.function, self._owners[event.handle]
        if self._loaded.get(name) != device:
            core = setup.version(PROMOTED.get(name, (1, 0)))
            declaration = "" if name in self._loaded else f"PFN_{name} "
            yield f"{declaration}{name} = LOAD({device}, {name}, {core});"
            self._loaded[name] = device

    def _with_sparse_queue(self, event: e.Event) -> e.Event:
        """Which family binds is for each device to say, even where it was the usual one."""
        if not (isinstance(event, e.Call) and event.function == "vkQueueBindSparse"):
            return event
        queue = e.Expression(f"sparse_queue({self._owners[event.handle]})")
        return replace(event, arguments=[queue, *event.arguments[1:]])
