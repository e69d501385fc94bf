"""Records dependencies as one barrier, in either synchronization API."""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

from cts.case.step import Use
from cts.drivers.adapter.api import NULL, Api, Handle, K
from cts.drivers.adapter.resources import Resources, all_aspects
from cts.drivers.plan import BufferRange, Dependency, Subresources
from cts.spec.enums import IMAGE_LAYOUT

# The stages and accesses that only synchronization2 has, which the `vulkan` package does not define.
_STAGE_COPY, _STAGE_CLEAR = 1 << 32, 1 << 35
_STORAGE_WRITE = 1 << 34
_TRANSFER, _COMPUTE = K.VK_PIPELINE_STAGE_TRANSFER_BIT, K.VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT

# The stages, reads and writes of each use.
SCOPES = {
    Use.CLEAR: (_TRANSFER, 0, K.VK_ACCESS_TRANSFER_WRITE_BIT),
    Use.COPY_READ: (_TRANSFER, K.VK_ACCESS_TRANSFER_READ_BIT, 0),
    Use.COPY_WRITE: (_TRANSFER, 0, K.VK_ACCESS_TRANSFER_WRITE_BIT),
    Use.CONVERT_READ: (_TRANSFER, K.VK_ACCESS_TRANSFER_READ_BIT, 0),
    Use.CONVERT_WRITE: (_TRANSFER, 0, K.VK_ACCESS_TRANSFER_WRITE_BIT),
    Use.INPUT_READ: (K.VK_PIPELINE_STAGE_FRAGMENT_SHADER_BIT, K.VK_ACCESS_INPUT_ATTACHMENT_READ_BIT, 0),
    Use.SHADER_READ: (_COMPUTE, K.VK_ACCESS_SHADER_READ_BIT, 0),
    Use.SHADER_WRITE: (_COMPUTE, 0, K.VK_ACCESS_SHADER_WRITE_BIT),
    Use.COLOR_ATTACHMENT: (
        K.VK_PIPELINE_STAGE_COLOR_ATTACHMENT_OUTPUT_BIT,
        K.VK_ACCESS_COLOR_ATTACHMENT_READ_BIT,
        K.VK_ACCESS_COLOR_ATTACHMENT_WRITE_BIT,
    ),
    Use.DEPTH_STENCIL_ATTACHMENT: (
        K.VK_PIPELINE_STAGE_EARLY_FRAGMENT_TESTS_BIT | K.VK_PIPELINE_STAGE_LATE_FRAGMENT_TESTS_BIT,
        K.VK_ACCESS_DEPTH_STENCIL_ATTACHMENT_READ_BIT,
        K.VK_ACCESS_DEPTH_STENCIL_ATTACHMENT_WRITE_BIT,
    ),
    # A transition makes its own writes available. The next barrier only needs a stage to chain with.
    Use.TRANSITION: (_TRANSFER, 0, 0),
    Use.HOST_READ: (K.VK_PIPELINE_STAGE_HOST_BIT, K.VK_ACCESS_HOST_READ_BIT, 0),
    Use.ANY: (
        K.VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
        K.VK_ACCESS_MEMORY_READ_BIT,
        K.VK_ACCESS_MEMORY_WRITE_BIT,
    ),
}
_SCOPES_2 = SCOPES | {
    Use.CLEAR: (_STAGE_CLEAR, 0, K.VK_ACCESS_TRANSFER_WRITE_BIT),
    Use.COPY_READ: (_STAGE_COPY, K.VK_ACCESS_TRANSFER_READ_BIT, 0),
    Use.COPY_WRITE: (_STAGE_COPY, 0, K.VK_ACCESS_TRANSFER_WRITE_BIT),
    Use.SHADER_WRITE: (_COMPUTE, 0, _STORAGE_WRITE),
}

EVERYTHING = frozenset([Use.ANY])
FULL = Dependency(EVERYTHING, Use.ANY)
TO_HOST = Dependency(EVERYTHING, Use.HOST_READ)

_KINDS = {type(None): "Memory", BufferRange: "BufferMemory", Subresources: "ImageMemory"}
_IGNORED = 0xFFFFFFFF  # VK_QUEUE_FAMILY_IGNORED


@cache
def masks(before: frozenset[Use], after: Use, orders_only: bool, second: bool = False) -> dict[str, int]:
    scopes = _SCOPES_2 if second else SCOPES
    stages = writes = 0
    for use in before:
        stages, writes = stages | scopes[use][0], writes | scopes[use][2]
    later, reads, rewrites = scopes[after]
    return {
        "srcStageMask": stages or K.VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT,
        "srcAccessMask": writes,
        "dstStageMask": later,
        "dstAccessMask": 0 if orders_only else reads | rewrites,
    }


def record_barrier(
    vk: Api,
    commands: Handle,
    dependencies: Iterable[Dependency],
    resources: Resources | None = None,
    second: bool = False,
    event: Handle | None = None,
) -> None:
    """`second` selects vkCmdPipelineBarrier2. An `event` that is not yet set takes the barrier's place."""
    barriers: dict[str, list[dict[str, Any]]] = {kind: [] for kind in _KINDS.values()}
    sources = targets = 0
    for dependency in dependencies:
        fields = dict(masks(dependency.before, dependency.after, dependency.orders_only, second))
        if not second:
            sources, targets = sources | fields.pop("srcStageMask"), targets | fields.pop("dstStageMask")
            if dependency.orders_only:
                continue
        if dependency.on is not None:
            assert resources is not None
            fields |= _target(dependency.on, resources)
        barriers[_KINDS[type(dependency.on)]].append(fields)

    arguments: list[Any] = []
    for kind, items in barriers.items():
        arguments += len(items), vk.structs(f"Vk{kind}Barrier{'2' * second}", items) if items else NULL
    if second:
        info = vk.struct("VkDependencyInfo", **dict(zip(_INFO, arguments, strict=True)))
        if event:
            vk.vkCmdSetEvent2(commands, event, info)
            vk.vkCmdWaitEvents2(commands, 1, vk.array("VkEvent", [event]), info)
        else:
            vk.vkCmdPipelineBarrier2(commands, info)
    elif event:
        vk.vkCmdSetEvent(commands, event, sources)
        vk.vkCmdWaitEvents(commands, 1, vk.array("VkEvent", [event]), sources, targets, *arguments)
    else:
        vk.vkCmdPipelineBarrier(commands, sources, targets, 0, *arguments)


_INFO: Sequence[str] = (
    *("memoryBarrierCount", "pMemoryBarriers", "bufferMemoryBarrierCount", "pBufferMemoryBarriers"),
    *("imageMemoryBarrierCount", "pImageMemoryBarriers"),
)


def _target(on: BufferRange | Subresources, resources: Resources) -> dict[str, Any]:
    families = {"srcQueueFamilyIndex": _IGNORED, "dstQueueFamilyIndex": _IGNORED}
    if isinstance(on, BufferRange):
        return {**families, "buffer": resources.buffers[on.buffer], "offset": on.offset, "size": on.size}
    image = resources.case.images[on.image]
    families = dict(zip(families, on.families, strict=True)) if on.families else families
    return {
        **families,
        "oldLayout": IMAGE_LAYOUT.value(on.old_layout),
        "newLayout": IMAGE_LAYOUT.value(on.new_layout),
        "image": resources.images[on.image],
        "subresourceRange": {
            "aspectMask": all_aspects(image.format),
            "baseMipLevel": on.level,
            "levelCount": on.level_count,
            "baseArrayLayer": on.base_layer,
            # From maintenance9 on, a count of 1 could mean one slice of a 3D image.
            "layerCount": 0xFFFFFFFF if image.type == "3D" else on.layer_count,
        },
    }
