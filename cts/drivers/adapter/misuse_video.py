"""A video coding scope with nothing to decode: the smallest H.264 session, and no pictures."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from cts.drivers.adapter.api import NULL, CannotRun, Handle, K, VulkanError
from cts.drivers.adapter.shared_objects import SharedObjects

_MAIN_PROFILE = 77  # STD_VIDEO_H264_PROFILE_IDC_MAIN
_HEADER = {"extensionName": b"VK_STD_vulkan_video_codec_h264_decode", "specVersion": 1 << 22}


@contextmanager
def video_coding(shared: SharedObjects, commands: Handle, family: int) -> Iterator[None]:
    device, vk = shared.device, shared.device.vk
    session = _session(shared, family)
    info = vk.struct(
        "VkVideoSessionParametersCreateInfoKHR",
        pNext=_h264(shared, "SessionParametersCreateInfo"),
        videoSession=session,
    )
    parameters = device.temporary(
        "VideoSessionParametersKHR", device.create("VideoSessionParametersKHR", info)
    )
    begin = vk.struct("VkVideoBeginCodingInfoKHR", videoSession=session, videoSessionParameters=parameters)
    vk.vkCmdBeginVideoCodingKHR(commands, begin)
    yield
    vk.vkCmdEndVideoCodingKHR(commands, vk.struct("VkVideoEndCodingInfoKHR"))


def _h264(shared: SharedObjects, name: str, **fields: Any) -> Handle:
    return shared.device.vk.struct(f"VkVideoDecodeH264{name}KHR", **fields)


def _session(shared: SharedObjects, family: int) -> Handle:
    device, vk, physical = shared.device, shared.device.vk, shared.device.physical
    profile = vk.struct(
        "VkVideoProfileInfoKHR",
        pNext=_h264(shared, "ProfileInfo", stdProfileIdc=_MAIN_PROFILE),
        videoCodecOperation=K.VK_VIDEO_CODEC_OPERATION_DECODE_H264_BIT_KHR,
        chromaSubsampling=K.VK_VIDEO_CHROMA_SUBSAMPLING_420_BIT_KHR,
        lumaBitDepth=K.VK_VIDEO_COMPONENT_BIT_DEPTH_8_BIT_KHR,
        chromaBitDepth=K.VK_VIDEO_COMPONENT_BIT_DEPTH_8_BIT_KHR,
    )
    extent = (16, 16)
    # The null driver admits to no profile, yet makes a session for any.
    if not physical.instance.null:
        if "VIDEO_DECODE" not in physical.families[family].flags:
            raise CannotRun("needs a video decode queue")
        extent = _smallest_picture(shared, profile)
    info = vk.struct(
        "VkVideoSessionCreateInfoKHR",
        queueFamilyIndex=family,
        pVideoProfile=profile,
        pictureFormat=K.VK_FORMAT_G8_B8R8_2PLANE_420_UNORM,
        maxCodedExtent=extent,
        pStdHeaderVersion=vk.struct("VkExtensionProperties", **_HEADER),
    )
    session = device.temporary("VideoSessionKHR", device.create("VideoSessionKHR", info))
    _bind_memory(shared, session)
    return session


def _smallest_picture(shared: SharedObjects, profile: Handle) -> tuple[int, int]:
    physical = shared.device.physical
    decode = physical.vk.struct("VkVideoDecodeCapabilitiesKHR", pNext=_h264(shared, "Capabilities"))
    found = physical.vk.struct("VkVideoCapabilitiesKHR", pNext=decode)
    try:
        physical.vk.vkGetPhysicalDeviceVideoCapabilitiesKHR(physical.handle, profile, found)
    except VulkanError:
        raise CannotRun("needs H.264 decoding") from None
    return found.minCodedExtent.width, found.minCodedExtent.height


def _bind_memory(shared: SharedObjects, session: Handle) -> None:
    device, vk, allocator = shared.device, shared.device.vk, shared.allocator
    count = vk.array("uint32_t", 1)
    vk.vkGetVideoSessionMemoryRequirementsKHR(device.handle, session, count, NULL)
    needs = vk.structs("VkVideoSessionMemoryRequirementsKHR", [{}] * count[0])
    vk.vkGetVideoSessionMemoryRequirementsKHR(device.handle, session, count, needs)
    for need in needs:
        size, types = need.memoryRequirements.size, need.memoryRequirements.memoryTypeBits
        bind = vk.struct(
            "VkBindVideoSessionMemoryInfoKHR",
            memoryBindIndex=need.memoryBindIndex,
            memory=allocator.pooled(size, allocator.choose_type(types, False)).handle,
            memorySize=size,
        )
        vk.vkBindVideoSessionMemoryKHR(device.handle, session, 1, bind)
