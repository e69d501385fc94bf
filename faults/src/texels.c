/* Other ways to look at an image's texels. */
#include "image_transfers.h"

/* It lasts as long as the image. */
static Image *alias(VkDevice device, Image *image, VkFormat format, VkSampleCountFlagBits samples) {
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&lock);
    Image *found = image;
    while (found && (found->info.format != format || found->info.samples != samples)) found = found->alias;
    if (!found) {
        VkImageCreateInfo info = image->info;
        VkImage handle;
        info.pNext = NULL;
        info.sharingMode = VK_SHARING_MODE_EXCLUSIVE;
        info.queueFamilyIndexCount = 0;
        info.format = format;
        info.arrayLayers *= info.samples / samples;
        info.samples = samples;
        if (!image->memory || real.CreateImage(device, &info, NULL, &handle) ||
            real.BindImageMemory(device, handle, image->memory, image->bind_offset))
            refuse("cannot make an alias of an image");
        found = FIND(Image, handle);
        *found = (Image){handle, info, image->bind_offset, image->memory, image->alias};
        image->alias = found;
    }
    pthread_mutex_unlock(&lock);
    return found;
}

HOOK(void, DestroyImage, VkDevice device, VkImage handle, const VkAllocationCallbacks *allocator) {
    Image *image = FIND(Image, handle);
    for (Image *other; (other = image->alias); real.DestroyImage(device, other->handle, NULL))
        image->alias = other->alias;
    real.DestroyImage(device, handle, allocator);
}

void reinterpret(const Transfer *call, Box *box, VkFormat format) {
    box->image = alias(call->cb->device, box->image, format, box->image->info.samples);
}

Box one_sample(const Transfer *call, Box box, int32_t layer, int32_t sample) {
    box.z = (box.z + layer) * box.image->info.samples + sample;
    box.depth = 1;
    box.image = alias(call->cb->device, box.image, format_of(&box), 1);
    return box;
}

void swap_red_and_blue(Job *job) {
    EACH_WRITTEN(uint32_t, texel)
        *texel = (*texel & 0xFF00FF00) | (*texel >> 16 & 0xFF) | (*texel & 0xFF) << 16;
}
