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
    "vkCmdCopyBufferToImage": "copy_buffer_to_image",
    "vkCmdCopyImageToBuffer": "copy_image_to_buffer",
    "VkBufferImageCopy": "copy_buffer_to_image-copy_image_to_buffer",
    "vkCmdCopyImage": "copy_image",
    "VkImageCopy": "copy_image",
    "vkCmdBlitImage": "blit_image",
    "VkImageBlit": "blit_image",
    "vkCmdResolveImage": "resolve_image",
    "VkImageResolve": "resolve_image",
    "VkImageSubresourceLayers": (
        "copy_buffer_to_image-copy_image_to_buffer-copy_image-blit_image-resolve_image"
    ),
}
SIBLING_OWNERS = {
    "vkCmdCopyBuffer2": "copy_buffer2",
    "VkCopyBufferInfo2": "copy_buffer2",
    "VkBufferCopy2": "copy_buffer2",
    "vkCmdUpdateMemoryKHR": "update_memory",
    "vkCmdCopyMemoryKHR": "copy_memory",
    "VkCopyDeviceMemoryInfoKHR": "copy_memory",
    "VkDeviceMemoryCopyKHR": "copy_memory",
    "vkCmdCopyBufferToImage2": "copy_buffer_to_image2",
    "VkCopyBufferToImageInfo2": "copy_buffer_to_image2",
    "vkCmdCopyImageToBuffer2": "copy_image_to_buffer2",
    "VkCopyImageToBufferInfo2": "copy_image_to_buffer2",
    "VkBufferImageCopy2": "copy_buffer_to_image2-copy_image_to_buffer2",
    "vkCmdCopyImage2": "copy_image2",
    "VkCopyImageInfo2": "copy_image2",
    "VkImageCopy2": "copy_image2",
    "vkCmdBlitImage2": "blit_image2",
    "VkBlitImageInfo2": "blit_image2",
    "VkImageBlit2": "blit_image2",
    "vkCmdResolveImage2": "resolve_image2",
    "VkResolveImageInfo2": "resolve_image2",
    "VkImageResolve2": "resolve_image2",
}
VUID_OWNERS = CORE_OWNERS | SIBLING_OWNERS

#: The structure of the regions of each image copy, blit and resolve. That of its second form ends in 2.
REGION_STRUCTURES = {
    "vkCmdCopyBufferToImage": "VkBufferImageCopy",
    "vkCmdCopyImageToBuffer": "VkBufferImageCopy",
    "vkCmdCopyImage": "VkImageCopy",
    "vkCmdBlitImage": "VkImageBlit",
    "vkCmdResolveImage": "VkImageResolve",
}
#: The few rules whose IDs end differently in a second form.
RENUMBERED = {
    ("vkCmdCopyBufferToImage2", "imageSubresource-07971"): "pRegions-06223",
    ("vkCmdCopyBufferToImage2", "imageSubresource-07972"): "pRegions-06224",
    ("vkCmdCopyImageToBuffer2", "imageSubresource-07971"): "imageOffset-00197",
    ("vkCmdCopyImageToBuffer2", "imageSubresource-07972"): "imageOffset-00198",
}

#: The numbers of the rules that an image is in the layout that a command names.
WRONG_LAYOUT = ("00004", "00011", "00189", "00180", "00128", "00133", "00221", "00226", "00260", "00262")

#: The IDs that rules had in earlier releases, each with a pattern for those that it has become.
FORMER = {
    "VUID-VkClearDepthStencilValue-depth-02506": r".*-depth-00022",
    "VUID-vkCmdClearAttachments-pAttachments-07270": r".*-aspectMask-(07884|07885)",
    "VUID-vkCmdClearAttachments-aspectMask-07886": r".*-aspectMask-07884",
    "VUID-vkCmdClearAttachments-aspectMask-07887": r".*-aspectMask-07885",
    "VUID-vkCmdClearColorImage-imageLayout-00005": r".*-imageLayout-01394",
    "VUID-vkCmdFillBuffer-commandBuffer-00030": r".*-apiVersion-07894",
    "VUID-VkClearAttachment-aspectMask-requiredbitmask": r"VUID-VkClearAttachment-aspectMask-parameter",
    "VUID-VkImageSubresourceRange-aspectMask-requiredbitmask": r".*SubresourceRange-aspectMask-parameter",
    "VUID-VkImageSubresourceLayers-aspectMask-requiredbitmask": r".*SubresourceLayers-aspectMask-parameter",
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
