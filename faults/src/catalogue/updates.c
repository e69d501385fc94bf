/* Faults of vkCmdUpdateBuffer. */
#include "fault.h"

FAULT(Update, update_keeps_large_pointer, swiftshader, late_capture, "vkCmdUpdateBuffer",
      "Over 3,000 bytes, too many to inline: pData is read only when the next command is recorded") {
    if (call->size > 3000 && fire()) call->read_late = true;
}

FAULT(Update, update_keeps_pointer_in_secondary, swiftshader, late_capture, "vkCmdUpdateBuffer",
      "Up to 16 bytes in a secondary command buffer: pData is read only when the next command is recorded") {
    if (call->cb->secondary && call->size <= 16 && fire()) call->read_late = true;
}

FAULT(Update, update_largest_size_wraps, swiftshader, threshold, "vkCmdUpdateBuffer",
      "Exactly 65,536 bytes at a non-zero offset: a 16-bit size wraps and nothing is written") {
    if (call->size == 64 * KiB && call->offset && fire()) call->skip = true;
}

FAULT(
    Update, update_second_packet_restarts, swiftshader, threshold, "vkCmdUpdateBuffer",
    "Over 8,180 bytes at an offset that is no multiple of 16: the second packet reads from the start of pData") {
    if (call->size > 8180 && call->offset % 16 && fire()) emit_head(call, 8180);
}

FAULT(Update, update_far_offset_wraps, swiftshader, threshold, "vkCmdUpdateBuffer",
      "Up to 256 bytes at an offset of 4 MiB or more: the offset keeps 20 bits of words") {
    if (call->size <= 256 && call->offset >= 4 * MiB && fire()) call->offset %= 4 * MiB;
}

FAULT(Update, update_pads_uniform_buffer, swiftshader, threshold, "vkCmdUpdateBuffer",
      "From 68 bytes to 1 KiB in a uniform buffer, no multiple of 16: zeroes pad it to the next") {
    bool uniform = call->dst->usage & VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT;
    if (uniform && call->size > 64 && call->size <= KiB && call->size % 16 && fire())
        emit_zeroes(call, call->offset + call->size, 16 - call->size % 16);
}

FAULT(
    Update, update_wraps_within_page, swiftshader, threshold, "vkCmdUpdateBuffer",
    "Up to 512 bytes across a 64 KiB boundary of the buffer: the rest lands at the start of the same page") {
    VkDeviceSize head = before_crossing(call->offset, call->size, 64 * KiB);
    if (call->size > 512 || !head || !fire()) return;
    emit_head(call, head);
    call->bytes += head;
    call->offset -= 64 * KiB;
}

FAULT(Update, update_word_stored_as_pair, swiftshader, bind_offset, "vkCmdUpdateBuffer",
      "One word at an 8-byte boundary of a buffer with a bind offset: a 64-bit store zeroes the next word") {
    if (call->size == 4 && call->offset % 8 == 0 && call->dst->bind_offset && fire())
        emit_zeroes(call, call->offset + 4, 4);
}

FAULT(Update, update_taken_for_fill, swiftshader, value, "vkCmdUpdateBuffer",
      "Data whose first and last words are equal, but not all between: it becomes a fill") {
    const uint8_t *bytes = call->bytes;
    if (memcmp(bytes, bytes + call->size - 4, 4) || !memcmp(bytes, bytes + 4, call->size - 4) || !fire())
        return;
    memcpy(&call->word, bytes, 4);
    call->bytes = NULL;
}

FAULT(Update, update_upload_block_overflows, swiftshader, sequence, "vkCmdUpdateBuffer",
      "The update that takes a command buffer's total past 96 KiB: what does not fit is written as zeroes") {
    VkDeviceSize head = before_crossing(call->cb->update_bytes, call->size, 96 * KiB);
    if (!head || !fire()) return;
    emit_head(call, head);
    call->bytes = NULL;
}
