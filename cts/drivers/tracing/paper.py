"""The Api and the Allocator of a VkDevice that exists only on paper."""

from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any

from cts.case.contents import Run
from cts.case.data import Flags
from cts.case.resources import Image
from cts.drivers.adapter.api import Api, Handle, ffi, signature_of
from cts.drivers.adapter.device import Device
from cts.drivers.adapter.instance import Listener
from cts.drivers.adapter.memory import Allocation, Allocator, allocate_info
from cts.drivers.tracing import events as e
from cts.drivers.tracing.notebook import Notebook
from cts.drivers.tracing.symbols import text_of
from cts.spec.enums import MEMORY_PROPERTY


class Session(Notebook):
    """A notebook that knows what the adapter is busy with."""

    def __init__(self, wanted: frozenset[str]) -> None:
        super().__init__()
        # The features to enable, and those of the device that is being created.
        self.wanted = self.enabled = wanted
        self.kind = "default"
        self.listener = Listener()
        self.staging_family: Callable[[], int] = lambda: 0


class TracedApi(Api):
    """For the loader and instances, whose calls are real. It notes structures, for vkCreateDevice."""

    def __init__(self, session: Session, real: Api | None = None) -> None:
        real = real or Api()
        super().__init__(real._lookup, real._version)
        self.session = session

    def of_instance(self, instance: Handle, version: tuple[int, int]) -> Api:
        return TracedApi(self.session, Api().of_instance(instance, version))

    def of_device(self, device: Handle, version: tuple[int, int]) -> Api:
        return PaperApi(self.session)

    def features_to_enable(self, usable: frozenset[str]) -> frozenset[str]:
        self.session.enabled = usable & self.session.wanted
        return self.session.enabled

    def struct(self, name: str, /, **fields: Any) -> Handle:
        return self.session.keep(super().struct(name, **fields), name, fields)

    def array(self, name: str, items: Sequence[Any] | int) -> Handle:
        return self.session.keep(super().array(name, items), name, items)

    def output(self, kind: str, function: str, *arguments: Any) -> Handle:
        if function != "vkCreateDevice":
            return super().output(kind, function, *arguments)
        session = self.session
        name = session.name(kind)
        session.events.append(
            e.OpenDevice(name, session.kind, sorted(session.enabled), session.value(arguments[1]))
        )
        return session.handle(kind, name)


class PaperApi(TracedApi):
    """For a device. No call is made: each is written down and succeeds."""

    def has(self, name: str) -> bool:
        return True

    def stand_in(self, kind: Any) -> Any:
        return {Allocator: PaperAllocator}[kind]

    def _load(self, name: str) -> Callable[..., Any]:
        returned = signature_of(name).result

        def call(*arguments: Any) -> Any:
            if returned.kind != "primitive":
                self._note(name, arguments)
                return 0
            result = e.Output(self.session.name(name.removeprefix("vkGet")), returned.cname)
            self._note(name, arguments, result=result)
            return self.session.symbol(result.name)

        return call

    def _note(
        self, name: str, arguments: Sequence[Any], *last: e.Output, result: e.Output | None = None
    ) -> None:
        session, listener = self.session, self.session.listener
        values = [*(session.value(each) for each in arguments), *last]
        session.events.append(e.Call(name, values, result, listener.path, listener.submitting))

    def output(self, kind: str, function: str, *arguments: Any) -> Handle:
        session, ctype = self.session, ffi.typeof(kind)
        name = session.name("Needs" if kind == "VkMemoryRequirements" else kind)
        self._note(function, arguments, e.Output(name, kind))
        if ctype.kind != "struct":
            return session.handle(kind, name)
        return SimpleNamespace(**{field: session.symbol(f"{name}.{field}") for field, _ in ctype.fields})

    def data(self, run: Run) -> Handle:
        return self.session.keep_data(run)

    def scrub(self, *objects: Handle) -> None:
        self.session.events.append(e.Scrub([self.session.number_of(each) for each in objects if each]))


class PaperAllocator(Allocator):
    """Leaves each decision that depends on the device to a function of the exported program.

    A memory type is a position in the notebook's list of expressions.
    """

    def __init__(self, device: Device) -> None:
        super().__init__(device)
        assert isinstance(device.vk, PaperApi)
        self.session = device.vk.session
        self._mapped: set[int] = set()
        self._staged: set[int] = set()

    def _type(self, expression: str) -> int:
        self.session.memory_types.append(expression)
        return len(self.session.memory_types) - 1

    def choose_type(self, bits: int, mapped: bool, protected: bool = False) -> int:
        purpose = "PROTECTED" if protected else "HOST_VISIBLE" if mapped else "DEVICE_LOCAL"
        type = self._type(f"best_type({text_of(bits)}, {MEMORY_PROPERTY.c_name(purpose)})")
        if mapped:
            self._mapped.add(type)
        return type

    def given_type(self, type: int, bits: int, protected: bool) -> int:
        flags = self.device.physical.memory_types[type].flags
        names = " | ".join(map(MEMORY_PROPERTY.c_name, flags)) or "0"
        like = self._type(f"type_like({type}, {text_of(bits)}, {names})")
        if "HOST_VISIBLE" in flags:
            self._mapped.add(like)
        return like

    def needs_window(self, type: int, size: int, staged: bool = False) -> bool:
        if staged:
            self._staged.add(type)
        return False

    def larger(self, one: int, other: int) -> Any:
        if isinstance(one, int) and one <= 1:
            return other
        return self.session.symbol(f"larger({text_of(one)}, {text_of(other)})")

    @property
    def granularity(self) -> Any:
        return self.session.symbol("granularity()")

    def named(self, name: str, size: int) -> Any:
        if isinstance(size, int):
            return size
        variable = self.session.name(name)
        self.session.events.append(e.Let(variable, text_of(size)))
        return self.session.symbol(variable)

    def require_aligned(self, value: int, alignment: int, what: str) -> None:
        event = e.Require(f"{value} % larger({text_of(alignment)}, 1) == 0", f"needs a finer {what}")
        if value and event not in self.session.events[-3:]:
            self.session.events.append(event)

    def host_buffer(self, size: int, usage: Flags, families: Sequence[int] = ()) -> tuple[Handle, Allocation]:
        self.session.prefix = "host_"
        made = super().host_buffer(size, usage, families)
        self.session.prefix = ""
        return made

    def _allocate(self, size: int, type: int, addressable: bool, dedicated_to: Handle | None) -> Allocation:
        session, device = self.session, self.device
        name = session.name("Memory")
        info = session.value(allocate_info(device, size, type, addressable, dedicated_to))
        staged, owner = type in self._staged, session.value(dedicated_to) if dedicated_to else None
        maybe_staged = staged or type not in self._mapped
        session.events.append(
            e.Allocate(name, session.name_of(device.handle), info, staged, maybe_staged, owner)
        )
        return PaperAllocation(session, device, name)


class PaperAllocation(Allocation):
    """Flushing and invalidating are part of the exported program's writes and reads."""

    def __init__(self, session: Session, device: Device, name: str) -> None:
        self.device, self.key = device, None
        self.handle = session.handle("VkDeviceMemory", f"{name}.handle")
        self._session, self._name, self._coherent = session, name, True

    def _write(self, offset: int, source: e.Texels | e.Pattern | e.Literal) -> None:
        session = self._session
        session.events.append(e.Write(self._name, session.value(offset), source, session.staging_family()))

    def write(self, offset: int, data: bytes | memoryview) -> None:
        self._write(offset, e.Literal(bytes(data)))

    def write_run(self, offset: int, run: Run) -> None:
        if run.cycle is None:
            self._write(offset, e.Pattern(self._session.value(run.size), run.phase))
        else:
            self.write(offset, run.to_bytes())

    def write_texels(self, offset: int, seed: int, index: int, image: Image, part: int) -> None:
        self._write(offset, e.Texels(seed, index, image, part))

    def read(self, offset: int, size: int) -> memoryview:
        session = self._session
        token = b"read %d" % len(session.events)
        where = session.value(offset), session.value(size)
        session.events.append(e.Read(self._name, *where, session.staging_family(), token))
        return memoryview(token)
