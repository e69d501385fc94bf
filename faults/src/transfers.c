/* Fills, updates and copies between buffers. */
#include "fault.h"

VkDeviceSize room(const Buffer *buffer, VkDeviceSize offset) {
    VkDeviceSize end = buffer->memory ? buffer->memory->size - buffer->bind_offset : buffer->size;
    return offset < end ? end - offset : 0;
}

void emit_write(const Write *write) {
    VkCommandBuffer cb = write->cb->handle;
    VkDeviceSize size = round_down(MIN(write->size, room(write->dst, write->offset)), 4);
    VkDeviceAddressRangeKHR range = {write->dst->address + write->offset, size};
    if (write->skip || !size) return;
    if (write->by_address && write->bytes)
        real.CmdUpdateMemoryKHR(cb, &range, write->flags, size, write->bytes);
    else if (write->by_address) real.CmdFillMemoryKHR(cb, &range, write->flags, write->word);
    else if (write->bytes) real.CmdUpdateBuffer(cb, write->dst->handle, write->offset, size, write->bytes);
    else real.CmdFillBuffer(cb, write->dst->handle, write->offset, size, write->word);
}

void emit_head(Write *write, VkDeviceSize size) {
    Write head = *write;
    head.size = size;
    emit_write(&head);
    write->offset += size;
    write->size -= size;
}

void emit_zeroes(const Write *write, VkDeviceSize offset, VkDeviceSize size) {
    emit_write(&(Write){write->cb, .dst = write->dst, offset, size});
}

static void note_written(Recording *cb, const Buffer *dst, VkDeviceSize offset, VkDeviceSize size,
                         unsigned by) {
    const Write *fill = &cb->last_fill;
    if (fill->dst == dst && overlap(offset, size, fill->offset, fill->size)) cb->written_since_fill |= by;
}

static void remember(const Write *write) {
    Recording *cb = write->cb;
    if (write->bytes) {
        cb->updates++;
        cb->update_bytes += write->size;
        cb->last_update = *write;
        cb->barriers_since_update = 0;
        note_written(cb, write->dst, write->offset, write->size, BY_UPDATE);
    } else {
        cb->fills++;
        cb->last_fill = *write;
        cb->actions_at_last_fill = cb->actions;
        cb->written_since_fill = cb->barriers_since_fill = 0;
    }
}

/* Returns false if the caller must pass the application's own call on. */
static bool handle_write(const Write *given) {
    Write call = *given, late = {0};
    overtake(call.cb, call.dst, call.offset, call.size, &late);
    action(call.cb->handle, ANY_QUEUE, call.command);
    bool is_update = given->bytes, copied = is_update && listening(AT_Update) && given->size <= 64 * KiB;
    uint8_t *copy = copied ? duplicate(given->bytes, given->size) : NULL;
    if (copied) call.bytes = copy;
    bool changed = offer(is_update ? AT_Update : AT_Fill, call.command, &call);
    bool held = (listening(AT_Barrier) || call.read_late) && !late.cb;
    if (held) hold(&call);
    else if (changed || late.cb) emit_write(&call);
    finish_late(&late);
    free(copy);
    remember(given);
    return changed || held || late.cb;
}

HOOK(void, CmdFillBuffer, VkCommandBuffer cb, VkBuffer buffer, VkDeviceSize offset, VkDeviceSize size,
     uint32_t word) {
    Write call = {FIND(Recording, cb),
                  "vkCmdFillBuffer",
                  FIND(Buffer, buffer),
                  offset,
                  size,
                  .whole_size = size == VK_WHOLE_SIZE,
                  .word = word};
    if (vulkan10) need_queue(call.cb, GRAPHICS | COMPUTE, "vkCmdFillBuffer in Vulkan 1.0");
    if (call.whole_size) call.size = offset < call.dst->size ? round_down(call.dst->size - offset, 4) : 0;
    if (!handle_write(&call)) real.CmdFillBuffer(cb, buffer, offset, size, word);
    unmute();
}

HOOK(void, CmdUpdateBuffer, VkCommandBuffer cb, VkBuffer buffer, VkDeviceSize offset, VkDeviceSize size,
     const void *data) {
    Write call = {FIND(Recording, cb), "vkCmdUpdateBuffer", FIND(Buffer, buffer), offset, size,
                  .bytes = data,       .original = data};
    if (!data || !handle_write(&call)) real.CmdUpdateBuffer(cb, buffer, offset, size, data);
    unmute();
}

static Write by_address(VkCommandBuffer cb, const char *command, const VkDeviceAddressRangeKHR *range,
                        VkAddressCommandFlagsKHR flags) {
    if (!range) return (Write){.dst = FIND(Buffer, NULL)};
    Buffer *dst = buffer_at(*range);
    return (Write){FIND(Recording, cb),
                   command,
                   dst,
                   range->address - dst->address,
                   range->size,
                   .by_address = true,
                   .flags = flags,
                   .range_size = range->size};
}

HOOK(void, CmdFillMemoryKHR, VkCommandBuffer cb, const VkDeviceAddressRangeKHR *range,
     VkAddressCommandFlagsKHR flags, uint32_t word) {
    Write call = by_address(cb, "vkCmdFillMemoryKHR", range, flags);
    call.word = word;
    if (!call.dst->address || !handle_write(&call)) real.CmdFillMemoryKHR(cb, range, flags, word);
    unmute();
}

HOOK(void, CmdUpdateMemoryKHR, VkCommandBuffer cb, const VkDeviceAddressRangeKHR *range,
     VkAddressCommandFlagsKHR flags, VkDeviceSize size, const void *data) {
    Write call = by_address(cb, "vkCmdUpdateMemoryKHR", range, flags);
    call.size = size;
    call.bytes = call.original = data;
    if (!data || !call.dst->address || !handle_write(&call))
        real.CmdUpdateMemoryKHR(cb, range, flags, size, data);
    unmute();
}

/* Every kind of copy comes down to vkCmdCopyBuffer, which software drivers take for any buffer. */
void emit_region(const Recording *cb, const Region *region) {
    VkDeviceSize size =
        MIN(region->size, MIN(room(region->src, region->from), room(region->dst, region->to)));
    VkBufferCopy copy = {region->from, region->to, size};
    if (size) real.CmdCopyBuffer(cb->handle, region->src->handle, region->dst->handle, 1, &copy);
}

static Copy start_copy(VkCommandBuffer cb, const char *command, uint32_t count, const void *regions) {
    if (!regions) count = 0;
    return (Copy){FIND(Recording, cb), command, count, calloc(count + 1, sizeof(Region))};
}

/* Returns false if the caller must pass the application's own call on. */
static bool handle_copy(Copy *call) {
    Write late = {0};
    EACH(region, call->regions, call->count) {
        overtake(call->cb, region->src, region->from, region->size, &late);
        overtake(call->cb, region->dst, region->to, region->size, &late);
        note_written(call->cb, region->dst, region->to, region->size, BY_COPY);
    }
    action(call->cb->handle, ANY_QUEUE, call->command);
    bool changed = (call->count && OFFER(Copy, call)) || late.cb;
    if (changed)
        EACH(region, call->regions, call->count) emit_region(call->cb, region);
    finish_late(&late);
    call->cb->copies++;
    free(call->regions);
    return changed;
}

HOOK(void, CmdCopyBuffer, VkCommandBuffer cb, VkBuffer src, VkBuffer dst, uint32_t count,
     const VkBufferCopy *regions) {
    Copy call = start_copy(cb, "vkCmdCopyBuffer", count, regions);
    Buffer *from = FIND(Buffer, src), *to = FIND(Buffer, dst);
    EACH(given, regions, call.count)
        call.regions[given - regions] = (Region){from, to, given->srcOffset, given->dstOffset, given->size};
    if (!handle_copy(&call)) real.CmdCopyBuffer(cb, src, dst, count, regions);
    unmute();
}

HOOK(void, CmdCopyBuffer2, VkCommandBuffer cb, const VkCopyBufferInfo2 *info) {
    if (!info) return real.CmdCopyBuffer2(cb, info);
    Copy call = start_copy(cb, "vkCmdCopyBuffer2", info->regionCount, info->pRegions);
    Buffer *from = FIND(Buffer, info->srcBuffer), *to = FIND(Buffer, info->dstBuffer);
    EACH(given, info->pRegions, call.count)
        call.regions[given - info->pRegions] =
            (Region){from, to, given->srcOffset, given->dstOffset, given->size};
    if (!handle_copy(&call)) real.CmdCopyBuffer2(cb, info);
    unmute();
}

HOOK(void, CmdCopyMemoryKHR, VkCommandBuffer cb, const VkCopyDeviceMemoryInfoKHR *info) {
    if (!info) return real.CmdCopyMemoryKHR(cb, info);
    Copy call = start_copy(cb, "vkCmdCopyMemoryKHR", info->regionCount, info->pRegions);
    EACH(given, info->pRegions, call.count) {
        Buffer *src = buffer_at(given->srcRange), *dst = buffer_at(given->dstRange);
        call.regions[given - info->pRegions] = (Region){src,
                                                        dst,
                                                        given->srcRange.address - src->address,
                                                        given->dstRange.address - dst->address,
                                                        given->srcRange.size,
                                                        given->srcFlags,
                                                        given->dstFlags};
        if (!src->address || !dst->address) call.count = 0; /* unknown addresses pass through */
    }
    if (!handle_copy(&call)) real.CmdCopyMemoryKHR(cb, info);
    unmute();
}
