"""The names of the tests of rules, which hold their commands so that `-k` can select them."""

import re

from cts.spec.vuids import CORE, SIBLINGS

# The commands through which each structure's rules are broken.
_COMMANDS = {
    "VkBufferCopy": "copy_buffer",
    "VkBufferCopy2": "copy_buffer2",
    "VkCopyBufferInfo2": "copy_buffer2",
    "VkCopyDeviceMemoryInfoKHR": "copy_memory",
    "VkDeviceMemoryCopyKHR": "copy_memory",
    "VkDeviceAddressRangeKHR": "fill_memory-update_memory-copy_memory",
    "VkImageSubresourceRange": "clear_color_image-clear_depth_stencil_image",
    "VkClearDepthStencilValue": "clear_depth_stencil_image-clear_attachments",
    "VkClearAttachment": "clear_attachments",
}


def _name(vuid: str) -> str:
    owner = vuid.split("-")[1]
    words = re.findall(r"[A-Z][a-z0-9]+", owner.removeprefix("vkCmd"))
    return f"{_COMMANDS.get(owner) or '_'.join(words).lower()}-{vuid}"


RULE_NAMES = {vuid: _name(vuid) for vuid in (*CORE, *SIBLINGS)}
