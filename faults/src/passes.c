/* Render pass instances of both kinds, and their load operations.
 *
 * When a fault changes a load operation, the instance begins with every clear turned into a load, and
 * the wrapper records the changed clears with vkCmdClearAttachments. */
#include "fault.h"

static Target pass_target(const Scope *scope, uint32_t index) {
    const Pass *pass = FIND(Pass, scope->pass);
    if (index >= pass->attachment_count) return (Target){0};
    return (Target){pass->attachments[index].format, pass->attachments[index].samples, scope->views[index],
                    .operations = pass->attachments[index].operations};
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
    scope->executes = false;
    scope->active = index < pass->subpass_count;
    if (!scope->active) return;
    const Subpass *subpass = &pass->subpasses[index];
    scope->view_mask = subpass->view_mask;
    scope->color_count = subpass->color_count;
    for (uint32_t i = 0; i < subpass->color_count; i++) {
        scope->colors[i] = pass_target(scope, subpass->colors[i]);
        scope->colors[i].resolve = pass_target(scope, subpass->resolves[i]).view;
    }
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

static void attach(Recording *cb, const Target *target) {
    if (!target->view || !target->view->image) return;
    target->view->image->last_clear.written_since |= BY_RENDERING;
    use_target(cb, target, ATTACHED);
    history_of(cb, target->view->image)->instance = cb->instances;
}

static void detach(Recording *cb, const Target *target) {
    const Scope *scope = &cb->scope;
    if (!scope->draws && !scope->clears && !scope->executes) use_target(cb, target, LEFT_ALONE);
    if (!target->resolve || scope->suspending) return;
    use_target(cb, target, RESOLVED_BY_PASS);
    use_target(cb, &(Target){.view = target->resolve}, RESOLVED_INTO | WRITTEN);
}

/* It comes before the command that ends the subpass. */
static Recording *end_subpass(VkCommandBuffer handle) {
    Recording *cb = FIND(Recording, handle);
    EACH(target, cb->scope.colors, cb->scope.color_count) detach(cb, target);
    detach(cb, &cb->scope.depth_stencil);
    return cb;
}

static void start_subpass(Recording *cb) {
    Scope *scope = &cb->scope;
    cb->last_clear.again_after_draw = false;
    finish_uses(cb);
    EACH(load, scope->loads, scope->load_count)
        if (load->subpass == scope->subpass)
            note_attachment_clear(cb, load->target.view, load->rect,
                                  (Cleared){scope->command, {load->aspects}, load->value, .by_load = true});
    EACH(target, scope->colors, scope->color_count) attach(cb, target);
    attach(cb, &scope->depth_stencil);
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
    scope->command = command;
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
                     .layers = FIND(Framebuffer, info->framebuffer)->layers,
                     .null_clear_values = !info->pClearValues};
    const VkRenderPassAttachmentBeginInfo *imageless =
        chained(info, VK_STRUCTURE_TYPE_RENDER_PASS_ATTACHMENT_BEGIN_INFO);
    scope->imageless = imageless && imageless->attachmentCount;
    cb->instances++;
    find_views(scope, imageless);
    enter_subpass(scope, 0);
    VkRenderPassBeginInfo passed = *info;
    /* With multiview, each view is loaded in the first subpass that has it: leave those to the driver. */
    EACH(subpass, pass->subpasses, pass->subpass_count)
        if (subpass->view_mask != scope->view_mask) return passed;
    for (uint32_t i = 0; i < MIN(pass->attachment_count, info->clearValueCount); i++) {
        Load load = {pass_target(scope, i), i, .aspects = pass->attachments[i].cleared,
                     .value = info->pClearValues[i]};
        if (load.aspects && find_first_use(pass, &load)) add_load(scope, load);
    }
    if (offer_loads(cb, "vkCmdBeginRenderPass", false)) passed.renderPass = pass->loading_twin;
    if (scope->imageless) memcpy(cb->imageless_views, scope->views, sizeof scope->views);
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
    Recording *cb = end_subpass(handle);
    real.CmdNextSubpass(handle, contents);
    next_subpass(cb);
}

HOOK(void, CmdNextSubpass2, VkCommandBuffer handle, const VkSubpassBeginInfo *begin,
     const VkSubpassEndInfo *end) {
    Recording *cb = end_subpass(handle);
    real.CmdNextSubpass2(handle, begin, end);
    next_subpass(cb);
}

static void end_scope(Recording *cb) {
    cb->scope.active = false;
    finish_uses(cb);
}

HOOK(void, CmdEndRenderPass, VkCommandBuffer handle) {
    Recording *cb = end_subpass(handle);
    real.CmdEndRenderPass(handle);
    end_scope(cb);
}

HOOK(void, CmdEndRenderPass2, VkCommandBuffer handle, const VkSubpassEndInfo *end) {
    Recording *cb = end_subpass(handle);
    real.CmdEndRenderPass2(handle, end);
    end_scope(cb);
}

HOOK(void, CmdEndRendering, VkCommandBuffer handle) {
    Recording *cb = end_subpass(handle);
    real.CmdEndRendering(handle);
    end_scope(cb);
}

/* Describes one attachment of dynamic rendering, and turns its clear into a load. */
static void take_attachment(Scope *scope, VkRenderingAttachmentInfo *info, VkImageAspectFlags aspect,
                            uint32_t slot) {
    View *view = FIND(View, info->imageView);
    if (!view->image) return;
    Target *place = aspect == COLOR ? &scope->colors[slot] : &scope->depth_stencil;
    Target target = {view->format, view->image->info.samples, view, place->resolve, place->operations};
    if (info->resolveMode && info->resolveImageView) target.resolve = FIND(View, info->resolveImageView);
    *(aspect == STENCIL ? &target.operations.stencil_load : &target.operations.load) = info->loadOp;
    *(aspect == STENCIL ? &target.operations.stencil_store : &target.operations.store) = info->storeOp;
    *place = target;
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
                     .color_count = info->colorAttachmentCount,
                     .suspending = info->flags & VK_RENDERING_SUSPENDING_BIT,
                     .null_depth = !info->pDepthAttachment};
    cb->instances++;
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
