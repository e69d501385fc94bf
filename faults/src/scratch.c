/* Each device's scratch buffer, and the thread that changes texels in it.
 *
 * A fault of a value depends on texels that exist only when the command runs. The command buffer copies
 * them to the scratch buffer with a description of the job, sets an event and waits for a second one. */
#include "image_transfers.h"
#include <stddef.h>
#include <unistd.h>

typedef struct {
    VkDevice device;
    Buffer buffer;
    VkDeviceMemory memory;
    uint8_t *bytes; /* a job, then its grids; NULL until the thread starts */
    VkEvent asked, done;
    pthread_t thread;
    bool stopping;
} Scratch;

enum { JOB_SIZE = 4 * KiB, GRID_SIZE = 5 * MiB };
_Static_assert(sizeof(Job) <= JOB_SIZE && JOB_SIZE + 3 * GRID_SIZE <= SCRATCH_SIZE, "a job must fit");

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

VkBuffer scratch_buffer(VkDevice device) {
    Scratch *scratch = FIND(Scratch, device);
    VkBuffer *handle = &scratch->buffer.handle;
    VkBufferCreateInfo buffer = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = SCRATCH_SIZE,
                                 .usage =
                                     VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    VkMemoryAllocateInfo memory = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, .allocationSize = SCRATCH_SIZE};
    pthread_mutex_lock(&lock);
    if (!*handle && (real.CreateBuffer(device, &buffer, NULL, handle) ||
                     real.AllocateMemory(device, &memory, NULL, &scratch->memory) ||
                     real.BindBufferMemory(device, *handle, scratch->memory, 0)))
        refuse("no memory for the scratch buffer");
    scratch->buffer.size = SCRATCH_SIZE;
    pthread_mutex_unlock(&lock);
    return *handle;
}

static void *serve(void *argument) {
    Scratch *scratch = argument;
    while (!__atomic_load_n(&scratch->stopping, __ATOMIC_RELAXED)) {
        if (real.GetEventStatus(scratch->device, scratch->asked) != VK_EVENT_SET) {
            usleep(250);
            continue;
        }
        Job *job = (Job *)scratch->bytes;
        job->edit(job);
        real.ResetEvent(scratch->device, scratch->asked);
        real.SetEvent(scratch->device, scratch->done);
    }
    return NULL;
}

static Scratch *serving(VkDevice device) {
    Scratch *scratch = FIND(Scratch, device);
    VkEventCreateInfo event = {VK_STRUCTURE_TYPE_EVENT_CREATE_INFO};
    scratch_buffer(device);
    pthread_mutex_lock(&lock);
    scratch->device = device;
    if (!scratch->bytes &&
        (real.MapMemory(device, scratch->memory, 0, VK_WHOLE_SIZE, 0, (void **)&scratch->bytes) ||
         real.CreateEvent(device, &event, NULL, &scratch->asked) ||
         real.CreateEvent(device, &event, NULL, &scratch->done) ||
         pthread_create(&scratch->thread, NULL, serve, scratch)))
        refuse("cannot start the thread that changes texels");
    pthread_mutex_unlock(&lock);
    return scratch;
}

HOOK(void, DestroyDevice, VkDevice device, const VkAllocationCallbacks *allocator) {
    Scratch *scratch = FIND(Scratch, device);
    if (scratch->bytes) {
        __atomic_store_n(&scratch->stopping, true, __ATOMIC_RELAXED);
        pthread_join(scratch->thread, NULL);
        real.DestroyEvent(device, scratch->asked, NULL);
        real.DestroyEvent(device, scratch->done, NULL);
    }
    if (scratch->buffer.handle) {
        real.DestroyBuffer(device, scratch->buffer.handle, NULL);
        real.FreeMemory(device, scratch->memory, NULL);
    }
    *scratch = (Scratch){0};
    real.DestroyDevice(device, allocator);
}

static Grid grid_of(const Box *box) {
    return (Grid){NULL,
                  row_bytes(box) * blocks(box, Y) * box->depth,
                  block_in(box).bytes,
                  {blocks(box, X), blocks(box, Y), box->depth}};
}

static Box whole_source(const Piece *piece) {
    Box box = unmirrored(piece->src);
    box.x = box.y = 0;
    box.width = limit(&box, X);
    box.height = limit(&box, Y);
    return box;
}

static bool fits(Box box) {
    return box.image->info.samples == 1 && box.aspect != (DEPTH | STENCIL) && grid_of(&box).size <= GRID_SIZE;
}

void edit(const Transfer *call, Piece *piece, Edit *function) {
    if (fits(unmirrored(piece->dst)) && (call->operation != BLIT || fits(whole_source(piece))) && fire())
        piece->edit = function;
}

/* Copies a box to or from one of the three grids. */
static Grid move(Recording *cb, Operation operation, Box box, int slot) {
    Scratch *scratch = serving(cb->device);
    Piece piece = {.box = box, .offset = JOB_SIZE + slot * GRID_SIZE, .row = row_bytes(&box)};
    piece.slice = piece.row * blocks(&box, Y);
    emit_piece(&(Transfer){cb, .operation = operation, .buffer = &scratch->buffer}, piece);
    Grid grid = grid_of(&box);
    grid.bytes = scratch->bytes + piece.offset;
    return grid;
}

static void emit_job(const Recording *cb, const Job *job) {
    Scratch *scratch = serving(cb->device);
    VkPipelineStageFlags all = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    VkBufferCopy predicate = {cb->condition.offset, offsetof(Job, predicate), sizeof job->predicate};
    real.CmdUpdateBuffer(cb->handle, scratch->buffer.handle, 0, sizeof *job, job);
    if (cb->conditional)
        real.CmdCopyBuffer(cb->handle, cb->condition.buffer, scratch->buffer.handle, 1, &predicate);
    real.CmdSetEvent(cb->handle, scratch->asked, all);
    real.CmdWaitEvents(cb->handle, 1, &scratch->done, VK_PIPELINE_STAGE_HOST_BIT, all, 0, NULL, 0, NULL, 0,
                       NULL);
    real.CmdResetEvent(cb->handle, scratch->done, all);
}

void emit_edited(const Transfer *call, Piece piece) {
    enum { WRITTEN_SLOT, BEFORE_SLOT, SOURCE_SLOT };
    Recording *cb = call->cb;
    Box box = unmirrored(piece.dst);
    Job job = {piece.edit,
               piece,
               format_of(piece.src.image ? &piece.src : &box),
               format_of(&box),
               cb->scissor,
               .inverted = cb->condition.flags & VK_CONDITIONAL_RENDERING_INVERTED_BIT_EXT};
    piece.edit = NULL;
    if (call->operation == BLIT) job.source = move(cb, DOWNLOAD, whole_source(&piece), SOURCE_SLOT);
    if (call->operation != DOWNLOAD) {
        job.before = move(cb, DOWNLOAD, box, BEFORE_SLOT);
        emit_piece(call, piece);
    }
    job.written = move(cb, DOWNLOAD, box, WRITTEN_SLOT);
    emit_job(cb, &job);
    if (call->operation != DOWNLOAD) return (void)move(cb, UPLOAD, box, WRITTEN_SLOT);
    Scratch *scratch = serving(cb->device);
    for (int32_t z = 0; z < box.depth; z++)
        for (int32_t y = 0; y < blocks(&box, Y); y++)
            emit_region(cb, &(Region){&scratch->buffer, call->buffer,
                                      texel_at(&job.written, 0, y, z) - scratch->bytes,
                                      piece.offset + z * piece.slice + y * piece.row, row_bytes(&box)});
}
