"""Records a barrier that the case itself has written."""

from collections.abc import Callable
from typing import Any

from cts.case.hazards import Barrier
from cts.case.step import Node
from cts.drivers.adapter.api import NULL, Api, Handle, K
from cts.drivers.adapter.resources import Resources
from cts.spec.enums import IMAGE_ASPECT, IMAGE_LAYOUT

# The stages that only synchronization2 has, which the `vulkan` package does not define.
_NEWER_STAGES = {"COPY": 1 << 32, "RESOLVE": 1 << 33, "BLIT": 1 << 34, "CLEAR": 1 << 35}
_IGNORED = _REMAINING = 2**32 - 1
_WHOLE_SIZE = 2**64 - 1


def _stages(names: tuple[str, ...]) -> int:
    return sum(_NEWER_STAGES.get(name) or getattr(K, f"VK_PIPELINE_STAGE_{name}_BIT") for name in set(names))


def _accesses(names: tuple[str, ...]) -> int:
    return sum(getattr(K, f"VK_ACCESS_{name}_BIT") for name in set(names))


def _target(barrier: Barrier, resources: Resources) -> tuple[str, dict[str, Any]]:
    families = {"srcQueueFamilyIndex": _IGNORED, "dstQueueFamilyIndex": _IGNORED}
    if barrier.buffer is not None:
        size = _WHOLE_SIZE if barrier.size is None else barrier.size
        buffer = resources.buffers[barrier.buffer]
        return "BufferMemory", {**families, "buffer": buffer, "offset": barrier.offset, "size": size}
    if barrier.image is None or (range := barrier.range) is None:
        return "Memory", {}
    return "ImageMemory", {
        **families,
        "oldLayout": IMAGE_LAYOUT.value(barrier.old_layout),
        "newLayout": IMAGE_LAYOUT.value(barrier.new_layout),
        "image": resources.images[barrier.image],
        "subresourceRange": {
            "aspectMask": IMAGE_ASPECT.mask(range.aspects),
            "baseMipLevel": range.base_level,
            "levelCount": range.level_count if isinstance(range.level_count, int) else _REMAINING,
            "baseArrayLayer": range.base_layer,
            "layerCount": range.layer_count if isinstance(range.layer_count, int) else _REMAINING,
        },
    }


def record(vk: Api, commands: Handle, resources: Resources, barrier: Barrier) -> None:
    kind, fields = _target(barrier, resources)
    fields |= {"srcAccessMask": _accesses(barrier.src_access), "dstAccessMask": _accesses(barrier.dst_access)}
    stages = {"srcStageMask": _stages(barrier.src_stages), "dstStageMask": _stages(barrier.dst_stages)}
    if resources.case.synchronization2:
        members = {
            f"{kind[0].lower()}{kind[1:]}BarrierCount": 1,
            f"p{kind}Barriers": vk.structs(f"Vk{kind}Barrier2", [fields | stages]),
        }
        vk.vkCmdPipelineBarrier2(commands, vk.struct("VkDependencyInfo", **members))
        return
    arrays: list[Any] = []
    for each in "Memory", "BufferMemory", "ImageMemory":
        arrays += (1, vk.structs(f"Vk{kind}Barrier", [fields])) if each == kind else (0, NULL)
    vk.vkCmdPipelineBarrier(commands, *stages.values(), 0, *arrays)


CALLS: dict[type[Node], Callable[[Api, Handle, Resources, Any], None]] = {Barrier: record}
