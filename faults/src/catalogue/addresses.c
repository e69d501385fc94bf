/* Faults of the commands of VK_KHR_device_address_commands. */
#include "fault.h"

static VkDeviceAddress address(const Write *write) { return write->dst->address + write->offset; }

FAULT(Fill, fill_memory_aligns_address, lavapipe_sid, threshold, "vkCmdFillMemoryKHR",
      "From 2,560 bytes, a multiple of 8, at an address that is not: the fill starts a word late") {
    if (call->size >= 2560 && call->size % 8 == 0 && address(call) % 8 && fire()) call->offset += 4;
}

FAULT(Fill, fill_memory_storage_rounds_up, lavapipe_sid, flags, "vkCmdFillMemoryKHR",
      "With the storage usage flag, over 64 bytes and no multiple of 16: the size is rounded up") {
    if (call->flags & VK_ADDRESS_COMMAND_STORAGE_BUFFER_USAGE_BIT_KHR && call->size > 64 && call->size % 16 &&
        fire())
        call->size = round_up(call->size, 16);
}

FAULT(Fill, fill_memory_bound_skips_head, lavapipe_sid, flags, "vkCmdFillMemoryKHR",
      "With the fully-bound flag, from 96 KiB, starting inside a 256-byte block: that block is not written") {
    VkDeviceSize head = -call->offset % 256;
    if (!(call->flags & VK_ADDRESS_COMMAND_FULLY_BOUND_BIT_KHR) || call->size < 96 * KiB || !head || !fire())
        return;
    call->offset += head;
    call->size -= head;
}

FAULT(Fill, fill_memory_lookup_misses_end, lavapipe_sid, bind_offset, "vkCmdFillMemoryKHR",
      "From inside a buffer with a bind offset to its very end: the last word is not written") {
    if (call->dst->bind_offset && call->offset && call->offset + call->size == call->dst->size && fire())
        call->size -= 4;
}

FAULT(Fill, fill_memory_size_keeps_22_bits, lavapipe_sid, threshold, "vkCmdFillMemoryKHR",
      "Over 4 MiB and no multiple of 4 KiB: the size keeps 22 bits") {
    if (call->size > 4 * MiB && call->size % (4 * KiB) && fire()) call->size %= 4 * MiB;
}

FAULT(Update, update_memory_zeroes_rest_of_range, lavapipe_sid, whole_size, "vkCmdUpdateMemoryKHR",
      "A range longer than dataSize: the rest of it is zeroed") {
    if (call->range_size > call->size && fire())
        emit_zeroes(call, call->offset + call->size, call->range_size - call->size);
}

FAULT(Update, update_memory_signed_size, lavapipe_sid, threshold, "vkCmdUpdateMemoryKHR",
      "Over 32 KiB at an address that is no multiple of 64: only 32 KiB are written") {
    if (call->size > 32 * KiB && call->offset % 64 && fire()) call->size = 32 * KiB;
}

FAULT(Update, update_memory_keeps_pointer, lavapipe_sid, late_capture, "vkCmdUpdateMemoryKHR",
      "Over 480 bytes with the fully-bound flag: pData is read only when the next command is recorded") {
    if (call->flags & VK_ADDRESS_COMMAND_FULLY_BOUND_BIT_KHR && call->size > 480 && fire())
        call->read_late = true;
}

FAULT(Copy, copy_memory_looks_up_source_once, lavapipe_sid, regions, "vkCmdCopyMemoryKHR",
      "Regions whose sources lie in different buffers: all read from the first region's buffer") {
    EACH(region, call->regions, call->count)
        if (region->src != call->regions->src && fire()) region->src = call->regions->src;
}

FAULT(
    Copy, copy_memory_mixed_flags_copy_words, lavapipe_sid, flags, "vkCmdCopyMemoryKHR",
    "Source and destination flags that differ, over 32 bytes and no multiple of 4: the odd bytes are lost") {
    EACH(region, call->regions, call->count)
        if (region->src_flags != region->dst_flags && region->size > 32 && region->size % 4 && fire())
            region->size = round_down(region->size, 4);
}

FAULT(Copy, copy_memory_pairs_lose_last, lavapipe_sid, regions, "vkCmdCopyMemoryKHR",
      "An odd number of regions above 8, taken in pairs: the last is lost") {
    if (call->count > 8 && call->count % 2 && fire()) call->count--;
}
