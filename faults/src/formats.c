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

static Block ycbcr_block(VkFormat format, VkImageAspectFlags aspect) {
    enum { PACKED_422 = 3, THREE_420 = 5, TWO_420, THREE_422, TWO_422, THREE_444, TWO_444 };
    /* Each depth has a run of ten formats in one order. Those of 8 and 16 bits lack the first three. */
    int index = format - VK_FORMAT_G8B8G8R8_422_UNORM + 3;
    if (index >= 30) index += 3;
    int shape = index % 10, channel = index < 10 ? 1 : 2;
    if (format >= VK_FORMAT_G8_B8R8_2PLANE_444_UNORM) {
        shape = TWO_444;
        channel = format == VK_FORMAT_G8_B8R8_2PLANE_444_UNORM ? 1 : 2;
    }
    if (shape < PACKED_422) return (Block){channel << shape, {1, 1, 1}};
    if (shape < THREE_420) return (Block){4 * channel, {2, 1, 1}};
    if (aspect == VK_IMAGE_ASPECT_PLANE_0_BIT) return (Block){channel, {1, 1, 1}};
    return (Block){shape % 2 ? channel : 2 * channel, {1, 1, 1}, {shape < THREE_444, shape < THREE_422}};
}

static Block astc_block(int index) {
    static const uint8_t sizes[][2] = {{4, 4}, {5, 4},  {5, 5},  {6, 5},  {6, 6},   {8, 5},   {8, 6},
                                       {8, 8}, {10, 5}, {10, 6}, {10, 8}, {10, 10}, {12, 10}, {12, 12}};
    return (Block){16, {sizes[index][0], sizes[index][1], 1}};
}

Block block_of(VkFormat format, VkImageAspectFlags aspect) {
#define IN(first, last) (format >= VK_FORMAT_##first && format <= VK_FORMAT_##last)
    if (IN(G8B8G8R8_422_UNORM, G16_B16_R16_3PLANE_444_UNORM) ||
        IN(G8_B8R8_2PLANE_444_UNORM, G16_B16R16_2PLANE_444_UNORM))
        return ycbcr_block(format, aspect);
    if (IN(ASTC_4x4_UNORM_BLOCK, ASTC_12x12_SRGB_BLOCK))
        return astc_block((format - VK_FORMAT_ASTC_4x4_UNORM_BLOCK) / 2);
    if (IN(ASTC_4x4_SFLOAT_BLOCK, ASTC_12x12_SFLOAT_BLOCK))
        return astc_block(format - VK_FORMAT_ASTC_4x4_SFLOAT_BLOCK);
    if (IN(BC1_RGB_UNORM_BLOCK, BC1_RGBA_SRGB_BLOCK) || IN(BC4_UNORM_BLOCK, BC4_SNORM_BLOCK) ||
        IN(ETC2_R8G8B8_UNORM_BLOCK, ETC2_R8G8B8A1_SRGB_BLOCK) || IN(EAC_R11_UNORM_BLOCK, EAC_R11_SNORM_BLOCK))
        return (Block){8, {4, 4, 1}};
    if (IN(BC2_UNORM_BLOCK, EAC_R11G11_SNORM_BLOCK)) return (Block){16, {4, 4, 1}};
    uint32_t bytes = texel_size(format);
    if (IN(R64_UINT, R64G64B64A64_SFLOAT)) bytes = 8 * (1 + (format - VK_FORMAT_R64_UINT) / 3);
    if (IN(B10G11R11_UFLOAT_PACK32, D32_SFLOAT_S8_UINT)) bytes = 4;
    if (format == VK_FORMAT_D16_UNORM || format == VK_FORMAT_D16_UNORM_S8_UINT ||
        IN(A4R4G4B4_UNORM_PACK16, A4B4G4R4_UNORM_PACK16) || format == VK_FORMAT_A1B5G5R5_UNORM_PACK16)
        bytes = 2;
    if (aspect == STENCIL || format == VK_FORMAT_A8_UNORM) bytes = 1;
    return (Block){bytes, {1, 1, 1}};
}
