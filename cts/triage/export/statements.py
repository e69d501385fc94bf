"""Writes the events of a trace as the statements of one C function."""

from collections.abc import Iterator

import msgspec

from cts.case.capabilities import Capabilities
from cts.case.program import Case
from cts.case.walk import Path, under_test, walk
from cts.drivers.adapter.promoted import PROMOTED
from cts.drivers.protocol import Mode
from cts.drivers.tracing import events as e
from cts.spec.formats import FORMATS
from cts.triage.export import opening
from cts.triage.export.checks import Checks, Tables
from cts.triage.export.declarations import Slot, declarations
from cts.triage.export.needs import Needs
from cts.triage.export.pruning import first_handle, owners, pruned, queues_in_use
from cts.triage.export.syntax import braces, byte_list, call, comment, string
from cts.triage.export.values import Writer

MARKER = "UNDER TEST"
SUBMISSION = "submission"
_NEWEST = (1, 4)
_SIZE = Slot("", "VkDeviceSize")


class Subject(msgspec.Struct, frozen=True):
    """What is being exported."""

    case: Case
    caps: Capabilities
    needs: Needs
    mode: Mode
    # It breaks a rule, or may.
    invalid: bool


def path_name(path: Path) -> str:
    return "step " + ".".join(map(str, path))


class Statements:
    def __init__(
        self, subject: Subject, events: list[e.Event], tables: Tables, checks: Checks | None
    ) -> None:
        self._subject, self._tables, self._checks = subject, tables, checks
        self._events, self._owners = pruned(events), owners(events)
        self._queues = queues_in_use(self._events)
        default = subject.caps.default_family
        # The default family chooses first.
        order = sorted(self._queues, key=lambda index: index != default)
        self._families = {index: "family" if index == default else f"family{index}" for index in order}
        scrubbed = {number for each in events if isinstance(each, e.Scrub) for number in each.numbers}
        self.writer = Writer(self._families, scrubbed, _has_integer_formats(subject.case))
        self._may_stage = {
            each.name
            for each in events
            if isinstance(each, e.Allocate)
            and (each.maybe_staged or "sparseBinding" in subject.needs.features)
        }
        self.staging = subject.mode == "run" and bool(self._may_stage)
        self._load_clears = any(
            under_test(site.step) and site.step.name.startswith("vkCmdBegin") for site in walk(subject.case)
        )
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
            lines += [*heading, *self.writer.before, *statements]
            self.writer.before.clear()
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
                yield opening.require(condition, reason)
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
            case e.Scrub(numbers):
                objects = [self.writer.variables[each] for each in numbers if each in self.writer.variables]
                for position, (address, size) in enumerate(objects):
                    note = " " + comment("The driver must have taken its copy.")
                    yield f"memset({address}, 0, {size});" + note * (position == 0)
            case e.Call():
                yield from self._call(event)

    def _open(self, event: e.OpenDevice) -> Iterator[str]:
        subject, first = self._subject, self._oldest_instance is None
        needs, caps, oldest = subject.needs, subject.caps, event.kind == "1.0"
        if oldest != self._oldest_instance:
            self._oldest_instance = oldest
            # A later version may allow what the case does wrong.
            newest = (1, 0) if oldest else caps.version if subject.invalid else _NEWEST
            yield f"open_instance({opening.version(newest)});"
            if needs.version > (1, 0) and not oldest:
                reason = "needs Vulkan {}.{}".format(*needs.version)
                yield opening.require(f"version >= {opening.version(needs.version)}", reason)
            if subject.mode == "submit":
                same = f"strcmp(properties.deviceName, {string(caps.identity.device_name)}) == 0"
                yield opening.require(same, "these commands may only be submitted to the null driver")
        if first:
            yield from opening.limits(needs, self.writer)
            protected = "protectedMemory" in needs.features
            for index, name in self._families.items():
                yield opening.family(name, index, caps, self._queues[index], protected, self.writer)
        yield from opening.device(event, self.writer, caps.layer is not None)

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
        function = declarations().functions[name]
        pairs = list(zip(event.arguments, function.parameters, strict=True))
        if name == "vkGetVideoSessionMemoryRequirementsKHR":
            # How many allocations a session needs is known only at run time.
            if event.arguments[-1] is None:
                yield call("bind_video_memory", [writer.value(*pair) for pair in pairs[:2]]) + ";"
            return
        tested = event.path is not None and name != "vkCmdExecuteCommands" and name.startswith("vkCmd")
        if tested and event.path is not None:
            yield "\n" + comment(f"{MARKER}: {path_name(event.path)}")
        elif self._load_clears and self._stage == "recording" and name.startswith("vkCmdBeginRender"):
            yield "\n" + comment(f"{MARKER}: any attachment with VK_ATTACHMENT_LOAD_OP_CLEAR")
        if not function.exported:
            self._load(event)
        arguments = [writer.value(*pair) for pair in pairs]
        for position, (value, slot) in enumerate(pairs):
            if tested and isinstance(value, int) and not arguments[position].startswith("VK_"):
                arguments[position] = f"{comment(slot.name)} {arguments[position]}"
        if name == "vkCreateImage":
            arguments[1] = f"supported_image({arguments[1]})"
        text = call(name, arguments)
        watched = self._subject.caps.layer and (event.submitting or event.path is not None)
        if event.result:
            text = f"{function.returns} {event.result.name} = {text}"
        elif function.returns == "VkResult":
            text = f"CHECK({text})"
        if watched:
            yield f"step = {string(SUBMISSION if event.path is None else path_name(event.path))};"
        yield text + ";"
        if watched:
            yield "step = NULL;"

    def _load(self, event: e.Call) -> None:
        name, device = event.function, self._owners[first_handle(event)]
        if self._loaded.get(name) != device:
            core = opening.version(PROMOTED.get(name, (1, 0)))
            declaration = "" if name in self._loaded else f"PFN_{name} "
            self.writer.before.append(f"{declaration}{name} = LOAD({device}, {name}, {core});")
            self._loaded[name] = device


def _has_integer_formats(case: Case) -> bool:
    """Whether a clear colour may be meant as integers, in an image's own format or in a view's."""
    images = [image for each in (*case.preceding, case) for image in each.images]
    return any(
        "MUTABLE_FORMAT" in image.flags
        or any(
            (part.numeric in ("UINT", "SINT") and part.name != "S") or part.bits == 64
            for part in FORMATS[image.format].components
        )
        for image in images
    )
