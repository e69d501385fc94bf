/* The commands that use images: through descriptors and as attachments. */
#include "fault.h"

HOOK(VkResult, AllocateDescriptorSets, VkDevice device, const VkDescriptorSetAllocateInfo *info,
     VkDescriptorSet *out) {
    VkResult result = real.AllocateDescriptorSets(device, info, out);
    if (result == VK_SUCCESS)
        EACH(handle, out, info->descriptorSetCount) RENEW(Set, *handle);
    return result;
}

static unsigned kind_of(VkDescriptorType type) {
    switch (type) {
    case VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER:
    case VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE: return SAMPLED;
    case VK_DESCRIPTOR_TYPE_STORAGE_IMAGE: return STORAGE;
    case VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT: return INPUT;
    default: return 0;
    }
}

static void write_set(Set *set, const VkWriteDescriptorSet *write) {
    for (uint32_t i = 0; kind_of(write->descriptorType) && i < write->descriptorCount; i++) {
        __auto_type slot =
            &set->images[(write->dstBinding + write->dstArrayElement + i) % COUNT(set->images)];
        slot->type = write->descriptorType;
        slot->view = FIND(View, write->pImageInfo[i].imageView);
    }
}

HOOK(void, UpdateDescriptorSets, VkDevice device, uint32_t count, const VkWriteDescriptorSet *writes,
     uint32_t copy_count, const VkCopyDescriptorSet *copies) {
    EACH(write, writes, count) write_set(FIND(Set, write->dstSet), write);
    real.UpdateDescriptorSets(device, count, writes, copy_count, copies);
}

HOOK(void, CmdPushDescriptorSet, VkCommandBuffer handle, VkPipelineBindPoint point, VkPipelineLayout layout,
     uint32_t number, uint32_t count, const VkWriteDescriptorSet *writes) {
    Recording *cb = FIND(Recording, handle);
    Set *set = point == VK_PIPELINE_BIND_POINT_GRAPHICS ? &cb->graphics.pushed : &cb->compute.pushed;
    *set = (Set){0};
    EACH(write, writes, count) write_set(set, write);
    real.CmdPushDescriptorSet(handle, point, layout, number, count, writes);
}

static void use_set(Recording *cb, const Set *set) {
    EACH(slot, set->images, COUNT(set->images))
        if (slot->view) use((Use){cb, slot->view->image, kind_of(slot->type), slot->view->range, slot->view});
}

/* Shaders are not parsed, so whatever is bound with the pipeline's layout counts as used. */
void use_descriptors(Recording *cb, const Bound *bound) {
    EACH(each, bound->sets, MAX_SETS)
        if (each->set && bound->pipeline && each->layout == bound->pipeline->layout)
            use_set(cb, FIND(Set, each->set));
    use_set(cb, &bound->pushed);
}

void use_target(Recording *cb, const Target *target, unsigned kinds) {
    if (target->view) use((Use){cb, target->view->image, kinds, target->view->range, target->view, target});
}

void use_attachments(Recording *cb) {
    const DrawState *state = &cb->state;
    const Pipeline *pipeline = cb->graphics.pipeline;
    if (!pipeline || state->discards) return;
    for (uint32_t i = 0; i < cb->scope.color_count; i++)
        if (pipeline->write_masks[i])
            use_target(cb, &cb->scope.colors[i], WRITTEN | (state->blends >> i & 1 ? BLENDED : 0));
    unsigned depth = state->tests_depth ? DEPTH_TESTED | (state->writes_depth ? WRITTEN : 0) : 0;
    use_target(cb, &cb->scope.depth_stencil, depth | (state->tests_stencil ? STENCIL_TESTED | WRITTEN : 0));
}
