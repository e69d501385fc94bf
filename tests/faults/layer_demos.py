"""For each fault of the layer, a use that shows it. The layer drops the invalid calls."""

import contextlib

import vulkan as vk

from tests.faults.bare import VulkanError, struct
from tests.faults.buffer_demos import copy, fill, update
from tests.faults.clear_demos import PAIR, attachments, clear
from tests.faults.images import COLOR, DEPTH, REST, TINT
from tests.faults.reads import transition
from tests.faults.scene import WHOLE, WRITE
from tests.faults.sequence_demos import steps


def weak_stage(s):
    image = s.image()
    s.clear(image)
    s.barrier2(vk.VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT)
    s.clear(image)


def early_transition(s):
    image = s.image()
    s.clear(image)
    transition(s, image, vk.VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL, srcAccessMask=0)


def fill_in_secondary(s, buffer):
    with s.secondary():
        s.fill(buffer)


def layers_outside_view(s):
    with s.render_pass(s.view(s.image(layers=3), layers=1)):
        s.clear_attachments((0, 0, 4, 4, 0, 2))


def inherits_other_depth(s):
    formats = {"depthAttachmentFormat": vk.VK_FORMAT_D32_SFLOAT, "rasterizationSamples": 1}
    inherited = {"pNext": struct("CommandBufferInheritanceRenderingInfo", **formats)}
    with s.rendering(s.target("D16_UNORM"), flags=1), s.secondary(inherited):
        s.clear_attachments(what=[(DEPTH, 0, PAIR)])


def destroyed_before_submission(s):
    buffer = s.buffer(64)
    fill_in_secondary(s, buffer)
    primary = s.finish()
    s.vk.DestroyBuffer(s.device, buffer.handle, None)
    with contextlib.suppress(VulkanError):
        s.submit(primary)
    s.start()


DEMOS = {
    "layer_misses_hazard_of_whole_size": steps(lambda s, a, b: (s.fill(a, 0, 8), s.fill(a))),
    "layer_ignores_destination_access": steps(
        lambda s, a, b: (s.fill(a), s.barrier(access=WRITE), s.copy(a, b, (0, 0, 8)))
    ),
    "layer_widens_buffer_barrier": steps(lambda s, a, b: (s.fill(a), s.barrier((a, 64)), s.update(a, 0, 8))),
    "layer_ignores_source_stage": weak_stage,
    "layer_misses_hazard_of_transition": early_transition,
    "layer_misses_hazard_into_secondary": steps(lambda s, a, b: (s.fill(a), fill_in_secondary(s, a))),
    "layer_checks_layers_against_image": layers_outside_view,
    "layer_ignores_inherited_depth_format": inherits_other_depth,
    "layer_misses_destroyed_buffer_in_secondary": destroyed_before_submission,
    "layer_allows_offset_at_end": fill(64, WHOLE, length=64),
    "layer_fill_end_wraps_32_bits": fill(0, 2**32 + 8, length=64),
    "layer_allows_one_word_more": update(0, 65540),
    "layer_checks_first_region_only": copy((0, 0, 8), (16, 60, 8), length=64),
    "layer_misses_one_byte_overlap": steps(lambda s, a, b: s.copy(a, a, (0, 7, 8))),
    "layer_level_count_ignores_base": clear((COLOR, 1, 2, 0, 1), levels=2),
    "layer_layer_sum_wraps_32_bits": clear((DEPTH, 0, 1, 2, 2**32 - 2), format="D16_UNORM", layers=3),
    "layer_allows_index_equal_to_count": attachments(what=[(COLOR, 1, TINT)]),
    "layer_ignores_render_area_offset": attachments((1, 2, 4, 4), instance={"area": (2, 2, 8, 8)}),
    "layer_rejects_interleaved_regions": steps(lambda s, a, b: s.copy(a, a, (0, 8, 8), (16, 24, 8))),
    "layer_rejects_odd_remainder": fill(4, WHOLE, length=30),
    "layer_rejects_remaining_layers": clear((COLOR, 0, 1, 0, 1), (COLOR, 0, 1, 1, REST), layers=2),
    "layer_crashes_without_framebuffer": attachments(
        what=[(DEPTH, 0, PAIR)], format="D16_UNORM", instance={"secondary": True}
    ),
}
