"""What is written by hand about Vulkan's commands: their VUIDs, and the names that they once had."""

#: The commands and structures that own VUIDs. Each has the words by which `-k` selects their tests.
CORE_OWNERS = {
    "vkCmdFillBuffer": "fill_buffer",
    "vkCmdUpdateBuffer": "update_buffer",
    "vkCmdCopyBuffer": "copy_buffer",
    "VkBufferCopy": "copy_buffer",
    "vkCmdFillMemoryKHR": "fill_memory",
    "VkDeviceAddressRangeKHR": "fill_memory-update_memory-copy_memory",
    "vkCmdClearColorImage": "clear_color_image",
    "vkCmdClearDepthStencilImage": "clear_depth_stencil_image",
    "VkImageSubresourceRange": "clear_color_image-clear_depth_stencil_image",
    "VkClearDepthStencilValue": "clear_depth_stencil_image-clear_attachments",
    "vkCmdClearAttachments": "clear_attachments",
    "VkClearAttachment": "clear_attachments",
}
SIBLING_OWNERS = {
    "vkCmdCopyBuffer2": "copy_buffer2",
    "VkCopyBufferInfo2": "copy_buffer2",
    "VkBufferCopy2": "copy_buffer2",
    "vkCmdUpdateMemoryKHR": "update_memory",
    "vkCmdCopyMemoryKHR": "copy_memory",
    "VkCopyDeviceMemoryInfoKHR": "copy_memory",
    "VkDeviceMemoryCopyKHR": "copy_memory",
}
VUID_OWNERS = CORE_OWNERS | SIBLING_OWNERS

#: The IDs that rules had in earlier releases, each with a pattern for those that it has become.
FORMER = {
    "VUID-VkClearDepthStencilValue-depth-02506": r".*-depth-00022",
    "VUID-vkCmdClearAttachments-pAttachments-07270": r".*-aspectMask-(07884|07885)",
    "VUID-vkCmdClearAttachments-aspectMask-07886": r".*-aspectMask-07884",
    "VUID-vkCmdClearAttachments-aspectMask-07887": r".*-aspectMask-07885",
    "VUID-vkCmdClearColorImage-imageLayout-00005": r".*-imageLayout-01394",
    "VUID-vkCmdFillBuffer-commandBuffer-00030": r".*-apiVersion-07894",
    "VUID-VkClearAttachment-aspectMask-requiredbitmask": r"VUID-VkClearAttachment-aspectMask-parameter",
    "VUID-VkImageSubresourceRange-aspectMask-requiredbitmask": r"VUID-VkImageSub.*-aspectMask-parameter",
}
#: Rules that forbade more than today's do. A layer of their time is right to report them.
RETIRED = frozenset(
    {"VUID-vkCmdClearDepthStencilImage-image-00009", "VUID-vkCmdClearAttachments-pAttachments-07270"}
)

#: Functions that came from a KHR extension, and the version from which they lose the suffix.
PROMOTED = {
    "vkGetBufferDeviceAddress": (1, 2),
    "vkCmdBeginRendering": (1, 3),
    "vkCmdEndRendering": (1, 3),
    "vkCmdCopyBuffer2": (1, 3),
    "vkCmdCopyBufferToImage2": (1, 3),
    "vkCmdCopyImageToBuffer2": (1, 3),
    "vkCmdCopyImage2": (1, 3),
    "vkCmdBlitImage2": (1, 3),
    "vkCmdResolveImage2": (1, 3),
    "vkCmdPipelineBarrier2": (1, 3),
    "vkCmdSetEvent2": (1, 3),
    "vkCmdWaitEvents2": (1, 3),
    "vkQueueSubmit2": (1, 3),
    "vkCmdSetRenderingAttachmentLocations": (1, 4),
    "vkGetPhysicalDeviceFeatures2": (1, 1),
}
