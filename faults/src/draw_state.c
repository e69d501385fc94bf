/* The state that draws obey, and the queries that they feed. */
#include "fault.h"

bool is_dynamic(const VkGraphicsPipelineCreateInfo *info, VkDynamicState wanted) {
    if (!info->pDynamicState) return false;
    EACH(state, info->pDynamicState->pDynamicStates, info->pDynamicState->dynamicStateCount)
        if (*state == wanted) return true;
    return false;
}

void describe_state(Pipeline *pipeline, const VkGraphicsPipelineCreateInfo *info) {
#define IS(name) is_dynamic(info, VK_DYNAMIC_STATE_##name)
    pipeline->dynamic = (Dynamic){.discards = IS(RASTERIZER_DISCARD_ENABLE),
                                  .tests_depth = IS(DEPTH_TEST_ENABLE),
                                  .writes_depth = IS(DEPTH_WRITE_ENABLE),
                                  .tests_stencil = IS(STENCIL_TEST_ENABLE),
                                  .biased = IS(DEPTH_BIAS_ENABLE),
                                  .bias = IS(DEPTH_BIAS),
                                  .depth_range = IS(VIEWPORT) || IS(VIEWPORT_WITH_COUNT)};
    const VkPipelineRasterizationStateCreateInfo *raster = info->pRasterizationState;
    DrawState *state = &pipeline->state;
    *state = (DrawState){.depth_range = {0, 1}};
    if (!raster) return;
    state->discards = raster->rasterizerDiscardEnable;
    if (state->discards && !pipeline->dynamic.discards) return;
    state->polygon_mode = raster->polygonMode;
    state->biased = raster->depthBiasEnable;
    state->bias = raster->depthBiasConstantFactor;
    if (!pipeline->dynamic.depth_range && info->pViewportState && info->pViewportState->pViewports)
        memcpy(state->depth_range, &info->pViewportState->pViewports->minDepth, sizeof state->depth_range);
    if (info->pMultisampleState) state->alpha_to_coverage = info->pMultisampleState->alphaToCoverageEnable;
    const VkPipelineColorBlendStateCreateInfo *blend = info->pColorBlendState;
    for (uint32_t i = 0; blend && blend->pAttachments && i < MIN(blend->attachmentCount, MAX_COLORS); i++)
        state->blends |= blend->pAttachments[i].blendEnable << i;
    if (!info->pDepthStencilState) return;
    state->tests_depth = info->pDepthStencilState->depthTestEnable;
    state->writes_depth = info->pDepthStencilState->depthWriteEnable;
    state->tests_stencil = info->pDepthStencilState->stencilTestEnable;
}

void bind_state(Recording *cb, const Pipeline *pipeline) {
    DrawState set = cb->state;
    cb->state = pipeline->state;
#define KEEP(field) \
    if (pipeline->dynamic.field) memcpy(&cb->state.field, &set.field, sizeof set.field);
    KEEP(discards)
    KEEP(tests_depth)
    KEEP(writes_depth)
    KEEP(tests_stencil)
    KEEP(biased)
    KEEP(bias)
    KEEP(depth_range)
}

#define ENABLE(name, field)                                    \
    HOOK(void, name, VkCommandBuffer handle, VkBool32 value) { \
        Recording *cb = FIND(Recording, handle);               \
        cb->state.field = value;                               \
        cb->dynamic.field = true;                              \
        real.name(handle, value);                              \
    }

ENABLE(CmdSetRasterizerDiscardEnable, discards)
ENABLE(CmdSetDepthTestEnable, tests_depth)
ENABLE(CmdSetDepthWriteEnable, writes_depth)
ENABLE(CmdSetStencilTestEnable, tests_stencil)
ENABLE(CmdSetDepthBiasEnable, biased)

HOOK(void, CmdSetDepthBias, VkCommandBuffer handle, float constant, float clamp, float slope) {
    FIND(Recording, handle)->state.bias = constant;
    real.CmdSetDepthBias(handle, constant, clamp, slope);
}

static void set_depth_range(Recording *cb, const VkViewport *viewport) {
    memcpy(cb->state.depth_range, &viewport->minDepth, sizeof cb->state.depth_range);
    cb->dynamic.depth_range = true;
}

HOOK(void, CmdSetViewport, VkCommandBuffer handle, uint32_t first, uint32_t count,
     const VkViewport *viewports) {
    Recording *cb = FIND(Recording, handle);
    need_queue(cb, GRAPHICS, "vkCmdSetViewport");
    cb->has_viewport = true;
    if (first == 0 && count) set_depth_range(cb, viewports);
    real.CmdSetViewport(handle, first, count, viewports);
}

HOOK(void, CmdSetViewportWithCount, VkCommandBuffer handle, uint32_t count, const VkViewport *viewports) {
    if (count) set_depth_range(FIND(Recording, handle), viewports);
    real.CmdSetViewportWithCount(handle, count, viewports);
}

HOOK(void, CmdSetStencilReference, VkCommandBuffer handle, VkStencilFaceFlags faces, uint32_t reference) {
    FIND(Recording, handle)->dynamic.stencil_reference = true;
    real.CmdSetStencilReference(handle, faces, reference);
}

HOOK(void, CmdSetBlendConstants, VkCommandBuffer handle, const float constants[4]) {
    FIND(Recording, handle)->dynamic.blend_constants = true;
    real.CmdSetBlendConstants(handle, constants);
}

HOOK(void, CmdBindVertexBuffers, VkCommandBuffer handle, uint32_t first, uint32_t count,
     const VkBuffer *buffers, const VkDeviceSize *offsets) {
    Recording *cb = FIND(Recording, handle);
    if (first == 0 && count) {
        cb->vertices = buffers[0];
        cb->vertex_offset = offsets[0];
    }
    real.CmdBindVertexBuffers(handle, first, count, buffers, offsets);
}

HOOK(VkResult, CreateQueryPool, VkDevice device, const VkQueryPoolCreateInfo *info,
     const VkAllocationCallbacks *allocator, VkQueryPool *handle) {
    VkResult result = real.CreateQueryPool(device, info, allocator, handle);
    if (result == VK_SUCCESS) *FIND(VkQueryType, *handle) = info->queryType;
    return result;
}

/* NULL for a type that no fault looks at. */
static Query *query_of(VkCommandBuffer handle, VkQueryPool pool) {
    Recording *cb = FIND(Recording, handle);
    release_held(cb);
    switch (*FIND(VkQueryType, pool)) {
    case VK_QUERY_TYPE_OCCLUSION: return &cb->occlusion;
    case VK_QUERY_TYPE_PIPELINE_STATISTICS: return &cb->statistics;
    default: return NULL;
    }
}

HOOK(void, CmdBeginQuery, VkCommandBuffer handle, VkQueryPool pool, uint32_t index,
     VkQueryControlFlags flags) {
    Query *query = query_of(handle, pool);
    if (query) *query = (Query){pool, index};
    real.CmdBeginQuery(handle, pool, index, flags);
}

HOOK(void, CmdEndQuery, VkCommandBuffer handle, VkQueryPool pool, uint32_t index) {
    Query *query = query_of(handle, pool);
    if (!query || !query->stopped) real.CmdEndQuery(handle, pool, index);
    if (query) *query = (Query){0};
}
