/* Barriers, and the held write that makes a dropped one observable (see state.h). */
#include "fault.h"

void hold(const Write *write) {
    Recording *cb = write->cb;
    cb->held.write = *write;
    cb->held.present = true;
    cb->held.unordered_by = NULL;
    if (write->read_late) cb->held.write.bytes = write->original;
    else if (write->bytes) cb->held.write.bytes = duplicate(write->bytes, write->size);
}

void finish_late(Write *late) {
    if (!late->cb) return;
    emit_write(late);
    if (!late->read_late) free((void *)late->bytes);
}

void release_held(Recording *cb) {
    release_held_transfer(cb);
    if (cb->held.present) finish_late(&cb->held.write);
    cb->held.present = false;
}

void ignore_barrier(Barrier *call) {
    if (dry_run) log_fired(running_fault());
    else call->cb->held.unordered_by = running_fault();
}

void overtake(Recording *cb, const Buffer *buffer, VkDeviceSize offset, VkDeviceSize size, Write *late) {
    const Write *held = &cb->held.write;
    if (!cb->held.present || !cb->held.unordered_by) return;
    VkBufferUsageFlags for_shaders = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT;
    bool hazard = buffer ? buffer == held->dst && overlap(offset, size, held->offset, held->size)
                         : held->dst->usage & for_shaders;
    if (!hazard) return;
    log_fired(cb->held.unordered_by);
    *late = *held;
    cb->held.present = false;
}

static void check_stages(const Recording *cb, VkPipelineStageFlags2 stages) {
    VkPipelineStageFlags2 drawing =
        (VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT - VK_PIPELINE_STAGE_VERTEX_INPUT_BIT) |
        VK_PIPELINE_STAGE_ALL_GRAPHICS_BIT;
    if (stages & drawing) need_queue(cb, GRAPHICS, "a barrier with graphics stages");
    if (stages & VK_PIPELINE_STAGE_COMPUTE_SHADER_BIT)
        need_queue(cb, COMPUTE, "a barrier with the compute stage");
}

static Barrier start_barrier(VkCommandBuffer handle, uint32_t global_count, uint32_t buffer_count) {
    Recording *cb = FIND(Recording, handle);
    return (Barrier){cb, .pending = cb->held.present ? &cb->held.write : NULL, .global_count = global_count,
                     .buffer_count = buffer_count, .position = buffer_count};
}

static void note_buffer(Barrier *call, uint32_t position, VkBuffer buffer, VkDeviceSize offset,
                        VkDeviceSize size) {
    const Write *write = call->pending;
    call->part_of_buffer |= offset || size < FIND(Buffer, buffer)->size;
    if (!write || call->position < position || buffer != write->dst->handle) return;
    if (!overlap(offset, MIN(size, write->dst->size), write->offset, write->size)) return;
    call->position = position;
    call->offset = offset;
}

static void finish_barrier(Barrier *call) {
    Recording *cb = call->cb;
    check_stages(cb, call->src_stages | call->dst_stages);
    cb->barriers_since_fill++;
    cb->barriers_since_update++;
    cb->last_barrier = (__typeof__(cb->last_barrier)){call->src_stages, call->dst_stages, call->dst_access,
                                                      call->global_count, call->part_of_buffer};
    if (!call->pending) return;
    call->command = call->pending->command;
    cb->held.unordered_by = NULL;
    OFFER(Barrier, call);
    if (!cb->held.unordered_by) release_held(cb);
}

/* Both versions of an image barrier have the same member names. */
#define USE_IMAGES(cb, barriers, count, event)                                                    \
    EACH(each, barriers, count)                                                                   \
    use((Use){cb, FIND(Image, each->image),                                                       \
              (each->oldLayout != each->newLayout ? TRANSITIONED : 0) |                           \
                  (each->srcQueueFamilyIndex != each->dstQueueFamilyIndex ? RELEASED : 0) |       \
                  (!each->oldLayout && each->newLayout ? WRITTEN : 0), /* contents are dropped */ \
              each->subresourceRange, .new_layout = each->newLayout, .by_event = event})

HOOK(void, CmdPipelineBarrier, VkCommandBuffer handle, VkPipelineStageFlags src, VkPipelineStageFlags dst,
     VkDependencyFlags flags, uint32_t global_count, const VkMemoryBarrier *globals, uint32_t buffer_count,
     const VkBufferMemoryBarrier *buffers, uint32_t image_count, const VkImageMemoryBarrier *images) {
    Barrier call = start_barrier(handle, global_count, buffer_count);
    call.src_stages = src;
    call.dst_stages = dst;
    EACH(global, globals, global_count) call.dst_access |= global->dstAccessMask;
    EACH(buffer, buffers, buffer_count) {
        call.dst_access |= buffer->dstAccessMask;
        note_buffer(&call, buffer - buffers, buffer->buffer, buffer->offset, buffer->size);
    }
    finish_barrier(&call);
    USE_IMAGES(call.cb, images, image_count, false);
    real.CmdPipelineBarrier(handle, src, dst, flags, global_count, globals, buffer_count, buffers,
                            image_count, images);
    unmute();
}

#define ADD_SCOPES(call, barrier)                                                        \
    (call.src_stages |= barrier->srcStageMask, call.dst_stages |= barrier->dstStageMask, \
     call.dst_access |= barrier->dstAccessMask)

HOOK(void, CmdPipelineBarrier2, VkCommandBuffer handle, const VkDependencyInfo *info) {
    Barrier call = start_barrier(handle, info->memoryBarrierCount, info->bufferMemoryBarrierCount);
    call.second_api = true;
    EACH(global, info->pMemoryBarriers, info->memoryBarrierCount) ADD_SCOPES(call, global);
    EACH(buffer, info->pBufferMemoryBarriers, info->bufferMemoryBarrierCount) {
        ADD_SCOPES(call, buffer);
        note_buffer(&call, buffer - info->pBufferMemoryBarriers, buffer->buffer, buffer->offset,
                    buffer->size);
    }
    finish_barrier(&call);
    EACH(image, info->pImageMemoryBarriers, info->imageMemoryBarrierCount) {
        check_stages(call.cb, image->srcStageMask | image->dstStageMask);
        call.cb->last_barrier.src_stages |= image->srcStageMask;
    }
    USE_IMAGES(call.cb, info->pImageMemoryBarriers, info->imageMemoryBarrierCount, false);
    real.CmdPipelineBarrier2(handle, info);
    unmute();
}

static void set_event(VkCommandBuffer handle, const char *command, bool second_api) {
    Barrier call = start_barrier(handle, 0, 0);
    need_queue(call.cb, GRAPHICS | COMPUTE, command);
    call.cb->actions++;
    call.by_event = true;
    call.second_api = second_api;
    finish_barrier(&call);
}

HOOK(void, CmdSetEvent, VkCommandBuffer handle, VkEvent event, VkPipelineStageFlags stages) {
    set_event(handle, "vkCmdSetEvent", false);
    real.CmdSetEvent(handle, event, stages);
}

HOOK(void, CmdSetEvent2, VkCommandBuffer handle, VkEvent event, const VkDependencyInfo *info) {
    set_event(handle, "vkCmdSetEvent2", true);
    real.CmdSetEvent2(handle, event, info);
}

HOOK(void, CmdWaitEvents, VkCommandBuffer handle, uint32_t count, const VkEvent *events,
     VkPipelineStageFlags src, VkPipelineStageFlags dst, uint32_t global_count,
     const VkMemoryBarrier *globals, uint32_t buffer_count, const VkBufferMemoryBarrier *buffers,
     uint32_t image_count, const VkImageMemoryBarrier *images) {
    USE_IMAGES(FIND(Recording, handle), images, image_count, true);
    real.CmdWaitEvents(handle, count, events, src, dst, global_count, globals, buffer_count, buffers,
                       image_count, images);
    unmute();
}

HOOK(void, CmdWaitEvents2, VkCommandBuffer handle, uint32_t count, const VkEvent *events,
     const VkDependencyInfo *infos) {
    EACH(info, infos, count)
        USE_IMAGES(FIND(Recording, handle), info->pImageMemoryBarriers, info->imageMemoryBarrierCount, true);
    real.CmdWaitEvents2(handle, count, events, infos);
    unmute();
}
