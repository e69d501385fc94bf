"""The Api and the Allocator of a VkDevice whose calls are logged and never made."""

from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any

from cts.case.contents import Run
from cts.case.data import Flags
from cts.case.resources import Image
from cts.case.subresources import Part
from cts.drivers.adapter.api import NULL, Api, Handle, ffi, signature_of
from cts.drivers.adapter.device import Device
from cts.drivers.adapter.memory import Allocation, Allocator, MappedImage, allocate_info
from cts.drivers.tracing import events as e
from cts.drivers.tracing.call_log import CallLog
from cts.drivers.tracing.symbols import text_of
from cts.spec.enums import IMAGE_ASPECT, MEMORY_PROPERTY

_MAPPED = ("HOST_VISIBLE", "HOST_COHERENT")


class TracedApi(Api):
    """For the loader and instances, whose calls are real. It notes structures, for vkCreateDevice."""

    def __init__(self, log: CallLog, real: Api | None = None) -> None:
        real = real or Api()
        super().__init__(real._lookup, real._version)
        self.log = log

    def of_instance(self, instance: Handle, version: tuple[int, int]) -> Api:
        return TracedApi(self.log, Api().of_instance(instance, version))

    def of_device(self, device: Handle, version: tuple[int, int]) -> Api:
        return TracedDeviceApi(self.log)

    def features_to_enable(self, usable: frozenset[str]) -> frozenset[str]:
        self.log.enabled = usable & self.log.wanted
        return self.log.enabled

    def struct(self, name: str, /, **fields: Any) -> Handle:
        return self.log.keep(super().struct(name, **fields), name, fields)

    def array(self, name: str, items: Sequence[Any] | int) -> Handle:
        made = super().array(name, items)
        return made if made == NULL else self.log.keep(made, name, items)

    def output(self, kind: str, function: str, *arguments: Any) -> Handle:
        if function != "vkCreateDevice":
            return super().output(kind, function, *arguments)
        log = self.log
        name = log.name(kind)
        log.events.append(e.OpenDevice(name, log.kind, sorted(log.enabled), log.value(arguments[1])))
        return log.handle(kind, name)


class TracedDeviceApi(TracedApi):
    """For a device. No call is made: each is written down and succeeds."""

    def has(self, name: str) -> bool:
        return True

    def stand_in(self, kind: Any) -> Any:
        return {Allocator: ShortAllocator if self.log.short else TracedAllocator}[kind]

    def _load(self, name: str) -> Callable[..., Any]:
        returned = signature_of(name).result

        def call(*arguments: Any) -> Any:
            if returned.kind != "primitive":
                self._note(name, arguments)
                return 0
            result = e.Output(self.log.name(name.removeprefix("vkGet")), returned.cname)
            self._note(name, arguments, result=result)
            return self.log.symbol(result.name)

        return call

    def _note(
        self, name: str, arguments: Sequence[Any], *last: e.Output, result: e.Output | None = None
    ) -> None:
        log, listener = self.log, self.log.listener
        values = [*(log.value(each) for each in arguments), *last]
        log.events.append(e.Call(name, values, result, listener.path, listener.submitting))

    def output(self, kind: str, function: str, *arguments: Any) -> Handle:
        log, ctype = self.log, ffi.typeof(kind)
        name = log.name("Needs" if kind == "VkMemoryRequirements" else kind)
        self._note(function, arguments, e.Output(name, kind))
        if ctype.kind != "struct":
            return log.handle(kind, name)
        return SimpleNamespace(**{field: log.symbol(f"{name}.{field}") for field, _ in ctype.fields})

    def data(self, run: Run) -> Handle:
        return self.log.keep_data(run)

    def scrub(self, *objects: Handle) -> None:
        self.log.events.append(e.Scrub([self.log.number_of(each) for each in objects if each]))


class TracedAllocator(Allocator):
    """Leaves each decision that depends on the device to a function of the exported program.

    A memory type is a position in the log's list of expressions.
    """

    def __init__(self, device: Device) -> None:
        super().__init__(device)
        assert isinstance(device.vk, TracedDeviceApi)
        self.log = device.vk.log
        self._mapped: set[int] = set()
        self._staged: set[int] = set()

    def _type(self, expression: str) -> int:
        self.log.memory_types.append(expression)
        return len(self.log.memory_types) - 1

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

    def plane_needs(self, image: Handle, aspect: int) -> Any:
        log, kind = self.log, IMAGE_ASPECT.c_name(aspect)
        call = f"plane_needs({log.name_of(self.device.handle)}, {log.name_of(image)}, {kind})"
        fields = "size", "alignment", "memoryTypeBits"
        return SimpleNamespace(**{field: log.symbol(f"{call}.{field}") for field in fields})

    def copy_rows(
        self, image: MappedImage, part: Part, packed: Allocation, offset: int, to_image: bool
    ) -> None:
        log, (slices, rows, columns, _) = self.log, part.shape
        bound, plain = (
            (log.name_of(allocation.handle).removesuffix(".handle"), log.value(at))
            for allocation, at in ((image.allocation, image.offset), (packed, offset))
        )
        subresource = f"(VkImageSubresource){{{IMAGE_ASPECT.c_name(part.aspect)}, {part.level}, 0}}"
        shape = [columns * part.layout.size, rows, slices, int(image.is_3d), int(to_image)]
        device = log.name_of(self.device.handle)
        log.events.append(
            e.CopyRows(device, log.value(image.handle), bound, plain, subresource, shape, to_image)
        )

    def larger(self, one: int, other: int) -> Any:
        if isinstance(one, int) and one <= 1:
            return other
        return self.log.symbol(f"larger({text_of(one)}, {text_of(other)})")

    @property
    def granularity(self) -> Any:
        return self.log.symbol("granularity()")

    def named(self, name: str, size: int) -> Any:
        if isinstance(size, int):
            return size
        variable = self.log.name(name)
        self.log.events.append(e.Let(variable, text_of(size)))
        return self.log.symbol(variable)

    def require_aligned(self, value: int, alignment: int, what: str) -> None:
        event = e.Require(f"{value} % larger({text_of(alignment)}, 1) == 0", f"needs a finer {what}")
        if value and event not in self.log.events[-3:]:
            self.log.events.append(event)

    def host_buffer(self, size: int, usage: Flags, families: Sequence[int] = ()) -> tuple[Handle, Allocation]:
        self.log.prefix = "host_"
        made = super().host_buffer(size, usage, families)
        self.log.prefix = ""
        return made

    def _allocate(self, size: int, type: int, addressable: bool, dedicated_to: Handle | None) -> Allocation:
        log, device = self.log, self.device
        name = log.name("Memory")
        info = log.value(allocate_info(device, size, type, addressable, dedicated_to))
        staged, owner = type in self._staged, log.value(dedicated_to) if dedicated_to else None
        maybe_staged = staged or type not in self._mapped
        log.events.append(e.Allocate(name, log.name_of(device.handle), info, staged, maybe_staged, owner))
        return TracedAllocation(log, device, name)


class ShortAllocator(TracedAllocator):
    """For the short form, in which a memory type is "the permitted types, the wanted properties"."""

    def _with(self, bits: int, flags: Flags) -> int:
        type = self._type(f"{text_of(bits)}, {' | '.join(map(MEMORY_PROPERTY.c_name, flags)) or 0}")
        if set(_MAPPED) <= set(flags):
            self._mapped.add(type)
        return type

    def choose_type(self, bits: int, mapped: bool, protected: bool = False) -> int:
        return self._with(bits, ("PROTECTED",) if protected else _MAPPED if mapped else ("DEVICE_LOCAL",))

    def given_type(self, type: int, bits: int, protected: bool) -> int:
        return self._with(bits, self.device.physical.memory_types[type].flags)


class TracedAllocation(Allocation):
    """Flushing and invalidating are part of the exported program's writes and reads."""

    def __init__(self, log: CallLog, device: Device, name: str) -> None:
        self.device, self.key = device, None
        self.handle = log.handle("VkDeviceMemory", name if log.short else f"{name}.handle")
        self._log, self._name, self._coherent = log, name, True

    def _write(self, offset: int, source: e.Texels | e.Pattern | e.Literal) -> None:
        log = self._log
        log.events.append(e.Write(self._name, log.value(offset), source, log.staging_family()))

    def write(self, offset: int, data: bytes | memoryview) -> None:
        self._write(offset, e.Literal(bytes(data)))

    def write_run(self, offset: int, run: Run) -> None:
        if run.cycle is None:
            self._write(offset, e.Pattern(self._log.value(run.size), run.phase))
        else:
            self.write(offset, run.to_bytes())

    def write_texels(self, offset: int, seed: int, index: int, image: Image, part: int) -> None:
        self._write(offset, e.Texels(seed, index, image, part))

    def read(self, offset: int, size: int) -> memoryview:
        log = self._log
        token = b"read %d" % len(log.events)
        where = log.value(offset), log.value(size)
        log.events.append(e.Read(self._name, *where, log.staging_family(), token))
        return memoryview(token)
