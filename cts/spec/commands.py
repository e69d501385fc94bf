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


def _in_both_forms(command: str, tail: str) -> tuple[str, str]:
    return f"VUID-vkCmd{command}-{tail}", f"VUID-Vk{command}Info2-{tail}"


_BUFFER_COPIES = ("CopyBufferToImage", "CopyImageToBuffer")
# By command and former end of the ID, the numbers that it has today.
_FORMER_OF_TRANSFERS = {
    ("CopyBufferToImage", "dstImageLayout-00181"): "01396",
    ("CopyImageToBuffer", "srcImageLayout-00190"): "01397",
    ("CopyImage", "srcImageLayout-00129"): "01917",
    ("CopyImage", "dstImageLayout-00134"): "01395",
    ("CopyImage", "srcSubresource-01698"): "07968",
    ("CopyImage", "dstSubresource-01699"): "07968",
    ("BlitImage", "srcImageLayout-00222"): "01398",
    ("BlitImage", "dstImageLayout-00227"): "01399",
    ("ResolveImage", "srcImageLayout-00261"): "01400",
    ("ResolveImage", "dstImageLayout-00263"): "01401",
    ("CopyImageToBuffer", "pRegions-06221"): "07971|00197",
    ("CopyImageToBuffer", "pRegions-06222"): "07972|00198",
    **{(each, "aspectMask-00211"): "09105" for each in _BUFFER_COPIES},
    **{(each, f"imageExtent-{number}"): number for each in _BUFFER_COPIES for number in ("00207", "00208")},
    **{(each, f"pRegions-{number}"): number for each in _BUFFER_COPIES for number in ("07274", "07275")},
}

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
    **{f"VUID-VkBufferImageCopy{form}-aspectMask-00212": r".*-09103" for form in ("", "2")},
    **{f"VUID-VkImageResolve{form}-layerCount-00267": r".*-08803" for form in ("", "2")},
    **{
        former: f".*{command}.*-({numbers})"
        for (command, tail), numbers in _FORMER_OF_TRANSFERS.items()
        for former in _in_both_forms(command, tail)
    },
}
#: Rules that forbade more than today's do. A layer of their time is right to report them.
RETIRED = frozenset(
    {"VUID-vkCmdClearDepthStencilImage-image-00009", "VUID-vkCmdClearAttachments-pAttachments-07270"}
    | {*_in_both_forms("CopyImage", "dstImage-01732"), *_in_both_forms("CopyImage", "dstImage-01733")}
    # These only repeated the rules that bound each axis.
    | {*_in_both_forms("BlitImage", "pRegions-00215"), *_in_both_forms("BlitImage", "pRegions-00216")}
    | {"VUID-VkCopyBufferToImageInfo2-pRegions-00172", "VUID-VkCopyImageToBufferInfo2-pRegions-00182"}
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
