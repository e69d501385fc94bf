/* Render pass instances of both kinds, and their load operations.
 *
 * When a fault changes a load operation, the instance begins with every clear turned into a load, and
 * the wrapper records the changed clears with vkCmdClearAttachments. */
#include "fault.h"

typedef struct {
    uint32_t view_mask, color_count, colors[MAX_COLORS], resolves[MAX_COLORS], depth_stencil;
} Subpass;

typedef struct {
    VkRenderPass loading_twin;
    uint32_t attachment_count, subpass_count;
    struct {
        VkFormat format;
        VkSampleCountFlagBits samples;
        VkImageAspectFlags cleared;
    } attachments[MAX_ATTACHMENTS];
    Subpass subpasses[MAX_SUBPASSES];
} Pass;

typedef struct {
    uint32_t layers;
    View *views[MAX_ATTACHMENTS];
} Framebuffer;

static VkImageAspectFlags cleared_aspects(VkFormat format, VkAttachmentLoadOp op,
                                          VkAttachmentLoadOp stencil_op) {
    return aspects_of(format) & ((op == VK_ATTACHMENT_LOAD_OP_CLEAR ? COLOR | DEPTH : 0) |
                                 (stencil_op == VK_ATTACHMENT_LOAD_OP_CLEAR ? STENCIL : 0));
}

/* The two versions of the create info have the same member names. A larger pass stays undescribed. */
#define DESCRIBE_PASS(pass, info, view_mask_of_subpass_i)                                  \
    if (info->attachmentCount <= MAX_ATTACHMENTS && info->subpassCount <= MAX_SUBPASSES) { \
        pass->attachment_count = info->attachmentCount;                                    \
        pass->subpass_count = info->subpassCount;                                          \
        for (uint32_t i = 0; i < info->attachmentCount; i++) {                             \
            __auto_type given = &info->pAttachments[i];                                    \
            pass->attachments[i].format = given->format;                                   \
            pass->attachments[i].samples = given->samples;                                 \
            pass->attachments[i].cleared =                                                 \
                cleared_aspects(given->format, given->loadOp, given->stencilLoadOp);       \
        }                                                                                  \
        for (uint32_t i = 0; i < info->subpassCount; i++) {                                \
            __auto_type given = &info->pSubpasses[i];                                      \
            __auto_type depth = given->pDepthStencilAttachment;                            \
            Subpass *subpass = &pass->subpasses[i];                                        \
            subpass->view_mask = view_mask_of_subpass_i;                                   \
            subpass->color_count = MIN(given->colorAttachmentCount, MAX_COLORS);           \
            for (uint32_t slot = 0; slot < subpass->color_count; slot++) {                 \
                __auto_type resolves = given->pResolveAttachments;                         \
                subpass->colors[slot] = given->pColorAttachments[slot].attachment;         \
                subpass->resolves[slot] = resolves ? resolves[slot].attachment : ~0u;      \
            }                                                                              \
            subpass->depth_stencil = depth ? depth->attachment : VK_ATTACHMENT_UNUSED;     \
        }                                                                                  \
    }

#define MAKE_LOADING_TWIN(pass, info, create)                                                             \
    if (listening(AT_Begin) && pass->attachment_count) {                                                  \
        __typeof__(((void)0, *info)) twin = *info;                                                        \
        __typeof__(((void)0, *info->pAttachments)) loading[MAX_ATTACHMENTS];                              \
        twin.pAttachments = memcpy(loading, info->pAttachments, info->attachmentCount * sizeof *loading); \
        EACH(attachment, loading, info->attachmentCount)                                                  \
            attachment->loadOp = attachment->stencilLoadOp = VK_ATTACHMENT_LOAD_OP_LOAD;                  \
        result = create(device, &twin, allocator, &pass->loading_twin);                                   \
    }

HOOK(VkResult, CreateRenderPass, VkDevice device, const VkRenderPassCreateInfo *info,
     const VkAllocationCallbacks *allocator, VkRenderPass *handle) {
    VkResult result = real.CreateRenderPass(device, info, allocator, handle);
    if (result != VK_SUCCESS) return result;
    Pass *pass = RENEW(Pass, *handle);
    VkRenderPassMultiviewCreateInfo *views =
        chained(info, VK_STRUCTURE_TYPE_RENDER_PASS_MULTIVIEW_CREATE_INFO);
    DESCRIBE_PASS(pass, info, views && views->subpassCount ? views->pViewMasks[i] : 0)
    MAKE_LOADING_TWIN(pass, info, real.CreateRenderPass)
    return result;
}

HOOK(VkResult, CreateRenderPass2, VkDevice device, const VkRenderPassCreateInfo2 *info,
     const VkAllocationCallbacks *allocator, VkRenderPass *handle) {
    VkResult result = real.CreateRenderPass2(device, info, allocator, handle);
    if (result != VK_SUCCESS) return result;
    Pass *pass = RENEW(Pass, *handle);
    DESCRIBE_PASS(pass, info, info->pSubpasses[i].viewMask)
    MAKE_LOADING_TWIN(pass, info, real.CreateRenderPass2)
    return result;
}

HOOK(void, DestroyRenderPass, VkDevice device, VkRenderPass handle, const VkAllocationCallbacks *allocator) {
    Pass *pass = FIND(Pass, handle);
    if (pass->loading_twin) real.DestroyRenderPass(device, pass->loading_twin, allocator);
    pass->loading_twin = VK_NULL_HANDLE;
    real.DestroyRenderPass(device, handle, allocator);
}

HOOK(VkResult, CreateFramebuffer, VkDevice device, const VkFramebufferCreateInfo *info,
     const VkAllocationCallbacks *allocator, VkFramebuffer *handle) {
    VkResult result = real.CreateFramebuffer(device, info, allocator, handle);
    if (result != VK_SUCCESS) return result;
    Framebuffer *framebuffer = RENEW(Framebuffer, *handle);
    framebuffer->layers = info->layers;
    if (info->flags & VK_FRAMEBUFFER_CREATE_IMAGELESS_BIT) return result;
    for (uint32_t i = 0; i < MIN(info->attachmentCount, MAX_ATTACHMENTS); i++)
        framebuffer->views[i] = FIND(View, info->pAttachments[i]);
    return result;
}

static Target pass_target(const Scope *scope, uint32_t index) {
    const Pass *pass = FIND(Pass, scope->pass);
    if (index >= pass->attachment_count) return (Target){0};
    return (Target){pass->attachments[index].format, pass->attachments[index].samples,
                    scope->views[index]};
}

static void find_views(Scope *scope, const VkRenderPassAttachmentBeginInfo *imageless) {
    memcpy(scope->views, FIND(Framebuffer, scope->framebuffer)->views, sizeof scope->views);
    for (uint32_t i = 0; imageless && i < MIN(imageless->attachmentCount, MAX_ATTACHMENTS); i++)
        scope->views[i] = FIND(View, imageless->pAttachments[i]);
}

uint32_t color_of(const Scope *scope, uint32_t subpass, uint32_t slot) {
    const Pass *pass = FIND(Pass, scope->pass);
    bool exists = subpass < pass->subpass_count && slot < pass->subpasses[subpass].color_count;
    return exists ? pass->subpasses[subpass].colors[slot] : VK_ATTACHMENT_UNUSED;
}

static void enter_subpass(Scope *scope, uint32_t index) {
    const Pass *pass = FIND(Pass, scope->pass);
    scope->subpass = index;
    scope->draws = scope->clears = scope->binds = 0;
    scope->active = index < pass->subpass_count;
    if (!scope->active) return;
    const Subpass *subpass = &pass->subpasses[index];
    scope->view_mask = subpass->view_mask;
    scope->color_count = subpass->color_count;
    for (uint32_t i = 0; i < subpass->color_count; i++)
        scope->colors[i] = pass_target(scope, subpass->colors[i]);
    scope->depth_stencil = pass_target(scope, subpass->depth_stencil);
}

void inherit_scope(Recording *cb, const VkCommandBufferInheritanceInfo *inherited) {
    Scope *scope = &cb->scope;
    if (inherited->renderPass) {
        *scope = (Scope){.pass = inherited->renderPass, .framebuffer = inherited->framebuffer};
        find_views(scope, NULL);
        return enter_subpass(scope, inherited->subpass);
    }
    const VkCommandBufferInheritanceRenderingInfo *info =
        chained(inherited, VK_STRUCTURE_TYPE_COMMAND_BUFFER_INHERITANCE_RENDERING_INFO);
    if (!info) return;
    *scope = (Scope){.active = true,
                     .dynamic = true,
                     .view_mask = info->viewMask,
                     .color_count = MIN(info->colorAttachmentCount, MAX_COLORS)};
    for (uint32_t i = 0; i < scope->color_count; i++)
        scope->colors[i] = (Target){info->pColorAttachmentFormats[i], info->rasterizationSamples};
    VkFormat format =
        info->depthAttachmentFormat ? info->depthAttachmentFormat : info->stencilAttachmentFormat;
    scope->depth_stencil = (Target){format, info->rasterizationSamples};
}

static void note_rendered(const Target *target) {
    if (target->view && target->view->image) target->view->image->last_clear.written_since |= BY_RENDERING;
}

static void start_subpass(Recording *cb) {
    Scope *scope = &cb->scope;
    cb->last_clear.again_after_draw = false;
    EACH(target, scope->colors, scope->color_count) note_rendered(target);
    note_rendered(&scope->depth_stencil);
    if (!scope->loads_by_hand) return;
    EACH(load, scope->loads, scope->load_count) {
        VkClearAttachment clear = {load->aspects, load->slot, load->value};
        VkExtent2D extent = load->rect.rect.extent;
        if (load->subpass != scope->subpass || !load->aspects || !extent.width || !extent.height) continue;
        bool escape = cb->conditional && !load->predicated;
        if (escape) real.CmdEndConditionalRenderingEXT(cb->handle);
        real.CmdClearAttachments(cb->handle, 1, &clear, 1, &load->rect);
        if (escape) real.CmdBeginConditionalRenderingEXT(cb->handle, &cb->condition);
    }
}

static void add_load(Scope *scope, Load load) {
    load.rect = (VkClearRect){scope->area, 0, scope->view_mask ? 1 : scope->layers};
    scope->loads[scope->load_count++] = load;
}

static bool offer_loads(Recording *cb, const char *command, bool resuming) {
    Scope *scope = &cb->scope;
    Begin call = {cb, command, scope, scope->load_count, scope->loads};
    EACH(load, call.loads, call.count) {
        load->requested = load->aspects;
        if (resuming) load->aspects = 0;
    }
    scope->loads_by_hand = call.count && OFFER(Begin, &call);
    return scope->loads_by_hand;
}

/* Finds where the attachment is first a color or depth/stencil attachment, unless a resolve into it comes
 * sooner and overwrites the clear. */
static bool find_first_use(const Pass *pass, Load *load) {
    for (load->subpass = 0; load->subpass < pass->subpass_count; load->subpass++) {
        const Subpass *subpass = &pass->subpasses[load->subpass];
        for (load->slot = 0; load->slot < subpass->color_count; load->slot++)
            if (subpass->colors[load->slot] == load->index) return true;
        if (subpass->depth_stencil == load->index) return true;
        EACH(resolve, subpass->resolves, subpass->color_count)
            if (*resolve == load->index) return false;
    }
    return false;
}

static VkRenderPassBeginInfo begin_pass(Recording *cb, const VkRenderPassBeginInfo *info) {
    const Pass *pass = FIND(Pass, info->renderPass);
    Scope *scope = &cb->scope;
    *scope = (Scope){.pass = info->renderPass,
                     .framebuffer = info->framebuffer,
                     .area = info->renderArea,
                     .layers = FIND(Framebuffer, info->framebuffer)->layers};
    find_views(scope, chained(info, VK_STRUCTURE_TYPE_RENDER_PASS_ATTACHMENT_BEGIN_INFO));
    enter_subpass(scope, 0);
    VkRenderPassBeginInfo passed = *info;
    if (!pass->loading_twin) return passed;
    /* With multiview, each view is loaded in the first subpass that has it: leave those to the driver. */
    EACH(subpass, pass->subpasses, pass->subpass_count)
        if (subpass->view_mask != scope->view_mask) return passed;
    for (uint32_t i = 0; i < MIN(pass->attachment_count, info->clearValueCount); i++) {
        Load load = {pass_target(scope, i), i, .aspects = pass->attachments[i].cleared,
                     .value = info->pClearValues[i]};
        if (load.aspects && find_first_use(pass, &load)) add_load(scope, load);
    }
    if (offer_loads(cb, "vkCmdBeginRenderPass", false)) passed.renderPass = pass->loading_twin;
    return passed;
}

HOOK(void, CmdBeginRenderPass, VkCommandBuffer handle, const VkRenderPassBeginInfo *info,
     VkSubpassContents contents) {
    Recording *cb = action(handle, GRAPHICS, "vkCmdBeginRenderPass");
    VkRenderPassBeginInfo passed = begin_pass(cb, info);
    real.CmdBeginRenderPass(handle, &passed, contents);
    start_subpass(cb);
}

HOOK(void, CmdBeginRenderPass2, VkCommandBuffer handle, const VkRenderPassBeginInfo *info,
     const VkSubpassBeginInfo *begin) {
    Recording *cb = action(handle, GRAPHICS, "vkCmdBeginRenderPass2");
    VkRenderPassBeginInfo passed = begin_pass(cb, info);
    real.CmdBeginRenderPass2(handle, &passed, begin);
    start_subpass(cb);
}

static void next_subpass(Recording *cb) {
    enter_subpass(&cb->scope, cb->scope.subpass + 1);
    start_subpass(cb);
}

HOOK(void, CmdNextSubpass, VkCommandBuffer handle, VkSubpassContents contents) {
    real.CmdNextSubpass(handle, contents);
    next_subpass(FIND(Recording, handle));
}

HOOK(void, CmdNextSubpass2, VkCommandBuffer handle, const VkSubpassBeginInfo *begin,
     const VkSubpassEndInfo *end) {
    real.CmdNextSubpass2(handle, begin, end);
    next_subpass(FIND(Recording, handle));
}

static VkCommandBuffer end_scope(VkCommandBuffer handle) {
    FIND(Recording, handle)->scope.active = false;
    return handle;
}

HOOK(void, CmdEndRenderPass, VkCommandBuffer handle) { real.CmdEndRenderPass(end_scope(handle)); }

HOOK(void, CmdEndRenderPass2, VkCommandBuffer handle, const VkSubpassEndInfo *end) {
    real.CmdEndRenderPass2(end_scope(handle), end);
}

HOOK(void, CmdEndRendering, VkCommandBuffer handle) { real.CmdEndRendering(end_scope(handle)); }

/* Describes one attachment of dynamic rendering, and turns its clear into a load. */
static void take_attachment(Scope *scope, VkRenderingAttachmentInfo *info, VkImageAspectFlags aspect,
                            uint32_t slot) {
    View *view = FIND(View, info->imageView);
    if (!view->image) return;
    Target target = {view->format, view->image->info.samples, view};
    *(aspect == COLOR ? &scope->colors[slot] : &scope->depth_stencil) = target;
    if (info->loadOp != VK_ATTACHMENT_LOAD_OP_CLEAR) return;
    info->loadOp = VK_ATTACHMENT_LOAD_OP_LOAD;
    Load *last = scope->load_count ? &scope->loads[scope->load_count - 1] : NULL;
    if (aspect == STENCIL && last && last->aspects == DEPTH) {
        last->aspects |= STENCIL;
        last->value.depthStencil.stencil = info->clearValue.depthStencil.stencil;
    } else {
        add_load(scope, (Load){target, slot, slot, .aspects = aspect, .value = info->clearValue});
    }
}

HOOK(void, CmdBeginRendering, VkCommandBuffer handle, const VkRenderingInfo *info) {
    Recording *cb = action(handle, GRAPHICS, "vkCmdBeginRendering");
    Scope *scope = &cb->scope;
    *scope = (Scope){0};
    if (info->colorAttachmentCount > MAX_COLORS) return real.CmdBeginRendering(handle, info);
    *scope = (Scope){.active = true,
                     .dynamic = true,
                     .area = info->renderArea,
                     .layers = info->layerCount,
                     .view_mask = info->viewMask,
                     .color_count = info->colorAttachmentCount};
    VkRenderingInfo loading = *info;
    VkRenderingAttachmentInfo colors[MAX_COLORS], depth, stencil;
    loading.pColorAttachments = colors;
    for (uint32_t i = 0; i < scope->color_count; i++) {
        colors[i] = info->pColorAttachments[i];
        take_attachment(scope, &colors[i], COLOR, i);
    }
    if (info->pDepthAttachment) {
        depth = *info->pDepthAttachment;
        take_attachment(scope, &depth, DEPTH, scope->color_count);
        loading.pDepthAttachment = &depth;
    }
    if (info->pStencilAttachment) {
        stencil = *info->pStencilAttachment;
        take_attachment(scope, &stencil, STENCIL, scope->color_count);
        loading.pStencilAttachment = &stencil;
    }
    bool resuming = info->flags & VK_RENDERING_RESUMING_BIT;
    real.CmdBeginRendering(handle, offer_loads(cb, "vkCmdBeginRendering", resuming) ? &loading : info);
    start_subpass(cb);
}

HOOK(void, CmdSetRenderingAttachmentLocations, VkCommandBuffer handle,
     const VkRenderingAttachmentLocationInfo *info) {
    Scope *scope = &FIND(Recording, handle)->scope;
    scope->remapped = info->pColorAttachmentLocations;
    for (uint32_t i = 0; scope->remapped && i < MIN(info->colorAttachmentCount, MAX_COLORS); i++)
        scope->locations[i] = info->pColorAttachmentLocations[i];
    real.CmdSetRenderingAttachmentLocations(handle, info);
}
