"""What test_switches.py runs in a child."""

import vulkan as vk
from vulkan import ffi

from tests.faults.bare import Instance, VulkanError
from tests.faults.scene import WHOLE, Buffers

LOCAL, COHERENT, CACHED = range(3)


def identity(portable=False):
    instance = Instance(portable=portable)
    found = [instance.vk.GetPhysicalDeviceProperties(gpu) for gpu in instance.gpus]
    return [
        [ffi.string(gpu.deviceName).decode(), gpu.driverVersion, gpu.deviceID, gpu.apiVersion]
        for gpu in found
    ]


def fills(steps, options=None, layer=False):
    """Each step is a word to fill with, or "update". Returns the words read, then the reports."""
    options = dict(options or {})
    instance = Instance(layer=layer, portable=options.pop("portable", False))
    scene = Buffers(instance, basic=True, **options)
    buffer = scene.buffer(64)
    words = []
    for step in steps:
        if step == "update":
            scene.update(buffer, 0, 4)
        else:
            scene.fill(buffer, word=step)
        print("recorded", flush=True)
        try:
            scene.run()
        except VulkanError as error:
            return error.args[0]
        words.append(int.from_bytes(buffer.bytes[60:64], "little"))
    return words + instance.reports


def read_back():
    scene = Buffers(Instance(), basic=True)
    size = {"extent": (1, 1, 1), "mipLevels": 1, "arrayLayers": 1, "samples": 1}
    image = scene.create("Image", imageType=1, format=vk.VK_FORMAT_R8G8B8A8_UNORM, usage=3, **size)
    scene.vk.BindImageMemory(scene.device, image, scene.seeded(4096), 0)
    texel, buffer = scene.mapped[0][:4], scene.buffer(4)
    region = {"imageSubresource": (1, 0, 0, 1), "imageExtent": (1, 1, 1)}
    scene.vk.CmdCopyImageToBuffer(scene.cb, image, vk.VK_IMAGE_LAYOUT_GENERAL, buffer.handle, 1, region)
    scene.run()
    return buffer.bytes[:4] == texel


def through_cached_memory():
    """Whether bytes survive a trip through non-coherent memory, for each choice of flush and invalidate."""
    scene = Buffers(Instance(layer=True), family=2, basic=True)
    survived = {}
    for flush, invalidate in [(True, True), (True, False), (False, True)]:
        src, dst = scene.buffer(256, memory_type=CACHED), scene.buffer(256, memory_type=CACHED)
        if flush:
            scene.vk.FlushMappedMemoryRanges(scene.device, 1, {"memory": src.memory, "size": 256})
        scene.copy(src, dst, (0, 0, 256))
        scene.run()
        if invalidate:
            scene.vk.InvalidateMappedMemoryRanges(scene.device, 1, {"memory": dst.memory, "size": WHOLE})
        survived[f"{flush} {invalidate}"] = dst.bytes[:256] == src.bytes[:256]
    return [survived, scene.instance.reports]


def mistake(name):
    scene = Buffers(Instance(), family=2, basic=True)
    match name:
        case "map":
            scene.map(scene.allocate(256, LOCAL), 256)
        case "atom":
            scene.vk.FlushMappedMemoryRanges(
                scene.device, 1, {"memory": scene.seeded(512, CACHED), "size": 64}
            )
        case "alignment":
            scene.buffer(64, bind=64, memory_type=COHERENT)
        case "allocations":
            for _ in range(4097):
                scene.allocate(16)
        case "family":
            scene.vk.CmdDispatch(scene.cb, 1, 1, 1)


def newer_things():
    instance = Instance()
    scene = Buffers(instance, basic=True)
    names = ("CmdFillBuffer", "CmdCopyBuffer2", "TrimCommandPool", "CmdBeginRenderingKHR")
    return [instance.extensions(), [name for name in names if scene.vk.address(name)]]


def misaligned_fill():
    scene = Buffers(Instance(layer=True), basic=True)
    scene.fill(scene.buffer(64), 2, 4)
    return scene.instance.reports
