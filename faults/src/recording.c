/* Command buffers: their life cycle, bound state, draws and dispatches. */
#include "fault.h"
#include <stddef.h>

HOOK(VkResult, CreateCommandPool, VkDevice device, const VkCommandPoolCreateInfo *info,
     const VkAllocationCallbacks *allocator, VkCommandPool *handle) {
    VkCommandPoolCreateInfo passed = *info;
    if (discrete) {
        if (info->queueFamilyIndex >= FAMILIES) refuse("there is no queue family %u", info->queueFamilyIndex);
        passed.queueFamilyIndex = 0;
    }
    VkResult result = real.CreateCommandPool(device, &passed, allocator, handle);
    if (result == VK_SUCCESS) FIND(Pool, *handle)->family = info->queueFamilyIndex;
    return result;
}

HOOK(VkResult, AllocateCommandBuffers, VkDevice device, const VkCommandBufferAllocateInfo *info,
     VkCommandBuffer *out) {
    VkResult result = real.AllocateCommandBuffers(device, info, out);
    if (result != VK_SUCCESS) return result;
    EACH(handle, out, info->commandBufferCount)
        *FIND(Recording, *handle) = (Recording){*handle, device, FIND(Pool, info->commandPool)->family,
                                                info->level == VK_COMMAND_BUFFER_LEVEL_SECONDARY};
    return result;
}

HOOK(VkResult, BeginCommandBuffer, VkCommandBuffer handle, const VkCommandBufferBeginInfo *info) {
    static uint64_t recordings;
    Recording *cb = FIND(Recording, handle);
    cb->fill_before_reset = cb->last_fill;
    memset(&cb->id, 0, sizeof *cb - offsetof(Recording, id));
    cb->id = __atomic_add_fetch(&recordings, 1, __ATOMIC_RELAXED);
    if (cb->secondary && info->flags & VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT &&
        info->pInheritanceInfo)
        inherit_scope(cb, info->pInheritanceInfo);
    return real.BeginCommandBuffer(handle, info);
}

HOOK(VkResult, EndCommandBuffer, VkCommandBuffer handle) {
    release_held(FIND(Recording, handle));
    return real.EndCommandBuffer(handle);
}

Recording *action(VkCommandBuffer handle, VkQueueFlags any_of, const char *command) {
    Recording *cb = FIND(Recording, handle);
    need_queue(cb, any_of, command);
    release_held(cb);
    cb->actions++;
    return cb;
}

HOOK(void, CmdExecuteCommands, VkCommandBuffer handle, uint32_t count, const VkCommandBuffer *secondaries) {
    Recording *cb = action(handle, ANY_QUEUE, "vkCmdExecuteCommands");
    EACH(secondary, secondaries, count) {
        Recording *inner = FIND(Recording, *secondary);
        if (discrete && inner->family != cb->family)
            refuse("a secondary command buffer of another queue family");
        if (inner->misbehaviour) cb->misbehaviour = inner->misbehaviour;
        EACH(history, inner->histories, inner->history_count) use((Use){cb, history->image, WRITTEN});
    }
    if (cb->scope.active) {
        cb->scope.executes = true;
        EACH(target, cb->scope.colors, cb->scope.color_count) use_target(cb, target, WRITTEN);
        use_target(cb, &cb->scope.depth_stencil, WRITTEN);
    }
    Execute call = {cb, NULL, count, duplicate(secondaries, count * sizeof *secondaries)};
    if (!OFFER(Execute, &call)) real.CmdExecuteCommands(handle, count, secondaries);
    else
        EACH(secondary, call.secondaries, count)
            if (*secondary) real.CmdExecuteCommands(handle, 1, secondary);
    unmute();
    free(call.secondaries);
    if (count) cb->last_executed = secondaries[count - 1];
    cb->graphics = cb->compute = (Bound){0}; /* bound state is undefined from here on */
    cb->has_viewport = cb->has_scissor = false;
    cb->pushed.size = 0;
    cb->state = (DrawState){0};
    cb->dynamic = (Dynamic){0};
    cb->vertex_offset = 0;
}

static Bound *bound_at(Recording *cb, VkPipelineBindPoint point, const char *command) {
    bool graphics = point == VK_PIPELINE_BIND_POINT_GRAPHICS;
    need_queue(cb, graphics ? GRAPHICS : COMPUTE, command);
    return graphics ? &cb->graphics : &cb->compute;
}

HOOK(void, CmdBindPipeline, VkCommandBuffer handle, VkPipelineBindPoint point, VkPipeline pipeline) {
    Recording *cb = FIND(Recording, handle);
    Bound *bound = bound_at(cb, point, "vkCmdBindPipeline");
    bound->earlier_pipeline = bound->pipeline;
    bound->pipeline = FIND(Pipeline, pipeline);
    if (bound == &cb->graphics) {
        cb->scope.binds++;
        bind_state(cb, bound->pipeline);
    }
    real.CmdBindPipeline(handle, point, pipeline);
}

HOOK(void, CmdBindDescriptorSets, VkCommandBuffer handle, VkPipelineBindPoint point, VkPipelineLayout layout,
     uint32_t first, uint32_t count, const VkDescriptorSet *sets, uint32_t offset_count,
     const uint32_t *offsets) {
    Bound *bound = bound_at(FIND(Recording, handle), point, "vkCmdBindDescriptorSets");
    if (first == 0 && count) {
        bound->earlier_set = bound->set;
        bound->set = offset_count ? (BoundSet){0} : (BoundSet){layout, sets[0]};
    }
    for (uint32_t i = 0; i < count && first + i < MAX_SETS; i++)
        bound->sets[first + i] = (BoundSet){layout, sets[i]};
    real.CmdBindDescriptorSets(handle, point, layout, first, count, sets, offset_count, offsets);
}

HOOK(void, CmdPushConstants, VkCommandBuffer handle, VkPipelineLayout layout, VkShaderStageFlags stages,
     uint32_t offset, uint32_t size, const void *values) {
    Recording *cb = FIND(Recording, handle);
    need_queue(cb, GRAPHICS | COMPUTE, "vkCmdPushConstants");
    cb->pushed = (__typeof__(cb->pushed)){layout, stages, offset, size};
    real.CmdPushConstants(handle, layout, stages, offset, size, values);
}

HOOK(void, CmdSetScissor, VkCommandBuffer handle, uint32_t first, uint32_t count, const VkRect2D *scissors) {
    Recording *cb = FIND(Recording, handle);
    need_queue(cb, GRAPHICS, "vkCmdSetScissor");
    if (first == 0 && count) {
        cb->has_scissor = true;
        cb->scissor = scissors[0];
    }
    real.CmdSetScissor(handle, first, count, scissors);
}

HOOK(void, CmdBeginConditionalRenderingEXT, VkCommandBuffer handle,
     const VkConditionalRenderingBeginInfoEXT *info) {
    Recording *cb = action(handle, GRAPHICS | COMPUTE, "vkCmdBeginConditionalRenderingEXT");
    cb->conditional = true;
    cb->condition = *info;
    cb->condition.pNext = NULL;
    real.CmdBeginConditionalRenderingEXT(handle, info);
}

HOOK(void, CmdEndConditionalRenderingEXT, VkCommandBuffer handle) {
    FIND(Recording, handle)->conditional = false;
    real.CmdEndConditionalRenderingEXT(handle);
}

static Recording *before_draw(VkCommandBuffer handle, const char *command) {
    Recording *cb = action(handle, GRAPHICS, command);
    use_descriptors(cb, &cb->graphics);
    use_attachments(cb);
    return cb;
}

static void after_draw(Recording *cb) {
    finish_uses(cb);
    cb->scope.draws++;
    if (!cb->last_clear.again_after_draw) return;
    cb->last_clear.again_after_draw = false;
    real.CmdClearAttachments(cb->handle, 1, &cb->last_clear.attachment, 1, &cb->last_clear.rect);
}

HOOK(void, CmdDraw, VkCommandBuffer handle, uint32_t vertices, uint32_t instances, uint32_t first_vertex,
     uint32_t first_instance) {
    Recording *cb = before_draw(handle, "vkCmdDraw");
    cb->last_draw = (__typeof__(cb->last_draw)){
        cb->actions, cb->scope.binds, {vertices, instances, first_vertex, first_instance}};
    real.CmdDraw(handle, vertices, instances, first_vertex, first_instance);
    after_draw(cb);
}

HOOK(void, CmdDrawIndexed, VkCommandBuffer handle, uint32_t indices, uint32_t instances, uint32_t first_index,
     int32_t vertex_offset, uint32_t first_instance) {
    Recording *cb = before_draw(handle, "vkCmdDrawIndexed");
    real.CmdDrawIndexed(handle, indices, instances, first_index, vertex_offset, first_instance);
    after_draw(cb);
}

HOOK(void, CmdDispatch, VkCommandBuffer handle, uint32_t x, uint32_t y, uint32_t z) {
    Write late = {0};
    overtake(FIND(Recording, handle), NULL, 0, 0, &late);
    Recording *cb = action(handle, COMPUTE, "vkCmdDispatch");
    use_descriptors(cb, &cb->compute);
    real.CmdDispatch(handle, x, y, z);
    finish_uses(cb);
    finish_late(&late);
}

HOOK(void, CmdDispatchIndirect, VkCommandBuffer handle, VkBuffer buffer, VkDeviceSize offset) {
    action(handle, COMPUTE, "vkCmdDispatchIndirect");
    real.CmdDispatchIndirect(handle, buffer, offset);
}
