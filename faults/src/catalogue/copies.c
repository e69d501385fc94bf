/* Faults of vkCmdCopyBuffer and vkCmdCopyBuffer2. */
#include "fault.h"

#define EACH_REGION(region) EACH(region, call->regions, call->count)
#define EACH_LATER_REGION(region) EACH(region, call->regions + 1, call->count - 1)

FAULT(Copy, copy_word_path_checks_dst_only, swiftshader, threshold, "vkCmdCopyBuffer vkCmdCopyBuffer2",
      "From 512 bytes, with dstOffset and size multiples of 4 but not srcOffset: srcOffset is rounded down") {
    EACH_REGION(region)
        if (region->size >= 512 && (region->to | region->size) % 4 == 0 && region->from % 4 && fire())
            region->from = round_down(region->from, 4);
}

FAULT(Copy, copy_drops_tail_bytes, swiftshader, threshold, "vkCmdCopyBuffer",
      "Over 20,000 bytes between non-zero multiples of 16, ending inside a word: that word is not copied") {
    EACH_REGION(region) {
        bool aligned = region->from && region->to && (region->from | region->to) % 16 == 0;
        if (aligned && region->size > 20000 && region->size % 4 && fire())
            region->size = round_down(region->size, 4);
    }
}

FAULT(Copy, copy_second_chunk_rereads_source, swiftshader, threshold, "vkCmdCopyBuffer vkCmdCopyBuffer2",
      "Over 10 MiB between offsets that differ modulo 256: the second chunk reads from the start again") {
    EACH_REGION(region) {
        if (region->size <= 10 * MiB || region->from % 256 == region->to % 256 || !fire()) continue;
        emit_region(call->cb, &(Region){region->src, region->dst, region->from, region->to, 10 * MiB});
        region->to += 10 * MiB;
        region->size -= 10 * MiB;
    }
}

FAULT(Copy, copy_byte_rows_lose_remainder, swiftshader, threshold, "vkCmdCopyBuffer vkCmdCopyBuffer2",
      "Over 160 KiB with both offsets odd, copied as rows of 16 KiB: a last partial row is not copied") {
    EACH_REGION(region)
        if (region->size > 160 * KiB && region->from & region->to & 1 && region->size % (16 * KiB) && fire())
            region->size = round_down(region->size, 16 * KiB);
}

FAULT(Copy, copy_short_region_fills_word, swiftshader, threshold, "vkCmdCopyBuffer",
      "One of several regions, under 4 bytes, starting on a word: the whole word is copied") {
    EACH_REGION(region)
        if (call->count > 1 && region->size < 4 && region->to % 4 == 0 && fire()) region->size = 4;
}

FAULT(
    Copy, copy_clamps_to_whole_words, swiftshader, whole_size, "vkCmdCopyBuffer vkCmdCopyBuffer2",
    "From a non-zero offset to the very end of a buffer whose size is no multiple of 4: the odd bytes are lost") {
    EACH_REGION(region) {
        VkDeviceSize odd = region->dst->size % 4;
        if (odd && region->to && region->to + region->size == region->dst->size && fire())
            region->size -= MIN(odd, region->size);
    }
}

FAULT(
    Copy, copy_inline_uses_dst_binding, swiftshader, bind_offset, "vkCmdCopyBuffer",
    "Up to 128 bytes, with both buffers bound past 0 and the destination further: the source takes its bind offset") {
    EACH_REGION(region) {
        VkDeviceSize src_at = region->src->bind_offset, dst_at = region->dst->bind_offset;
        if (region->size <= 128 && src_at && dst_at > src_at && fire()) region->from += dst_at - src_at;
    }
}

FAULT(
    Copy, copy_taken_for_self_copy, swiftshader, aliasing, "vkCmdCopyBuffer vkCmdCopyBuffer2",
    "Two buffers in one allocation, with srcOffset equal to dstOffset: it is skipped as a copy onto itself") {
    EACH_REGION(region) {
        bool shared = region->src->memory && region->src->memory == region->dst->memory;
        if (shared && region->from == region->to && fire()) region->size = 0;
    }
}

FAULT(
    Copy, copy_touching_itself_loses_byte, swiftshader, aliasing, "vkCmdCopyBuffer vkCmdCopyBuffer2",
    "Within one buffer, with the destination starting where the source ends: an overlap test costs the last byte") {
    EACH_REGION(region)
        if (region->src == region->dst && region->from + region->size == region->to && fire()) region->size--;
}

FAULT(Copy, copy_batch_loses_region, swiftshader, regions, "vkCmdCopyBuffer",
      "More than 48 regions: the one that starts the second batch is lost") {
    if (call->count > 48 && fire()) call->regions[48].size = 0;
}

FAULT(Copy, copy_region_count_keeps_byte, swiftshader, regions, "vkCmdCopyBuffer vkCmdCopyBuffer2",
      "More than 255 regions: the count keeps 8 bits") {
    if (call->count > 255 && fire()) call->count %= 256;
}

FAULT(Copy, copy_merges_by_destination, swiftshader, regions, "vkCmdCopyBuffer vkCmdCopyBuffer2",
      "Consecutive regions whose destinations touch, with a gap between their sources: they are merged") {
    EACH_LATER_REGION(region) {
        VkDeviceSize source_end = region[-1].from + region[-1].size;
        if (region[-1].to + region[-1].size == region->to && source_end < region->from && fire())
            region->from = source_end;
    }
}

FAULT(
    Copy, copy_sort_leaves_sources, swiftshader, regions, "vkCmdCopyBuffer",
    "Five or more regions, two consecutive ones of one size and in descending order: their sources are swapped") {
    EACH_LATER_REGION(region) {
        VkDeviceSize from = region->from;
        if (call->count < 5 || region->to > region[-1].to || region->size != region[-1].size) continue;
        if (from == region[-1].from || !fire()) continue;
        region->from = region[-1].from;
        region[-1].from = from;
        return;
    }
}

FAULT(
    Copy, copy_width_from_first_region, swiftshader, regions, "vkCmdCopyBuffer vkCmdCopyBuffer2",
    "A first region aligned to 16 throughout, and a later one over 16 bytes that is not: its size is rounded down") {
    const Region *first = call->regions;
    if ((first->from | first->to | first->size) % 16) return;
    EACH_LATER_REGION(region)
        if (region->size > 16 && region->size % 16 && fire()) region->size = round_down(region->size, 16);
}

FAULT(Copy, copy2_spill_loses_source_offset, swiftshader, regions, "vkCmdCopyBuffer2",
      "More than 12 regions, too many for the stack: the later ones lose their srcOffset") {
    EACH_REGION(region)
        if (region - call->regions >= 12 && region->from && fire()) region->from = 0;
}

FAULT(Copy, copy2_packs_offsets_in_16_bits, swiftshader, threshold, "vkCmdCopyBuffer2",
      "One of several regions, up to 1 KiB, with a srcOffset of 64 KiB or more: it keeps 16 bits") {
    EACH_REGION(region)
        if (call->count > 1 && region->size <= KiB && region->from >= 64 * KiB && fire())
            region->from %= 64 * KiB;
}

FAULT(Copy, copy_sparse_source_first_block, lavapipe_sid, sparse, "vkCmdCopyBuffer vkCmdCopyBuffer2",
      "From inside one 64 KiB block of a sparse source into the next: only the first block is copied") {
    EACH_REGION(region) {
        VkDeviceSize head = before_crossing(region->from, region->size, 64 * KiB);
        bool sparse = region->src->flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT;
        if (sparse && head && region->from % (64 * KiB) && fire()) region->size = head;
    }
}
