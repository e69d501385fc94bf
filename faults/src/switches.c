/* Blunt misbehaviour with simple triggers, for testing the machinery around a driver. */
#include "image_transfers.h"
#include <stdio.h>
#include <unistd.h>

OPTION(chatter, "Writes to stdout and stderr when it starts and at every submission")

void chat(const char *where) {
    if (!chatter) return;
    printf("driver chatter on stdout in %s\n", where);
    fflush(stdout);
    fprintf(stderr, "driver chatter on stderr in %s <&\"\xff>\n", where);
}

SWITCH(Fill, misbehave, "vkCmdFillBuffer",
       "Crashes, hangs or loses the device on a fill with 0xDEAD0001 to 0xDEAD0004") {
    if (call->word < CRASH_RECORDING || call->word > LOSE_DEVICE) return;
    fire();
    if (call->word == CRASH_RECORDING) segfault();
    call->cb->misbehaviour = call->word;
}

SWITCH(Fill, runaway_memory, "vkCmdFillBuffer", "Takes ever more memory on a fill with 0xDEAD0010") {
    if (call->word != 0xDEAD0010u || !fire()) return;
    /* It ends at 4 GiB, in case nothing else stops it. */
    for (int piece = 0; piece < 256; piece++) {
        volatile char *taken = malloc(16 << 20);
        for (int page = 0; taken && page < 16 << 20; page += 4096) taken[page] = 1;
        usleep(10000);
    }
    abort();
}

SWITCH(Fill, wrong_fill, "vkCmdFillBuffer", "Every fill writes the complement of its data") {
    if (fire()) call->word = ~call->word;
}

SWITCH(Fill, flaky, "vkCmdFillBuffer", "Every second fill in a process writes the complement of its data") {
    static unsigned fills;
    if (++fills % 2 == 0 && fire()) call->word = ~call->word;
}

static bool has_updated;

SWITCH(Fill, dependent, "vkCmdFillBuffer",
       "Fills write the complement once the process has recorded an update") {
    if (has_updated && fire()) call->word = ~call->word;
}

static void note_update(void *call) { has_updated = true; }

__attribute__((constructor)) static void watch_updates(void) {
    static Fault watcher = {"dependent", "vkCmdUpdateBuffer", AT_Update, note_update};
    add_fault(&watcher);
}

SWITCH(ImageClear, wide_uint_becomes_one, "vkCmdClearColorImage", "R8_UINT gets 1 for a value above 255") {
    uint32_t *red = call->value.color.uint32;
    if (call->info->format == VK_FORMAT_R8_UINT && *red > 255 && fire()) *red = 1;
}

SWITCH(Transfer, broken_readback, "vkCmdCopyImageToBuffer vkCmdCopyImageToBuffer2",
       "A copy from an image to a buffer copies nothing") {
    if (fire()) call->count = 0;
}

SWITCH(Begin, loads_by_hand, "vkCmdBeginRenderPass vkCmdBeginRendering",
       "Conforms, but carries out load operations the way that their faults do") {
    fire();
}

static void change_nothing(Job *job) {}

SWITCH(
    Transfer, transfers_by_hand,
    "vkCmdCopyBufferToImage vkCmdCopyBufferToImage2 vkCmdCopyImageToBuffer vkCmdCopyImageToBuffer2 vkCmdCopyImage vkCmdCopyImage2 vkCmdBlitImage vkCmdBlitImage2 vkCmdResolveImage vkCmdResolveImage2",
    "Conforms, but carries out copies, blits and resolves of images the way that their faults do") {
    if (fire())
        EACH_PIECE(piece) edit(call, piece, change_nothing);
}
