"""A case in the words of the Vulkan API, as a failure shows it. Each step gives its own lines."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from cts.case.data import flag_names, join
from cts.case.resources import TRANSFER, Buffer, Image, Memory
from cts.case.spellings import SPELLINGS

if TYPE_CHECKING:
    from cts.case.program import Case, Step

_MOST_STEPS = 40
_DEVICES = {
    "1.0": "a Vulkan 1.0 device",
    "unrestricted_depth": "VK_EXT_depth_range_unrestricted",
    "all_features": "every feature enabled",
}
_MOST_BINDS = 3
_HANDLES = {
    "null": "passed as VK_NULL_HANDLE",
    "destroyed": "already destroyed",
    "foreign": "from another VkDevice",
}


def describe(case: Case) -> list[str]:
    lines = []
    if count := len(case.preceding):
        lines.append(f"after {count} other case{'s' * (count > 1)} in the same batch")
    settings = join(
        _DEVICES.get(case.device),
        case.family is not None and f"queue family {case.family}",
        case.protected and "a protected command buffer",
        case.synchronization2 and "synchronization2",
        case.barriers == "global" and "global memory barriers",
        case.barriers == "explicit" and "no barriers but those shown",
        *(SPELLINGS[name].text for name in case.spellings),
    )
    if settings:
        lines.append(f"with {settings}")
    return lines + _resources(case) + step_lines(case, case.commands)


def step_lines(case: Case, steps: Sequence[Step]) -> list[str]:
    lines = [line for step in steps[:_MOST_STEPS] for line in step.lines(case)]
    if len(steps) > _MOST_STEPS:
        lines.append(f"... {len(steps) - _MOST_STEPS} more")
    return lines


def indent(lines: Iterable[str]) -> list[str]:
    return [f"  {line}" for line in lines]


def _resources(case: Case) -> list[str]:
    # Memory gets lines of its own only where it is more than the backing of one buffer each.
    apart = [buffer.memory for buffer in case.buffers] != list(range(len(case.memories)))
    lines = [
        join(f"memory {index} of {memory.size} bytes", _memory_options(memory))
        for index, memory in enumerate(case.memories if apart else ())
    ]
    for index, buffer in enumerate(case.buffers):
        name = f"buffer {index}" if len(case.buffers) > 1 else "buffer"
        binding = _binding(buffer) if apart else _own_memory(buffer, case.memories[index])
        lines.append(join(f"{name} of {buffer.size} bytes", binding, _options(buffer)))
    several = len(case.images) > 1
    return lines + [_image(each, f"image {i}" if several else "image") for i, each in enumerate(case.images)]


def _memory_options(memory: Memory) -> str:
    chosen = memory.type is not None and f"memory type {memory.type}"
    return join(chosen, memory.dedicated and "dedicated", memory.staged and "staged")


def _own_memory(buffer: Buffer, memory: Memory) -> str:
    rest = f" in {memory.size} bytes of memory" if memory.size != buffer.offset + buffer.size else ""
    return join(f"bound at {buffer.offset}{rest}", _memory_options(memory))


def _binding(buffer: Buffer) -> str:
    if buffer.memory is not None:
        return f"bound at {buffer.offset} in memory {buffer.memory}"
    parts = [
        f"bytes {bind.offset}-{bind.offset + bind.size - 1} "
        f"bound at {bind.memory_offset} in memory {bind.memory}"
        for bind in buffer.binds[:_MOST_BINDS]
    ]
    more = len(buffer.binds) - _MOST_BINDS
    return join(*parts, more > 0 and f"... {more} more") or "not bound"


def _options(resource: Buffer | Image) -> str:
    return join(
        resource.usage != TRANSFER and f"usage={flag_names(resource.usage)}",
        bool(resource.flags) and f"flags={flag_names(resource.flags)}",
        _HANDLES.get(resource.handle),
    )


def _image(image: Image, name: str) -> str:
    extent = "x".join(map(str, image.extent[: int(image.type[0])]))
    return join(
        f"{image.type} {name} of {extent}, {image.format}",
        image.levels != 1 and f"mipLevels={image.levels}",
        image.layers != 1 and f"arrayLayers={image.layers}",
        image.samples != 1 and f"samples={image.samples}",
        image.tiling != "OPTIMAL" and f"tiling={image.tiling}",
        image.stencil_usage is not None and f"stencilUsage={flag_names(image.stencil_usage)}",
        image.offset != 0 and f"bound at {image.offset} x its alignment",
        image.reuses is not None and f"in the memory of image {image.reuses}",
        not image.bound and "not bound",
        image.exclusive and "handed from one queue family to the next",
        image.signed_alpha and "with an alpha of 1 or -1 at first",
        image.edges and "with edge values at first",
        image.mapped and "written and read by the host",
        image.blank and "undefined at first",
        image.sampled and "read back by a shader",
        _options(image),
    )
