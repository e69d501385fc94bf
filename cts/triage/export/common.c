//: larger
static uint64_t larger(uint64_t one, uint64_t other) { return one > other ? one : other; }

//: float_from_bits
static float float_from_bits(uint32_t bits) { return (union { uint32_t bits; float value; }){bits}.value; }

//: put_pattern
/* Writes pseudo-random bytes, from position `phase` of their sequence, so that misplaced data shows. */
static void put_pattern(uint8_t *bytes, size_t size, size_t phase) {
//? tight
    for (size_t i = 0; i < size; i++)
        bytes[i] = ((phase + i) % 262139 + 1) * 0x9e3779b1u >> 24;
//? !tight
    for (size_t i = 0; i < size; i++) {
        uint32_t at = (phase + i) % 262139, word = (at / 4 + 1) * 0x9e3779b1u;
        word = (word ^ word >> 15) * 0x85ebca77u;
        bytes[i] = (word ^ word >> 13) >> at % 4 * 8;
    }
//?
}

//: put_repeated
static void put_repeated(uint8_t *bytes, size_t size, const uint8_t *cycle, size_t period) {
    for (size_t i = 0; i < size; i++)
        bytes[i] = cycle[i % period];
}

//: plane_needs
static VkMemoryRequirements plane_needs(VkDevice device, VkImage image, VkImageAspectFlagBits aspect) {
    VkImagePlaneMemoryRequirementsInfo plane = {VK_STRUCTURE_TYPE_IMAGE_PLANE_MEMORY_REQUIREMENTS_INFO, NULL, aspect};
    VkImageMemoryRequirementsInfo2 info = {VK_STRUCTURE_TYPE_IMAGE_MEMORY_REQUIREMENTS_INFO_2, &plane, image};
    VkMemoryRequirements2 needs = {.sType = VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
    vkGetImageMemoryRequirements2(device, &info, &needs);
    return needs.memoryRequirements;
}

//: copy_rows
/* Copies between tightly packed bytes and one level of a linear image, which the host has mapped at `image_bytes`. */
static void copy_rows(VkDevice device, VkImage image, uint8_t *image_bytes, VkImageSubresource of, uint8_t *packed,
                      size_t row, size_t rows, size_t slices, int is_3d, int to_image) {
    for (size_t i = 0; i < slices * rows; i++, packed += row) {
        VkSubresourceLayout layout;
        of.arrayLayer = is_3d ? 0 : i / rows;
        vkGetImageSubresourceLayout(device, image, &of, &layout);
        uint8_t *texels = image_bytes + layout.offset + i % rows * layout.rowPitch + (is_3d ? i / rows * layout.depthPitch : 0);
        memcpy(to_image ? texels : packed, to_image ? packed : texels, row);
    }
}

//: float_rank
/* A number that rises with the value of a float whose sign bit is `sign`. */
static uint64_t float_rank(uint64_t code, uint64_t sign) { return code & sign ? code ^ (2 * sign - 1) : code ^ sign; }

//: shared_between
/* Whether each component of an E5B9G9R9 texel lies between those of two others. */
static int shared_between(uint64_t low, uint64_t code, uint64_t high) {
    for (int i = 0; i < 27 && code != low; i += 9) {
        uint64_t value = (code >> i & 511) << (code >> 27);
        if (low == high || value < (low >> i & 511) << (low >> 27) || value > (high >> i & 511) << (high >> 27))
            return 0;
    }
    return 1;
}

//: put_edges
/* Turns arbitrary bytes into those of zeros, ones, NaNs, infinities, subnormals and the ends of integer ranges. */
static void put_edges(uint8_t *bytes, size_t size) {
    for (size_t i = 0; i < size; i++)
        bytes[i] = (uint8_t[]){0x00, 0xff, 0x80, 0x7f, 0x00, 0xff, 0x01, 0x7c}[bytes[i] & 7];
}
