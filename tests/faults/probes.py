"""What test_switches.py runs in a child."""

import vulkan as vk
from vulkan import ffi

from tests.faults import regions
from tests.faults.bare import Instance, VulkanError, keep, newer
from tests.faults.images import CUBE, STENCIL, Scene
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


def read_back(second=False):
    scene = Buffers(Instance(), basic=True)
    size = {"extent": (1, 1, 1), "mipLevels": 1, "arrayLayers": 1, "samples": 1}
    image = scene.create("Image", imageType=1, format=vk.VK_FORMAT_R8G8B8A8_UNORM, usage=3, **size)
    scene.vk.BindImageMemory(scene.device, image, scene.seeded(4096), 0)
    texel, buffer = scene.mapped[0][:4], scene.buffer(4)
    region = {"imageSubresource": (1, 0, 0, 1), "imageExtent": (1, 1, 1)}
    if second:
        ends = {"srcImage": image, "srcImageLayout": vk.VK_IMAGE_LAYOUT_GENERAL, "dstBuffer": buffer.handle}
        scene.vk.CmdCopyImageToBuffer2(scene.cb, {**ends, "pRegions": [region]})
    else:
        scene.vk.CmdCopyImageToBuffer(scene.cb, image, vk.VK_IMAGE_LAYOUT_GENERAL, buffer.handle, 1, region)
    scene.run()
    return buffer.bytes[:4] == texel


def round_trip(fault):
    """Whether bytes come back from an image that the fault affects."""
    options, part = {
        "both_ways_swap_red_and_blue": ({"format": "B8G8R8A8_SRGB"}, {}),
        "both_ways_mirror_rows": ({"format": "R32G32_UINT", "levels": 2}, {"level": 1}),
        "both_ways_reverse_cube_faces": ({"layers": 6, "flags": CUBE}, {}),
        "both_ways_swap_stencil_nibbles": (
            {"format": "D32_SFLOAT_S8_UINT", "layers": 2},
            {"aspect": STENCIL},
        ),
    }[fault]
    scene = Scene(Instance())
    image, there, back = scene.image(**options), scene.buffer(512), scene.buffer(512)
    regions.upload(regions.Part(**part), on=image, buffer=there)(scene)
    regions.download(regions.Part(**part), on=image, buffer=back)(scene)
    scene.run()
    return there.bytes[:64] == back.bytes[:64]


class _Discrete(Scene):
    def seeded(self, size, memory_type=0, chain=None):
        self.mapped.append(None)
        return self.allocate(size + 1024, LOCAL)


def on_family(family, command, parts, options, maintenance11=False):
    """Records one command of regions.py. Returns the family's granularity."""
    more = {}
    if maintenance11:
        feature = keep(newer.new("Feature*", [1000657000, newer.NULL, True]))
        more = {"extensions": ["VK_KHR_maintenance11"], "features": feature}
    scene = _Discrete(Instance(), family=family, basic=True, **more)
    getattr(regions, command)(*(regions.Part(**part) for part in parts), **options)(scene)
    step = scene.families[family].minImageTransferGranularity
    return [step.width, step.height, step.depth]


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
