/* Render pass objects and framebuffers. */
#include "fault.h"

static VkImageAspectFlags cleared_aspects(VkFormat format, VkAttachmentLoadOp op,
                                          VkAttachmentLoadOp stencil_op) {
    return aspects_of(format) & ((op == VK_ATTACHMENT_LOAD_OP_CLEAR ? COLOR | DEPTH : 0) |
                                 (stencil_op == VK_ATTACHMENT_LOAD_OP_CLEAR ? STENCIL : 0));
}

/* The two versions of the create info have the same member names. A larger pass stays undescribed. */
#define DESCRIBE_PASS(pass, info, view_mask_of_subpass_i)                                                 \
    if (info->attachmentCount <= MAX_ATTACHMENTS && info->subpassCount <= MAX_SUBPASSES) {                \
        pass->attachment_count = info->attachmentCount;                                                   \
        pass->subpass_count = info->subpassCount;                                                         \
        for (uint32_t i = 0; i < info->attachmentCount; i++) {                                            \
            __auto_type given = &info->pAttachments[i];                                                   \
            pass->attachments[i].format = given->format;                                                  \
            pass->attachments[i].samples = given->samples;                                                \
            pass->attachments[i].cleared =                                                                \
                cleared_aspects(given->format, given->loadOp, given->stencilLoadOp);                      \
            pass->attachments[i].operations =                                                             \
                (Operations){given->loadOp, given->stencilLoadOp, given->storeOp, given->stencilStoreOp}; \
        }                                                                                                 \
        for (uint32_t i = 0; i < info->subpassCount; i++) {                                               \
            __auto_type given = &info->pSubpasses[i];                                                     \
            __auto_type depth = given->pDepthStencilAttachment;                                           \
            Subpass *subpass = &pass->subpasses[i];                                                       \
            subpass->view_mask = view_mask_of_subpass_i;                                                  \
            subpass->color_count = MIN(given->colorAttachmentCount, MAX_COLORS);                          \
            for (uint32_t slot = 0; slot < subpass->color_count; slot++) {                                \
                __auto_type resolves = given->pResolveAttachments;                                        \
                subpass->colors[slot] = given->pColorAttachments[slot].attachment;                        \
                subpass->resolves[slot] = resolves ? resolves[slot].attachment : ~0u;                     \
            }                                                                                             \
            subpass->depth_stencil = depth ? depth->attachment : VK_ATTACHMENT_UNUSED;                    \
        }                                                                                                 \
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
    pass->second_api = true;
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
