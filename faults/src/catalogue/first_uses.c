/* A clear whose stored value the first use after it mishandles. Commits are Mesa's unless a project is named.
 */
#include "fault.h"
#include <math.h>

static const VkClearValue zero;

static Cleared last(const Use *call) { return call->history->clear; }
static VkFormat format(const Use *call) { return call->image->info.format; }

/* Only images that can be rendered to have compression metadata. */
static bool first_of_color_target(const Use *call, unsigned kinds) {
    return first_use(call, kinds) && call->image->info.usage & VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT &&
           aspects_of(format(call)) == COLOR;
}

static VkClearValue convert(VkClearValue value, int channels, float (*function)(float)) {
    EACH(channel, value.color.float32, channels) *channel = function(fminf(fmaxf(*channel, 0), 1));
    return value;
}

/* ANV 42b10b175d: older Intel GPUs hold only 0 or 1 for each channel in a surface's state. */
FAULT(Use, sampler_rounds_loaded_color, swiftshader, first_use, "vkCmdBeginRenderPass vkCmdBeginRendering",
      "A UNORM color from a load operation, sampled next: each channel reads as 0 or 1") {
    if (first_of_color_target(call, SAMPLED) && (is_unorm8(format(call)) || is_unorm16(format(call))))
        misread(call, last(call), convert(last(call).value, 4, roundf));
}

/* ANV 5e0902c: Broadwell's sampler gives 0 for depth that was fast-cleared. */
FAULT(Use, sampler_reads_far_depth_as_zero, swiftshader, first_use,
      "vkCmdClearDepthStencilImage vkCmdClearAttachments vkCmdBeginRenderPass vkCmdBeginRendering",
      "Depth cleared to 1 in an image that can be an attachment, sampled next: it reads as 0") {
    Cleared clear = last(call);
    clear.range.aspectMask &= call->range.aspectMask & DEPTH;
    if (first_use(call, SAMPLED) && call->image->info.usage & VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT &&
        clear.value.depthStencil.depth == 1)
        misread(call, clear, zero);
}

/* MoltenVK 8a7e20d3: reading an input attachment raced with its clear in the same render pass. */
FAULT(
    Use, input_read_overtakes_attachment_clear, swiftshader, first_use, "vkCmdClearAttachments",
    "A whole attachment cleared, then read as an input in the same instance: the read gets the value before") {
    if (first_use(call, INPUT) && last(call).instance == call->cb->instances)
        misread(call, last(call), call->history->earlier.value);
}

/* PCSX2 pull 9155: NVIDIA gave garbage to a feedback loop over an attachment that its load had cleared. */
FAULT(Use, feedback_loop_misses_load, swiftshader, first_use, "vkCmdBeginRenderPass vkCmdBeginRendering",
      "A color load, read as an input while it is a color attachment too: it reads as zeroes") {
    const Scope *scope = &call->cb->scope;
    if (first_of_color_target(call, INPUT) && last(call).instance == call->cb->instances)
        EACH(target, scope->colors, scope->color_count)
            if (target->view && target->view->image == call->image) return spoil(call, last(call), zero);
}

/* Modelled on a kind. Merge request 19060 tells that Intel's storage path has trouble with cleared blocks. */
FAULT(
    Use, storage_read_misses_stored_color, swiftshader, first_use,
    "vkCmdClearColorImage vkCmdClearAttachments vkCmdBeginRenderPass vkCmdBeginRendering",
    "A color other than zeroes and ones, in a possible attachment that is a storage image next: it reads as zeroes") {
    if (first_of_color_target(call, STORAGE) && !zeroes_and_ones(format(call), last(call).value))
        spoil(call, last(call), zero);
}

/* ANV bf92e96d9c: a stored color is not reinterpreted for a view in another format. */
FAULT(
    Use, srgb_view_gets_stored_color, swiftshader, first_use,
    "vkCmdClearColorImage vkCmdClearAttachments vkCmdBeginRenderPass vkCmdBeginRendering",
    "Read next through a view that differs from the image in being sRGB: the color comes back unconverted") {
    if (!first_of_color_target(call, SAMPLED | INPUT | BLENDED)) return;
    if (is_unorm8(format(call)) && is_srgb(call->view->format))
        misread(call, last(call), convert(last(call).value, 3, linear_to_srgb));
    if (is_srgb(format(call)) && is_unorm8(call->view->format))
        misread(call, last(call), convert(last(call).value, 3, srgb_to_linear));
}

/* The same commit, and merge request 31136. */
FAULT(
    Use, integer_view_misses_stored_color, swiftshader, first_use,
    "vkCmdClearColorImage vkCmdClearAttachments vkCmdBeginRenderPass vkCmdBeginRendering",
    "A possible attachment that is not of integers, read next through an integer view: it reads as zeroes") {
    if (first_of_color_target(call, SAMPLED | STORAGE | INPUT) && !is_uint(format(call)) &&
        !is_sint(format(call)) && (is_uint(call->view->format) || is_sint(call->view->format)))
        misread(call, last(call), zero);
}

/* RADV 9aec76aca3: the flush of a fast clear, also before a resolve, went over one layer only. */
FAULT(Use, resolve_flushes_first_layer_only, swiftshader, first_use,
      "vkCmdClearColorImage vkCmdClearAttachments vkCmdBeginRenderPass vkCmdBeginRendering",
      "Several layers cleared, and resolved next by vkCmdResolveImage: all but the first read as zeroes") {
    Cleared rest = last(call);
    rest.range.baseArrayLayer++;
    rest.range.layerCount--;
    if (first_use(call, RESOLVED_BY_COMMAND)) misread(call, rest, zero);
}

/* wgpu issue 725: on Intel, a resolve of sRGB gave the clear color without its encoding. */
FAULT(Use, resolve_skips_srgb_encoding, swiftshader, first_use,
      "vkCmdClearAttachments vkCmdBeginRenderPass vkCmdBeginRendering",
      "An sRGB attachment cleared, and resolved next by its subpass: the color is not encoded") {
    if (first_use(call, RESOLVED_BY_PASS) && is_srgb(format(call)))
        misread(call, last(call), convert(last(call).value, 3, srgb_to_linear));
}

/* PAL 40af9103: two functions disagreed on which clear colors a texture fetch can get without a flush. */
FAULT(
    Use, image_copy_misses_stored_color, swiftshader, first_use,
    "vkCmdClearAttachments vkCmdBeginRenderPass vkCmdBeginRendering",
    "An attachment cleared to other than zeroes and ones, copied or blitted to an image next: it reads as zeroes") {
    if (first_of_color_target(call, COPIED) && !zeroes_and_ones(format(call), last(call).value))
        misread(call, last(call), zero);
}

/* ANV 46187bb54f: the stored color of a swizzled format was not swizzled, which blending showed. */
FAULT(Use, blend_reads_unswizzled_color, swiftshader, first_use,
      "vkCmdClearColorImage vkCmdClearAttachments vkCmdBeginRenderPass vkCmdBeginRendering",
      "A BGRA format, blended onto next: red and blue of the clear color are swapped") {
    VkClearValue value = last(call).value;
    value.color.uint32[0] = last(call).value.color.uint32[2];
    value.color.uint32[2] = last(call).value.color.uint32[0];
    if (first_use(call, BLENDED) && is_bgra8(format(call))) misread(call, last(call), value);
}

/* Modelled on a kind. Turnip's tu_lrz.cc must give up its coarse depth after vkCmdClearAttachments. */
FAULT(Use, depth_test_uses_loaded_depth, swiftshader, first_use, "vkCmdClearAttachments",
      "Depth cleared by the load and again by a command, then tested: the test uses the load's depth") {
    Cleared clear = last(call), load = call->history->load;
    clear.range.aspectMask &= load.range.aspectMask & DEPTH;
    if (first_use(call, DEPTH_TESTED) && load.instance == clear.instance) misread(call, clear, load.value);
}

/* Modelled on a kind. RADV 724107553c clears one aspect in metadata that both share. */
FAULT(
    Use, stencil_test_uses_depth_clears_value, swiftshader, first_use,
    "vkCmdClearDepthStencilImage vkCmdClearAttachments vkCmdBeginRenderPass vkCmdBeginRendering",
    "Stencil cleared, then depth alone, then stencil tested: the test uses the depth clear's unused stencil") {
    Cleared stencil = call->history->earlier;
    stencil.range.aspectMask &= STENCIL;
    if (first_use(call, STENCIL_TESTED) && last(call).range.aspectMask == DEPTH &&
        !(call->history->before & TOUCHING))
        misread(call, stencil, last(call).value);
}

/* Modelled on a kind. RADV 9aec76aca3 flushes a fast clear in the transition out of the layouts that allow
 * one. */
FAULT(
    Use, read_only_transition_flushes_one_level, swiftshader, layout, "vkCmdClearColorImage",
    "Several levels of a possible attachment, moved to a layout for shaders to read: all but the first become zeroes") {
    Cleared rest = last(call);
    rest.range.baseMipLevel++;
    rest.range.levelCount--;
    if (first_of_color_target(call, TRANSITIONED) &&
        (call->new_layout == VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL ||
         call->new_layout == VK_IMAGE_LAYOUT_READ_ONLY_OPTIMAL))
        spoil(call, rest, zero);
}

/* Modelled on a kind: the same transition depends on which queue families may use the image. */
FAULT(
    Use, release_drops_stored_color, swiftshader, layout,
    "vkCmdClearColorImage vkCmdClearAttachments vkCmdBeginRenderPass vkCmdBeginRendering",
    "A possible attachment, released to another queue family (or an external one) next: it becomes zeroes") {
    if (first_of_color_target(call, RELEASED)) spoil(call, last(call), zero);
}

/* Modelled on a kind. AMDVLK c4ca1f6 and 0c029b1 mend the separate code that carries out a wait for events.
 */
FAULT(Use, event_transition_drops_stored_color, swiftshader, spelling,
      "vkCmdClearColorImage vkCmdClearAttachments vkCmdBeginRenderPass vkCmdBeginRendering",
      "A possible attachment whose layout is next changed by a wait for events: it becomes zeroes") {
    if (first_of_color_target(call, TRANSITIONED) && call->by_event) spoil(call, last(call), zero);
}
