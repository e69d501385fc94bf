/* The families of formats that faults branch on. */
#include "state.h"
#include <math.h>

#define FAMILY(name, ...)                                \
    bool name(VkFormat format) {                         \
        static const VkFormat members[] = {__VA_ARGS__}; \
        EACH(member, members, COUNT(members))            \
            if (*member == format) return true;          \
        return false;                                    \
    }
#define PLAIN(bits, type)                                            \
    VK_FORMAT_R##bits##_##type, VK_FORMAT_R##bits##G##bits##_##type, \
        VK_FORMAT_R##bits##G##bits##B##bits##A##bits##_##type
#define BYTES(type) PLAIN(8, type), VK_FORMAT_B8G8R8A8_##type, VK_FORMAT_A8B8G8R8_##type##_PACK32

FAMILY(is_unorm8, BYTES(UNORM))
FAMILY(is_unorm16, PLAIN(16, UNORM))
FAMILY(is_snorm, BYTES(SNORM), PLAIN(16, SNORM))
FAMILY(is_srgb, BYTES(SRGB))
FAMILY(is_uint, BYTES(UINT), PLAIN(16, UINT), PLAIN(32, UINT))
FAMILY(is_sint, BYTES(SINT), PLAIN(16, SINT), PLAIN(32, SINT))
FAMILY(is_integer32, PLAIN(32, UINT), PLAIN(32, SINT))
FAMILY(is_float16, PLAIN(16, SFLOAT))
FAMILY(is_float32, PLAIN(32, SFLOAT))
FAMILY(is_bgra8, VK_FORMAT_B8G8R8A8_UNORM, VK_FORMAT_B8G8R8A8_SRGB)

VkImageAspectFlags aspects_of(VkFormat format) {
    if (format == VK_FORMAT_UNDEFINED) return 0;
    if (format < VK_FORMAT_D16_UNORM || format > VK_FORMAT_D32_SFLOAT_S8_UINT) return COLOR;
    if (format == VK_FORMAT_S8_UINT) return STENCIL;
    return format < VK_FORMAT_S8_UINT ? DEPTH : DEPTH | STENCIL;
}

float srgb_to_linear(float value) {
    return value <= 0.04045f ? value / 12.92f : powf((value + 0.055f) / 1.055f, 2.4f);
}

float linear_to_srgb(float value) {
    return value <= 0.0031308f ? value * 12.92f : 1.055f * powf(value, 1 / 2.4f) - 0.055f;
}

uint32_t texel_size(VkFormat format) {
    /* The core formats come in runs of one size. */
    static const struct {
        VkFormat last;
        uint32_t size;
    } runs[] = {{VK_FORMAT_R4G4_UNORM_PACK8, 1},  {VK_FORMAT_A1R5G5B5_UNORM_PACK16, 2},
                {VK_FORMAT_R8_SRGB, 1},           {VK_FORMAT_R8G8_SRGB, 2},
                {VK_FORMAT_B8G8R8_SRGB, 3},       {VK_FORMAT_A2B10G10R10_SINT_PACK32, 4},
                {VK_FORMAT_R16_SFLOAT, 2},        {VK_FORMAT_R16G16_SFLOAT, 4},
                {VK_FORMAT_R16G16B16_SFLOAT, 6},  {VK_FORMAT_R16G16B16A16_SFLOAT, 8},
                {VK_FORMAT_R32_SFLOAT, 4},        {VK_FORMAT_R32G32_SFLOAT, 8},
                {VK_FORMAT_R32G32B32_SFLOAT, 12}, {VK_FORMAT_R32G32B32A32_SFLOAT, 16}};
    EACH(run, runs, COUNT(runs))
        if (format <= run->last) return run->size;
    return 0;
}
