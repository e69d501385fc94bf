"""For each fault of a use around a clear, of a frame or of a fast path, a valid use that shows it."""

import vulkan as vk

from tests.faults.clear_demos import COMBINED, PAIR, clear, loads
from tests.faults.images import BOTH, COLOR, DEPTH, MUTABLE, OTHER_TINT, STENCIL, reference
from tests.faults.reads import draw_input, load, sample, transfer, transition

# Transfers and color attachment, with one more usage.
SAMPLED, STORAGE, INPUT = 19 | 4, 19 | 8, 19 | 128
ALL = (0, 0, 16, 16)
LARGE = (640, 480)
DONT_CARE_LOAD, DONT_CARE_STORE, NONE = 2, 1, 1000301000
LESS = {"depthTestEnable": True, "depthCompareOp": vk.VK_COMPARE_OP_LESS}


def instance(s, *views, script=lambda: None, **options):
    """A whole render pass instance, between barriers."""
    s.barrier()
    with s.render_pass(*views, **options):
        script()
    s.barrier()


def after_clear(use, *ranges, value=None, by_load=False, **options):
    """Clears a new image, and gives the scene and the image to `use`."""

    def demo(s):
        image = s.image(**options)
        if by_load:
            instance(s, s.view(image, load=COLOR))
        else:
            s.clear(image, *ranges, value=value)
        use(s, image)

    return demo


def before_clear(use, by_load=False, **options):
    def demo(s):
        image = s.image(**options)
        use(s, image)
        if by_load:
            instance(s, s.view(image, load=COLOR))
        else:
            s.clear(image)

    return demo


def input_after_clear(s):
    source = s.target(usage=INPUT)
    with s.render_pass(source, s.target(), subpasses=[[0], [1]], last={"pInputAttachments": [reference(0)]}):
        s.clear_attachments(ALL)
        s.next_subpass()
        draw_input(s, source, subpass=1)


def feedback(s):
    view = s.target(usage=INPUT, load=COLOR)
    with s.render_pass(view, last={"pInputAttachments": [reference(0)]}):
        s.vk.CmdPipelineBarrier(
            s.cb, 0x400, 0x80, 1, 1, {"srcAccessMask": 0x100, "dstAccessMask": 0x10}, 0, None, 0, None
        )
        draw_input(s, view)


def resolve_by_pass(s, format="R8G8B8A8_UNORM"):
    views = s.target(format, samples=4, load=COLOR), s.target(format)
    instance(s, *views, subpasses=[[0]], last={"pResolveAttachments": [reference(1)]})


def blend(s, image):
    add = {"blendEnable": True, "dstColorBlendFactor": 1, "colorWriteMask": 15}
    instance(
        s, s.view(image), script=lambda: (s.pipeline(pColorBlendState={"pAttachments": [add]}), s.draw())
    )


def depth_cleared_twice(s):
    with s.render_pass(s.target(), s.target("D16_UNORM", load=DEPTH)):
        s.clear_attachments(ALL, what=[(DEPTH, 0, (1.0, 0))])
        s.pipeline(pDepthStencilState=LESS)
        s.draw()


def stencil_test(reference):
    face = {"compareOp": vk.VK_COMPARE_OP_EQUAL, "compareMask": 255, "reference": reference}
    return {"stencilTestEnable": True, "front": face, "back": face}


def stencil_after_depth(s):
    with s.render_pass(s.target(), s.target(COMBINED, load=BOTH)):
        s.clear_attachments(ALL, what=[(DEPTH, 0, (1.0, 0))])
        s.pipeline(pDepthStencilState=stencil_test(7))
        s.draw()


def sampled_twice(s):
    image = s.image(usage=SAMPLED)
    sample(s, image)
    s.clear(image)
    sample(s, image)


def clear_after_depth_test(s):
    with s.render_pass(s.target(), s.target("D16_UNORM", load=DEPTH)):
        s.pipeline(pDepthStencilState=LESS)
        s.draw()
        s.clear_attachments(what=[(DEPTH, 0, (1.0, 0))])


def return_to_target(s):
    image = s.image()
    instance(s, s.view(image, load=COLOR), script=lambda: s.clear_attachments(what=[(COLOR, 0, OTHER_TINT)]))
    instance(s, s.target())
    instance(s, s.view(image))


def unstored_depth(s):
    with s.render_pass(s.view(s.image(COMBINED), storeOp=DONT_CARE_STORE)):
        s.clear_attachments(what=[(STENCIL, 0, PAIR)])


DEMOS = {
    "sampler_rounds_loaded_color": after_clear(sample, by_load=True, usage=SAMPLED),
    "sampler_reads_far_depth_as_zero": after_clear(sample, value=(1.0, 0), format="D16_UNORM", usage=39),
    "input_read_overtakes_attachment_clear": input_after_clear,
    "feedback_loop_misses_load": feedback,
    "storage_read_misses_stored_color": after_clear(
        load, value=(5, 0, 0, 0), format="R32_UINT", usage=STORAGE
    ),
    "srgb_view_gets_stored_color": after_clear(
        lambda s, image: sample(s, image, "R8G8B8A8_SRGB"), flags=MUTABLE, usage=SAMPLED
    ),
    "integer_view_misses_stored_color": after_clear(load, flags=MUTABLE, usage=STORAGE),
    "resolve_flushes_first_layer_only": after_clear(
        lambda s, image: transfer(s, "CmdResolveImage", image, s.image(layers=2)),
        (COLOR, 0, 1, 0, 2),
        samples=4,
        layers=2,
    ),
    "resolve_skips_srgb_encoding": lambda s: resolve_by_pass(s, "R8G8B8A8_SRGB"),
    "image_copy_misses_stored_color": after_clear(
        lambda s, image: transfer(s, "CmdCopyImage", image, s.image()), by_load=True
    ),
    "blend_reads_unswizzled_color": after_clear(blend, format="B8G8R8A8_UNORM"),
    "depth_test_uses_loaded_depth": depth_cleared_twice,
    "stencil_test_uses_depth_clears_value": stencil_after_depth,
    "read_only_transition_flushes_one_level": after_clear(
        lambda s, image: transition(s, image, vk.VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL),
        (COLOR, 0, 2, 0, 1),
        levels=2,
        usage=SAMPLED,
    ),
    "release_drops_stored_color": after_clear(
        lambda s, image: transition(s, image, dstQueueFamilyIndex=2**32 - 2)
    ),
    "event_transition_drops_stored_color": after_clear(
        lambda s, image: transition(s, image, vk.VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, event=True)
    ),
    "sampler_keeps_texels_from_before_clear": sampled_twice,
    "resolve_lands_after_clear": before_clear(
        lambda s, image: transfer(s, "CmdResolveImage", s.image(samples=4), image)
    ),
    "load_after_storage_sets_metadata_only": before_clear(
        load, by_load=True, format="R32_UINT", usage=STORAGE
    ),
    "depth_clear_overtakes_test": clear_after_depth_test,
    "clear_only_pass_resolves_nothing": lambda s: (instance(s, s.target()), resolve_by_pass(s)),
    "clear_only_pass_forgotten": after_clear(
        lambda s, image: [instance(s, view) for view in (s.target(), s.target(), s.view(image))], by_load=True
    ),
    "empty_pass_drops_earlier_clear": after_clear(lambda s, image: instance(s, s.view(image))),
    "return_to_target_repeats_load": return_to_target,
    "store_none_taken_for_dont_care": after_clear(lambda s, image: instance(s, s.view(image, storeOp=NONE))),
    "depth_load_follows_stencil_dont_care": lambda s: instance(
        s, s.view(s.image(COMBINED), load=DEPTH, stencilLoadOp=DONT_CARE_LOAD)
    ),
    "stencil_store_follows_depth": unstored_depth,
    "large_load_picks_opaque_code": loads(
        "render_pass", {"size": LARGE, "load": COLOR, "value": (1.0, 1.0, 1.0, 0.0)}
    ),
    "large_gray_clear_loses_alpha": clear(
        value=(0.5, 0.5, 0.5, 1.0), format="R32G32B32A32_SFLOAT", size=LARGE
    ),
    "large_clear_skips_uncompressed_levels": clear(
        (COLOR, 0, 6, 0, 1), value=(0.0, 0.0, 0.0, 1.0), size=LARGE, levels=6
    ),
}
