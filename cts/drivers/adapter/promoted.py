"""Functions that came from a KHR extension, and the version from which they lose the suffix."""

PROMOTED = {
    "vkGetBufferDeviceAddress": (1, 2),
    "vkCmdBeginRendering": (1, 3),
    "vkCmdEndRendering": (1, 3),
    "vkCmdCopyBuffer2": (1, 3),
    "vkCmdPipelineBarrier2": (1, 3),
    "vkQueueSubmit2": (1, 3),
    "vkCmdSetRenderingAttachmentLocations": (1, 4),
    "vkGetPhysicalDeviceFeatures2": (1, 1),
}
