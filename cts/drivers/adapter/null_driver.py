"""Makes the null driver weaker than it is, since some rules can only be broken on a weak device.

It gains queue families that can do little, and a few formats lose features. The answers must change below
the layer, so the loader is handed this wrapper as the driver.
"""

import ctypes
from collections.abc import Callable
from functools import cache, partial

from cts.drivers.adapter.api import NULL, Api, Handle, K, ffi
from cts.spec.enums import FORMAT_FEATURE
from cts.spec.formats import FORMATS

EXTENSION = "VK_LUNARG_direct_driver_loading"
_LOST_FEATURES = {
    FORMATS[name].value: FORMAT_FEATURE.mask(features)
    for name, features in {
        "R8_SSCALED": ("TRANSFER_DST",),
        "X8_D24_UNORM_PACK32": ("TRANSFER_DST",),
        "R8_USCALED": ("TRANSFER_SRC",),
        "R8G8_USCALED": ("COLOR_ATTACHMENT", "COLOR_ATTACHMENT_BLEND", "BLIT_SRC", "BLIT_DST"),
        "R8G8_SSCALED": ("SAMPLED_IMAGE_FILTER_LINEAR", "SAMPLED_IMAGE_FILTER_CUBIC"),
    }.items()
}
# Each with its minImageTransferGranularity.
_ADDED_FAMILIES = (
    (K.VK_QUEUE_SPARSE_BINDING_BIT, (0, 0, 0)),
    (K.VK_QUEUE_COMPUTE_BIT, (1, 1, 1)),
    (K.VK_QUEUE_TRANSFER_BIT, (4, 2, 8)),
    (K.VK_QUEUE_TRANSFER_BIT, (0, 0, 0)),
)
# The least that the loader accepts of a driver which has no manifest.
_INTERFACE_VERSION = 7


def _format_properties(real: Handle, device: Handle, format: int, result: Handle) -> None:
    real(device, format, result)
    if format not in _LOST_FEATURES:
        return
    answers: list[Handle] = [getattr(result, "formatProperties", result)]
    chained = ffi.cast("VkBaseOutStructure *", getattr(result, "pNext", NULL))
    while chained:
        if chained.sType == K.VK_STRUCTURE_TYPE_FORMAT_PROPERTIES_3:
            answers.append(ffi.cast("VkFormatProperties3 *", chained))
        chained = chained.pNext
    for each in answers:
        each.linearTilingFeatures &= ~_LOST_FEATURES[format]
        each.optimalTilingFeatures &= ~_LOST_FEATURES[format]


def _queue_families(real: Handle, device: Handle, count: Handle, families: Handle) -> None:
    room = count[0] if families else None
    real(device, count, NULL)
    own = count[0]
    total = own + len(_ADDED_FAMILIES)
    if room is not None:
        count[0], total = min(room, own), min(room, total)
        real(device, count, families)
        for index, (flags, granularity) in zip(range(own, total), _ADDED_FAMILIES, strict=False):
            added = getattr(families[index], "queueFamilyProperties", families[index])
            added.queueFlags, added.queueCount, added.minImageTransferGranularity = flags, 1, granularity
    count[0] = total


def _negotiate(real: Handle, version: Handle) -> int:
    real(version)
    version[0] = _INTERFACE_VERSION
    return int(K.VK_SUCCESS)


# By name, each function's type and what takes its place.
_WRAPPED: dict[str, tuple[str, Callable[..., int | None]]] = {
    "vk_icdNegotiateLoaderICDInterfaceVersion": ("VkResult (*)(uint32_t *)", _negotiate),
    **{
        f"{name}{suffix}": (f"PFN_{name}{suffix}", wrapper)
        for name, wrapper in (
            ("vkGetPhysicalDeviceFormatProperties", _format_properties),
            ("vkGetPhysicalDeviceQueueFamilyProperties", _queue_families),
        )
        for suffix in ("", "2", "2KHR")
    },
}


@cache
def _entry_point(library: str) -> Handle:
    loaded = ctypes.CDLL(library)
    kept: dict[str, Handle] = {}

    def exported(name: str) -> Handle:
        return ffi.cast("PFN_vkVoidFunction", ctypes.cast(getattr(loaded, name), ctypes.c_void_p).value)

    def find(instance: Handle, raw: Handle) -> Handle:
        name = ffi.string(raw).decode()
        real = exported(name) if name.startswith("vk_icd") and hasattr(loaded, name) else ask(instance, raw)
        if name not in _WRAPPED or not real:
            return real
        if name not in kept:
            kind, wrapper = _WRAPPED[name]
            kept[name] = ffi.callback(kind, partial(wrapper, ffi.cast(kind, real)))
        return ffi.cast("PFN_vkVoidFunction", kept[name])

    ask = ffi.cast("PFN_vkGetInstanceProcAddr", exported("vk_icdGetInstanceProcAddr"))
    return ffi.callback("PFN_vkGetInstanceProcAddr", find)


def in_place_of(loader: Api, library: str) -> Handle:
    """For the chain of VkInstanceCreateInfo."""
    info = loader.struct("VkDirectDriverLoadingInfoLUNARG", pfnGetInstanceProcAddr=_entry_point(library))
    return loader.struct(
        "VkDirectDriverLoadingListLUNARG",
        mode=K.VK_DIRECT_DRIVER_LOADING_MODE_EXCLUSIVE_LUNARG,
        driverCount=1,
        pDrivers=info,
    )
