//: Run
/* Bytes that repeat endlessly. */
typedef struct { const uint8_t *cycle; size_t period, phase; } Run;

//: REPEAT
#define REPEAT(...) ((Run){(const uint8_t[]){__VA_ARGS__}, sizeof((const uint8_t[]){__VA_ARGS__}), 0})

//: pattern
/* First contents are cut from this. Its period is prime, so misplaced data matches at no likely distance. */
static Run pattern(size_t phase)
{
    static uint8_t bytes[PERIOD];
    static bool ready;
    for (uint32_t i = 0; !ready && i < PERIOD; i++) {
        uint32_t word = (i / 4 + 1) * 0x9e3779b1u;
        word = (word ^ word >> 15) * 0x85ebca77u;
        bytes[i] = (uint8_t)((word ^ word >> 13) >> i % 4 * 8);
    }
    ready = true;
    return (Run){bytes, PERIOD, phase};
}

//: bytes_of
/* Allocates `size` bytes of the run, from its byte `start` on. */
static uint8_t *bytes_of(Run run, uint64_t start, size_t size)
{
    uint8_t *bytes = reserve(size);
    for (size_t done = 0, at = (run.phase + start) % run.period; done < size; at = 0) {
        size_t piece = run.period - at < size - done ? run.period - at : size - done;
        memcpy(bytes + done, run.cycle + at, piece);
        done += piece;
    }
    return bytes;
}

//: seed_memory
static void seed_memory(Memory *memory, VkDeviceSize offset, VkDeviceSize size, Run run)
{
    for (VkDeviceSize done = 0; done < size; done += CHUNK) {
        size_t piece = size - done < CHUNK ? size - done : CHUNK;
        uint8_t *bytes = bytes_of(run, done, piece);
        write_memory(memory, offset + done, bytes, piece);
        free(bytes);
    }
}

//: expect_bytes
static void print_bytes(const char *label, const uint8_t *bytes, size_t size)
{
    printf("    %-10s", label);
    for (size_t i = 0; i < size && i < 16; i++)
        printf(" %02x", bytes[i]);
    puts(size > 16 ? " ..." : "");
}

static void expect_bytes(Memory *memory, VkDeviceSize offset, VkDeviceSize size, Run run, const char *what)
{
    uint64_t wrong = 0, first = 0, last = 0;
    uint8_t permitted[17] = {0}, actual[17] = {0};
    for (VkDeviceSize done = 0; done < size; done += CHUNK) {
        size_t piece = size - done < CHUNK ? size - done : CHUNK;
        uint8_t *wanted = bytes_of(run, done, piece), *got = reserve(piece);
        bool differs = read_memory(memory, offset + done, got, piece) && memcmp(got, wanted, piece) != 0;
        for (size_t i = 0; differs && i < piece; i++) {
            if (got[i] == wanted[i])
                continue;
            last = offset + done + i;
            if (wrong++ == 0) {
                first = last;
                memcpy(permitted, wanted + i, piece - i < 17 ? piece - i : 17);
                memcpy(actual, got + i, piece - i < 17 ? piece - i : 17);
            }
        }
        free(wanted);
        free(got);
    }
    if (wrong) {
        size_t to_chunk_end = CHUNK - (first - offset) % CHUNK;
        size_t shown = last - first + 1 < to_chunk_end ? last - first + 1 : to_chunk_end;
        printf("FAIL: %s: bytes %" PRIu64 "-%" PRIu64 " (%" PRIu64 " wrong)\n", what, first, last, wrong);
        print_bytes("permitted", permitted, shown);
        print_bytes("actual", actual, shown);
        failures++;
    }
}
