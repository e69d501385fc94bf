/* Faults of vkCmdFillBuffer. */
#include "fault.h"

FAULT(
    Fill, fill_vector_path_moves_start, swiftshader, threshold, "vkCmdFillBuffer",
    "Over 6 KiB, with a size that is a multiple of 16 and an offset that is not: the offset is rounded down") {
    if (call->size > 6 * KiB && call->size % 16 == 0 && call->offset % 16 && fire())
        call->offset = round_down(call->offset, 16);
}

FAULT(
    Fill, fill_shader_misses_third_word, swiftshader, threshold, "vkCmdFillBuffer",
    "From 1,536 bytes in a storage buffer, with three words after the last 16 bytes: the last is not written") {
    bool storage = call->dst->usage & VK_BUFFER_USAGE_STORAGE_BUFFER_BIT;
    if (storage && call->size >= 1536 && call->size % 16 == 12 && fire()) call->size -= 4;
}

FAULT(Fill, fill_pairs_skip_odd_head, swiftshader, threshold, "vkCmdFillBuffer",
      "From 96 to 768 bytes, with offset and size both odd numbers of words: the first word is not written") {
    if (call->size < 96 || call->size > 768 || call->offset % 8 != 4 || call->size % 8 != 4 || !fire())
        return;
    call->offset += 4;
    call->size -= 4;
}

FAULT(
    Fill, fill_rounds_end_to_cache_line, swiftshader, threshold, "vkCmdFillBuffer",
    "Over 40,000 bytes, starting on a 64-byte line and ending inside one: the rest of that line is written") {
    if (call->size > 40000 && memory_offset(call) % 64 == 0 && call->size % 64 && fire())
        call->size = round_up(call->size, 64);
}

FAULT(Fill, fill_exact_blocks_lose_last, swiftshader, threshold, "vkCmdFillBuffer",
      "Two or more whole 64 KiB blocks at a non-zero offset: the last block is taken to be empty") {
    if (call->size > 64 * KiB && call->size % (64 * KiB) == 0 && call->offset && fire())
        call->size -= 64 * KiB;
}

FAULT(Fill, fill_dma_packets_leave_gap, swiftshader, threshold, "vkCmdFillBuffer",
      "Over 3 MiB at an offset that is no multiple of 32: the second packet starts at the next multiple") {
    if (call->size <= 3 * MiB + 32 || call->offset % 32 == 0 || !fire()) return;
    emit_head(call, 3 * MiB);
    VkDeviceSize gap = 32 - call->offset % 32;
    call->offset += gap;
    call->size -= gap;
}

FAULT(Fill, fill_group_count_clamped, swiftshader, threshold, "vkCmdFillBuffer",
      "Over 65,535 workgroups of 256 bytes, with non-zero data: the rest is not written") {
    if (call->size > 65535 * 256 && call->word && fire()) call->size = 65535 * 256;
}

FAULT(Fill, fill_far_offset_wraps, swiftshader, threshold, "vkCmdFillBuffer",
      "Under 4 KiB at an offset of 16 MiB or more: the offset keeps 24 bits") {
    if (call->size && call->size < 4 * KiB && call->offset >= 16 * MiB && fire()) call->offset %= 16 * MiB;
}

FAULT(Fill, fill_inline_stops_at_page, swiftshader, threshold, "vkCmdFillBuffer",
      "Up to 64 bytes across a 4 KiB page of the memory: the second page is not written") {
    VkDeviceSize head = before_crossing(memory_offset(call), call->size, 4 * KiB);
    if (call->size <= 64 && head && fire()) call->size = head;
}

FAULT(
    Fill, fill_whole_size_rounds_up, swiftshader, whole_size, "vkCmdFillBuffer",
    "VK_WHOLE_SIZE at a non-zero offset, in a buffer whose size is no multiple of 4: the remainder rounds up") {
    if (call->whole_size && call->offset && call->size && call->dst->size % 4 && fire()) call->size += 4;
}

FAULT(Fill, fill_empty_remainder_writes_word, swiftshader, whole_size, "vkCmdFillBuffer",
      "VK_WHOLE_SIZE with less than a word left: the loop runs once") {
    if (call->whole_size && call->size == 0 && fire()) call->size = 4;
}

FAULT(Fill, fill_whole_size_less_bind_offset, swiftshader, whole_size, "vkCmdFillBuffer",
      "VK_WHOLE_SIZE with more left than the buffer's bind offset: the bind offset is subtracted too") {
    VkDeviceSize bound_at = call->dst->bind_offset;
    if (call->whole_size && bound_at && call->size > bound_at && fire()) call->size -= bound_at;
}

FAULT(Fill, fill_inline_binds_twice, swiftshader, bind_offset, "vkCmdFillBuffer",
      "Up to 32 bytes, at a non-zero offset in a buffer with a bind offset: the bind offset is added twice") {
    if (call->size && call->size <= 32 && call->offset && call->dst->bind_offset && fire())
        call->offset += call->dst->bind_offset;
}

FAULT(Fill, fill_zero_whole_pages_only, swiftshader, value, "vkCmdFillBuffer",
      "Zero, over 20 KiB, in a dedicated allocation: a last partial page is not written") {
    bool dedicated = call->dst->memory && call->dst->memory->dedicated;
    VkDeviceSize partial = (call->offset + call->size) % (4 * KiB);
    if (dedicated && call->word == 0 && call->size > 20 * KiB && partial && fire()) call->size -= partial;
}

FAULT(Fill, fill_memset_checks_two_bytes, swiftshader, value, "vkCmdFillBuffer",
      "From 256 bytes, with data whose two low bytes are equal: it is taken for one repeated byte") {
    uint32_t repeated = (call->word & 0xFF) * 0x01010101u;
    if (call->size >= 256 && (uint16_t)call->word == (uint16_t)repeated && call->word != repeated && fire())
        call->word = repeated;
}

FAULT(Fill, fill_quiets_signalling_nan, swiftshader, value, "vkCmdFillBuffer",
      "From 1 KiB, with data that is a signalling NaN as a float: a float render target makes it quiet") {
    bool signalling = (call->word & 0x7FC00000) == 0x7F800000 && call->word & 0x3FFFFF;
    if (call->size >= KiB && signalling && fire()) call->word |= 0x400000;
}

FAULT(Fill, fill_flushes_denormal, swiftshader, value, "vkCmdFillBuffer",
      "From 512 bytes, a multiple of 16, with data that is denormal as a float: it is flushed to zero") {
    bool denormal = !(call->word & 0x7F800000) && call->word & 0x7FFFFF;
    if (call->size >= 512 && call->size % 16 == 0 && denormal && fire()) call->word &= 0x80000000;
}

FAULT(Fill, fill_sparse_first_block_only, lavapipe_sid, sparse, "vkCmdFillBuffer",
      "In a sparse buffer, from inside one 64 KiB block into the next: only the first block is written") {
    VkDeviceSize head = before_crossing(call->offset, call->size, 64 * KiB);
    bool sparse = call->dst->flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT;
    if (sparse && head && call->offset % (64 * KiB) && fire()) call->size = head;
}
