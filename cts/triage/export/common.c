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
