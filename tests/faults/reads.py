"""Ways for a demo to use an image. Each takes the scene, and orders itself after what came before."""

import vulkan as vk

from tests.faults.images import GENERAL, REST
from tests.faults.scene import ALL_COMMANDS, READ, STORAGE, WHOLE, WRITE

_SAMPLED, _STORAGE_IMAGE, _BUFFER, _INPUT = 1, 3, 7, 10
_VERTEX, _FRAGMENT, _COMPUTE = 1, 16, 32


def _bind(s, point, *descriptors):
    """Binds a set of (type, members of its write), and returns the pipeline layout."""
    bindings = [(i, kind, 1, _COMPUTE if point else _FRAGMENT) for i, (kind, _) in enumerate(descriptors)]
    layouts = [s.create("DescriptorSetLayout", pBindings=bindings)]
    layout = s.create("PipelineLayout", pSetLayouts=layouts)
    pool = s.create("DescriptorPool", maxSets=1, pPoolSizes=[(kind, 1) for kind, _ in descriptors])
    one = s.vk.AllocateDescriptorSets(s.device, {"descriptorPool": pool, "pSetLayouts": layouts})
    for i, (kind, members) in enumerate(descriptors):
        write = {"dstSet": one, "dstBinding": i, "descriptorCount": 1, "descriptorType": kind, **members}
        s.vk.UpdateDescriptorSets(s.device, 1, write, 0, None)
    s.vk.CmdBindDescriptorSets(s.cb, point, layout, 0, 1, [one], 0, None)
    return layout


def _image(s, view):
    return {"pImageInfo": [(s.create("Sampler"), view.handle, GENERAL)]}


def _dispatch(s, shader, kind, view):
    result = {"pBufferInfo": [(s.buffer(16, STORAGE).handle, 0, WHOLE)]}
    info = {
        "stage": s.stage(_COMPUTE, shader),
        "layout": _bind(s, 1, (kind, _image(s, view)), (_BUFFER, result)),
    }
    s.vk.CmdBindPipeline(s.cb, 1, s.vk.CreateComputePipelines(s.device, None, 1, info, None))
    s.barrier()
    s.dispatch()
    s.barrier()


def sample(s, image, format=None):
    _dispatch(s, "sample.comp", _SAMPLED, s.view(image, format=format))


def load(s, image):
    _dispatch(s, "load.comp", _STORAGE_IMAGE, s.view(image, format="R32_UINT"))


def draw_input(s, view, subpass=0):
    stages = [s.stage(_VERTEX, "triangle.vert"), s.stage(_FRAGMENT, "input.frag")]
    s.pipeline(pStages=stages, layout=_bind(s, 0, (_INPUT, _image(s, view))), subpass=subpass)
    s.draw()


def transfer(s, command, src, dst):
    """CmdCopyImage or CmdResolveImage, over all layers."""
    part = (src.aspects, 0, 0, src.layers)
    region = {"srcSubresource": part, "dstSubresource": part, "extent": (*src.size, 1)}
    s.barrier()
    getattr(s.vk, command)(s.cb, src.handle, GENERAL, dst.handle, GENERAL, 1, region)
    s.barrier()


def transition(s, image, layout=GENERAL, event=False, **more):
    barrier = {
        "srcAccessMask": WRITE,
        "dstAccessMask": READ,
        "oldLayout": GENERAL,
        "newLayout": layout,
        "image": image.handle,
        "subresourceRange": (image.aspects, 0, REST, 0, REST),
        **more,
    }
    barriers = 0, None, 0, None, 1, barrier
    if event:
        handle = s.create("Event")
        s.vk.CmdSetEvent(s.cb, handle, vk.VK_PIPELINE_STAGE_TRANSFER_BIT)
        s.vk.CmdWaitEvents(s.cb, 1, [handle], vk.VK_PIPELINE_STAGE_TRANSFER_BIT, ALL_COMMANDS, *barriers)
    else:
        s.vk.CmdPipelineBarrier(s.cb, ALL_COMMANDS, ALL_COMMANDS, 0, *barriers)
