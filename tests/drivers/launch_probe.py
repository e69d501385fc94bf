"""Runs in a launched process: creates an instance and a device, and prints what really got loaded."""

import ctypes
import json
import sys
from pathlib import Path

loader, *layers = sys.argv[1:]
ctypes.CDLL(loader)

import vulkan as vk  # noqa: E402  (needs the loader)

application = vk.VkApplicationInfo(apiVersion=vk.VK_MAKE_VERSION(1, 1, 0))
instance_info = vk.VkInstanceCreateInfo(pApplicationInfo=application, ppEnabledLayerNames=layers)
instance = vk.vkCreateInstance(instance_info, None)
devices = vk.vkEnumeratePhysicalDevices(instance)
priorities = vk.ffi.new("float[]", [1.0])
queue_info = vk.VkDeviceQueueCreateInfo(queueCount=1, pQueuePriorities=priorities)
device = vk.vkCreateDevice(devices[0], vk.VkDeviceCreateInfo(pQueueCreateInfos=[queue_info]), None)

# Each breaks VUID-VkBufferCreateInfo-size-00912, which a layer reports on standard output.
for _ in range(12 if layers else 0):
    buffer_info = vk.VkBufferCreateInfo(size=0, usage=vk.VK_BUFFER_USAGE_TRANSFER_DST_BIT)
    vk.lib.vkCreateBuffer(device, vk.ffi.addressof(buffer_info), vk.ffi.NULL, vk.ffi.new("VkBuffer*"))
ctypes.CDLL(None).fflush(None)

mapped = {line.split(None, 5)[-1] for line in Path("/proc/self/maps").read_text().splitlines()}
report = {
    "devices": [vk.vkGetPhysicalDeviceProperties(device).deviceName for device in devices],
    "libraries": sorted(path for path in mapped if ".so" in path),
    "prefix": sys.prefix,
}
print(f"\n{json.dumps(report)}")
