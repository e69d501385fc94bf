/* Faults in how clear colors are converted. Each error is larger than the permitted rounding. */
#include "fault.h"
#include <math.h>

#define EACH_FLOAT(component, value, count) EACH(component, (value).color.float32, count)

static bool is_midtone(float value) { return value > 0.05f && value < 0.95f; }

static float with_mantissa(float value, int bits) {
    int exponent;
    float mantissa = frexpf(value, &exponent);
    return ldexpf(truncf(ldexpf(mantissa, bits + 1)), exponent - bits - 1);
}

FAULT(ImageClear, srgb_mutable_not_encoded, swiftshader, format, "vkCmdClearColorImage",
      "An sRGB image with a mutable format: the value is stored without encoding") {
    if (is_srgb(call->info->format) && call->info->flags & VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT)
        EACH_FLOAT(component, call->value, 3)
            if (is_midtone(*component) && fire()) *component = srgb_to_linear(*component);
}

FAULT(ImageClear, srgb_not_clamped, swiftshader, format, "vkCmdClearColorImage",
      "An sRGB format, with a color component between 1 and 2: it wraps instead of clamping") {
    if (is_srgb(call->info->format))
        EACH_FLOAT(component, call->value, 3)
            if (*component > 1.01f && *component < 2 && fire()) *component -= 1;
}

FAULT(ImageClear, snorm_not_clamped_below, swiftshader, format, "vkCmdClearColorImage",
      "An SNORM format, with a finite component below -1: it wraps to the positive end") {
    if (is_snorm(call->info->format))
        EACH_FLOAT(component, call->value, 4)
            if (*component < -1.01f && isfinite(*component) && fire()) *component = 1;
}

FAULT(ImageClear, unorm16_through_half, swiftshader, format, "vkCmdClearColorImage",
      "A 16-bit UNORM format, several layers or levels: the value passes through a 16-bit float") {
    if (is_unorm16(call->info->format) && call->info->arrayLayers * call->info->mipLevels > 1)
        EACH_FLOAT(component, call->value, 4) {
            float coarse = with_mantissa(*component, 10);
            if (is_midtone(*component) && (*component - coarse) * 65535 > 2 && fire()) *component = coarse;
        }
}

FAULT(ImageClear, half_overflow_loses_sign, swiftshader, format, "vkCmdClearColorImage",
      "A 16-bit float format, with a finite component below -65,504: it saturates to the positive end") {
    if (is_float16(call->info->format))
        EACH_FLOAT(component, call->value, 4)
            if (*component < -65504 && isfinite(*component) && fire()) *component = 65504;
}

FAULT(ImageClear, integer_through_float, swiftshader, format, "vkCmdClearColorImage",
      "A 32-bit integer format in an image that can be an attachment: the value keeps a float's 24 bits") {
    if (!is_integer32(call->info->format) || !(call->info->usage & VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT))
        return;
    EACH(bits, call->value.color.uint32, 4) {
        double exact = is_sint(call->info->format) ? (double)(int32_t)*bits : *bits;
        if ((float)exact != exact && fire()) *bits = (int64_t)with_mantissa(exact, 22);
    }
}

FAULT(ImageClear, bgra_linear_not_swizzled, swiftshader, format, "vkCmdClearColorImage",
      "A linear B8G8R8A8 image: red and blue are swapped") {
    float *color = call->value.color.float32, red = color[0];
    if (!is_bgra8(call->info->format) || call->info->tiling != VK_IMAGE_TILING_LINEAR || red == color[2] ||
        !fire())
        return;
    color[0] = color[2];
    color[2] = red;
}

FAULT(
    ImageClear, fast_clear_takes_red_for_all, swiftshader, value, "vkCmdClearColorImage",
    "An 8-bit UNORM format, with each color component 0 or 1 but not all alike: the fast clear takes red for all") {
    float *color = call->value.color.float32;
    EACH_FLOAT(component, call->value, 3)
        if (*component != 0 && *component != 1) return;
    if (is_unorm8(call->info->format) && (color[0] != color[1] || color[0] != color[2]) && fire())
        color[1] = color[2] = color[0];
}

FAULT(ImageClear, fast_clear_snaps_to_one, swiftshader, value, "vkCmdClearColorImage",
      "A 16-bit UNORM format, with a component within 1/255 of 1: an 8-bit test takes it for 1") {
    if (is_unorm16(call->info->format))
        EACH_FLOAT(component, call->value, 4)
            if (*component > 254 / 255.f && *component < 65533 / 65535.f && fire()) *component = 1;
}

FAULT(ImageClear, unsigned_float_drops_sign, swiftshader, format, "vkCmdClearColorImage",
      "B10G11R11, with a negative component: its sign is dropped, where it must become 0") {
    if (call->info->format == VK_FORMAT_B10G11R11_UFLOAT_PACK32)
        EACH_FLOAT(component, call->value, 3)
            if (*component < -0.001f && isfinite(*component) && fire()) *component *= -1;
}

FAULT(ImageClear, shared_exponent_from_red, swiftshader, format, "vkCmdClearColorImage",
      "E5B9G9R9, with green or blue over four times a positive red: they are limited by red's exponent") {
    float *color = call->value.color.float32;
    if (call->info->format != VK_FORMAT_E5B9G9R9_UFLOAT_PACK32 || !(color[0] > 0.001f)) return;
    EACH_FLOAT(component, call->value, 3)
        if (*component > 4 * color[0] && fire()) *component = 2 * color[0];
}

FAULT(ImageClear, wide_integer_loses_high_word, lavapipe_sid, format, "vkCmdClearColorImage",
      "A 64-bit integer format: the high word of the first component is lost") {
    VkFormat format = call->info->format;
    if ((format == VK_FORMAT_R64_UINT || format == VK_FORMAT_R64_SINT) && call->value.color.uint32[1] &&
        fire())
        call->value.color.uint32[1] = 0;
}

#define EACH_COLOR_CLEAR(clear, test)           \
    EACH(clear, call->attachments, call->count) \
        if (clear->aspectMask & COLOR && test(target_of(call->scope, clear)->format))

FAULT(AttachmentClear, attachment_encodes_alpha, swiftshader, format, "vkCmdClearAttachments",
      "An sRGB attachment other than the first: alpha is encoded too") {
    EACH_COLOR_CLEAR(clear, is_srgb) {
        float *alpha = &clear->clearValue.color.float32[3];
        if (clear->colorAttachment && is_midtone(*alpha) && fire()) *alpha = linear_to_srgb(*alpha);
    }
}

FAULT(
    AttachmentClear, attachment_mediump_float, swiftshader, format, "vkCmdClearAttachments",
    "A 32-bit float attachment, cleared by a shader because there are several rects: 10 bits of mantissa survive") {
    if (call->rect_count > 1)
        EACH_COLOR_CLEAR(clear, is_float32)
            EACH_FLOAT(component, clear->clearValue, 4)
                if (isnormal(*component) && with_mantissa(*component, 10) != *component && fire())
                    *component = with_mantissa(*component, 10);
}

FAULT(AttachmentClear, attachment_sint_as_uint, swiftshader, format, "vkCmdClearAttachments",
      "A multisampled SINT attachment: negative components become 0") {
    EACH_COLOR_CLEAR(clear, is_sint)
        EACH(component, clear->clearValue.color.int32, 4)
            if (target_of(call->scope, clear)->samples > 1 && *component < 0 && fire()) *component = 0;
}

static bool has_two_bit_alpha(VkFormat format) {
    return format == VK_FORMAT_A2B10G10R10_UNORM_PACK32 || format == VK_FORMAT_A2R10G10B10_UNORM_PACK32;
}

FAULT(AttachmentClear, attachment_two_bit_alpha_opaque, swiftshader, format, "vkCmdClearAttachments",
      "A UNORM attachment with 2 bits of alpha, which is positive and under 2/3: it is stored as 1") {
    EACH_COLOR_CLEAR(clear, has_two_bit_alpha) {
        float *alpha = &clear->clearValue.color.float32[3];
        if (*alpha > 0 && *alpha < 0.66f && fire()) *alpha = 1;
    }
}

FAULT(Begin, load_uses_image_format, swiftshader, format, "vkCmdBeginRenderPass vkCmdBeginRendering",
      "An sRGB view of a UNORM image: the load operation stores the value without encoding") {
    EACH(load, call->loads, call->count) {
        const View *view = load->target.view;
        if (!load->aspects || !view || !is_srgb(view->format) || !is_unorm8(view->image->info.format))
            continue;
        EACH_FLOAT(component, load->value, 3)
            if (is_midtone(*component) && fire()) *component = srgb_to_linear(*component);
    }
}

FAULT(Begin, load_clamps_float, swiftshader, format, "vkCmdBeginRendering",
      "A 16-bit float attachment, with a finite component above 1: the load operation clamps it to 1") {
    EACH(load, call->loads, call->count)
        if (load->aspects && is_float16(load->target.format))
            EACH_FLOAT(component, load->value, 4)
                if (*component > 1.01f && isfinite(*component) && fire()) *component = 1;
}

FAULT(Begin, load_integer_zero_test, swiftshader, value, "vkCmdBeginRenderPass",
      "A UINT attachment whose red is 0, but not every other component: it is cleared to all zeroes") {
    EACH(load, call->loads, call->count) {
        const uint32_t *color = load->value.color.uint32;
        if (is_uint(load->target.format) && !color[0] && color[1] | color[2] | color[3] && fire())
            load->value = (VkClearValue){0};
    }
}
