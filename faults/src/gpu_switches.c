/* What goes wrong on GPUs: resets, scarce memory, slow or idle queues. A reset outlasts a process, so it
 * is kept in the file "events" beside the library. */
#include "fault.h"
#include <stdarg.h>
#include <stdio.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

OPTION(log_memory, "Logs each allocation and mapping in the file events")
OPTION(scarce_memory, "Refuses nine allocations in ten")
OPTION(small_allocations, "Refuses allocations above 2 MiB")
OPTION(slow_recovery, "vkCreateDevice fails for two seconds after a loss")

void log_event(const char *format, ...) {
    FILE *file = fopen(beside_library("events"), "ae");
    if (!file) refuse("cannot append to %s", beside_library("events"));
    va_list arguments;
    va_start(arguments, format);
    vfprintf(file, format, arguments);
    va_end(arguments);
    fclose(file);
}

bool recovering(void) {
    struct stat events;
    return slow_recovery && !stat(beside_library("events"), &events) && time(NULL) - events.st_mtime < 3;
}

bool refuses_allocation(VkDeviceSize size) {
    static unsigned allocations;
    return (scarce_memory && ++allocations % 10) || (small_allocations && size > 2 << 20);
}

SWITCH(Submit, idle_queue, "vkQueueSubmit", "Submissions do nothing") { call->skip = fire(); }

SWITCH(Submit, slow_queue, "vkQueueSubmit", "Each command buffer takes a tenth of a second") {
    if (fire()) usleep(100000);
}

SWITCH(Submit, one_reset, "vkQueueSubmit", "The tenth command buffer of a process loses the device, once") {
    static unsigned submitted;
    if (++submitted == 10 && access(beside_library("events"), F_OK) && fire()) lose_device();
}

SWITCH(Submit, regular_resets, "vkQueueSubmit", "The tenth command buffer of every process loses the device") {
    static unsigned submitted;
    if (++submitted == 10 && fire()) lose_device();
}

SWITCH(Fill, long_fill_resets, "vkCmdFillBuffer", "A fill of more than 512 bytes loses the device") {
    if (call->size > 512 && fire()) call->cb->misbehaviour = LOSE_DEVICE;
}

SWITCH(Fill, every_fill_crashes, "vkCmdFillBuffer", "Every fill segfaults") {
    if (fire()) segfault();
}

SWITCH(AttachmentClear, wild_rect_hangs, "vkCmdClearAttachments",
       "A rect wider or higher than any framebuffer is recorded for ever") {
    EACH(each, call->rects, call->rect_count)
        if (MAX(each->rect.extent.width, each->rect.extent.height) > 65536 && fire()) pause();
}

/* With these, nearly every test fails. Copies still work, so the check before the tests passes. */

SWITCH(Fill, idle_fills, "vkCmdFillBuffer vkCmdFillMemoryKHR", "Fills do nothing") { call->skip = fire(); }

SWITCH(Update, idle_updates, "vkCmdUpdateBuffer vkCmdUpdateMemoryKHR", "Updates do nothing") { call->skip = fire(); }

SWITCH(ImageClear, idle_image_clears, "vkCmdClearColorImage vkCmdClearDepthStencilImage", "Image clears do nothing") {
    if (fire()) call->count = 0;
}

SWITCH(AttachmentClear, idle_attachment_clears, "vkCmdClearAttachments", "Attachment clears do nothing") {
    if (fire()) call->count = 0;
}

SWITCH(ImageClear, every_image_clear_crashes, "vkCmdClearColorImage vkCmdClearDepthStencilImage",
       "Every image clear segfaults") {
    if (fire()) segfault();
}

SWITCH(AttachmentClear, every_attachment_clear_crashes, "vkCmdClearAttachments", "Every attachment clear segfaults") {
    if (fire()) segfault();
}
