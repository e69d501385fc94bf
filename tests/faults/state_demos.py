"""For each fault of a draw's state, of a query or of a spelling, a valid use that shows it."""

import struct as packing
from concurrent.futures import ThreadPoolExecutor

import vulkan as vk

from tests.faults.clear_demos import COMBINED, PAIR, attachments, clear, loads
from tests.faults.images import COLOR, DEPTH, SPARSE, STENCIL, TINT
from tests.faults.scene import ALL_COMMANDS, READ, STORAGE, VERTEX, WRITE
from tests.faults.sequence_demos import steps
from tests.faults.use_demos import ALL, instance, stencil_test

ALWAYS = {"depthTestEnable": True, "depthCompareOp": vk.VK_COMPARE_OP_ALWAYS}


def around_clear(aspect, *commands, draw=False, depth="D16_UNORM", **pipeline):
    """Binds a pipeline, records commands given as (name, arguments...), clears one aspect and may draw."""

    def demo(s):
        with s.render_pass(s.target(), s.target(depth, load=STENCIL * (depth == COMBINED))):
            s.pipeline(**pipeline)
            for name, *arguments in commands:
                getattr(s.vk, name)(s.cb, *arguments)
            s.clear_attachments(what=[(aspect, 0, TINT if aspect == COLOR else (0.25, 9))])
            if draw:
                s.draw()

    return demo


def raster(**members):
    return {"pRasterizationState": {"lineWidth": 1, **members}}


def vertices_at_offset(s):
    buffer = s.buffer(96, VERTEX)
    buffer.bytes[:96] = bytes(48) + packing.pack("12f", -1, -1, 0, 1, 3, -1, 0, 1, -1, 3, 0, 1)
    inputs = {
        "vertexBindingDescriptionCount": 1,
        "pVertexBindingDescriptions": [(0, 16, 0)],
        "vertexAttributeDescriptionCount": 1,
        "pVertexAttributeDescriptions": [(0, 0, vk.VK_FORMAT_R32G32B32A32_SFLOAT, 0)],
    }
    stages = [s.stage(1, "fetch.vert"), s.stage(16, "paint.frag")]
    bind = "CmdBindVertexBuffers", 0, 1, [buffer.handle], [48]
    around_clear(COLOR, bind, draw=True, pStages=stages, pVertexInputState=inputs, pDepthStencilState={})(s)


def blend_constants_before_load(s):
    scale = {
        "blendEnable": True,
        "srcColorBlendFactor": vk.VK_BLEND_FACTOR_CONSTANT_COLOR,
        "colorWriteMask": 15,
    }
    s.vk.CmdSetBlendConstants(s.cb, [1.0] * 4)
    with s.render_pass(s.target(load=COLOR), area=(0, 0, 8, 8)):
        dynamic = [vk.VK_DYNAMIC_STATE_BLEND_CONSTANTS]
        s.pipeline((0, 0, 8, 8), dynamic=dynamic, pColorBlendState={"pAttachments": [scale]})
        s.draw()


def in_query(script, **kind):
    def demo(s):
        pool, result = s.create("QueryPool", queryCount=1, **kind), s.buffer(4)
        s.vk.CmdResetQueryPool(s.cb, pool, 0, 1)
        s.vk.CmdBeginQuery(s.cb, pool, 0, 0)
        script(s)
        s.vk.CmdEndQuery(s.cb, pool, 0)
        s.vk.CmdCopyQueryPoolResults(s.cb, pool, 0, 1, result.handle, 0, 4, vk.VK_QUERY_RESULT_WAIT_BIT)

    return demo


def update_then_event(s, a, b):
    event = s.create("Event")
    masks = {
        "srcStageMask": 0x1000,
        "srcAccessMask": WRITE,
        "dstStageMask": ALL_COMMANDS,
        "dstAccessMask": READ,
    }
    s.update(a, 0, 64)
    s.vk.CmdSetEvent2(s.cb, event, {"pMemoryBarriers": [masks]})
    s.vk.CmdWaitEvents2(s.cb, 1, [event], {"pMemoryBarriers": [masks]})
    s.copy(a, b, (0, 0, 64))


def update_on_thread(s):
    with ThreadPoolExecutor(1) as thread:
        thread.submit(s.update, s.buffer(512), 0, 512).result()


def imageless_layers(s):
    with s.render_pass(s.view(s.image(layers=2), layers=2), layers=2, imageless=True):
        s.clear_attachments((0, 0, 4, 4, 0, 2))


def stencil_alone(s):
    with s.rendering(s.target(COMBINED), pDepthAttachment=None):
        s.clear_attachments(what=[(STENCIL, 0, PAIR)])


DEMOS = {
    "clear_obeys_depth_bias": around_clear(DEPTH, **raster(depthBiasEnable=True, depthBiasConstantFactor=99)),
    "clear_obeys_viewport_depth": around_clear(DEPTH, ("CmdSetViewport", 0, 1, [(*ALL, 0.5, 1)])),
    "clear_obeys_polygon_mode": around_clear(COLOR, **raster(polygonMode=vk.VK_POLYGON_MODE_LINE)),
    "clear_obeys_dynamic_discard": around_clear(
        COLOR, ("CmdSetRasterizerDiscardEnable", 1), dynamic=[vk.VK_DYNAMIC_STATE_RASTERIZER_DISCARD_ENABLE]
    ),
    "clear_obeys_alpha_to_coverage": around_clear(
        COLOR, pMultisampleState={"rasterizationSamples": 1, "alphaToCoverageEnable": True}
    ),
    "clear_leaves_its_stencil_reference": around_clear(
        STENCIL,
        ("CmdSetStencilReference", 3, 7),
        draw=True,
        depth=COMBINED,
        dynamic=[vk.VK_DYNAMIC_STATE_STENCIL_REFERENCE],
        pDepthStencilState=stencil_test(0),
    ),
    "clear_leaves_depth_writes_on": around_clear(
        DEPTH,
        ("CmdSetDepthWriteEnable", 0),
        draw=True,
        dynamic=[vk.VK_DYNAMIC_STATE_DEPTH_WRITE_ENABLE],
        pDepthStencilState=ALWAYS,
    ),
    "clear_restores_vertices_without_offset": vertices_at_offset,
    "partial_load_resets_blend_constants": blend_constants_before_load,
    "clear_never_resumes_occlusion_query": in_query(
        around_clear(DEPTH, draw=True, pDepthStencilState=ALWAYS)
    ),
    "fill_never_resumes_statistics_query": in_query(
        lambda s: (s.fill(s.buffer(1024)), s.compute(s.buffer(16, STORAGE)), s.dispatch()),
        queryType=vk.VK_QUERY_TYPE_PIPELINE_STATISTICS,
        pipelineStatistics=vk.VK_QUERY_PIPELINE_STATISTIC_COMPUTE_SHADER_INVOCATIONS_BIT,
    ),
    "second_pass_api_loses_stencil_load": loads(
        "render_pass", {"format": COMBINED, "load": STENCIL}, second=True
    ),
    "imageless_load_goes_to_earlier_view": lambda s: [
        instance(s, s.target(load=COLOR), imageless=True) for _ in range(2)
    ],
    "imageless_clear_has_one_layer": imageless_layers,
    "second_event_api_misses_update": steps(update_then_event),
    "fill_reads_first_usage_flags": lambda s: s.fill(s.buffer(1024, second=True)),
    "sparse_clear_has_one_layer": clear((COLOR, 0, 1, 0, 2), layers=2, flags=SPARSE),
    "other_thread_has_small_upload_space": update_on_thread,
    "stencil_clear_needs_depth_pointer": stencil_alone,
    "full_clear_needs_clear_values": attachments(ALL, instance={"null_values": True}),
}
