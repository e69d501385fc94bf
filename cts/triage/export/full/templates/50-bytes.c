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
    if (!ready)
        put_pattern(bytes, PERIOD, 0);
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

//: Piece joined
typedef struct { size_t size; Run run; } Piece;

/* One run of `size` bytes, made of these pieces. */
static Run joined(size_t size, const Piece *pieces)
{
    uint8_t *bytes = reserve(size);
    for (size_t at = 0; at < size; at += pieces++->size) {
        uint8_t *piece = bytes_of(pieces->run, 0, pieces->size);
        memcpy(bytes + at, piece, pieces->size);
        free(piece);
    }
    return (Run){bytes, size, 0};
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

//: expect_memory Range
/* What some bytes must hold, counted from the first that is read. */
typedef struct {
    VkDeviceSize start, size;
    Run run;
    const char *what;
    /* Instead of a run, for the result of a query. */
    uint32_t least;
    /* The bits that are defined, if not all are. */
    Run known;
    /* What has been found. */
    uint64_t wrong, first, last;
    size_t shown;
    uint8_t permitted[16], actual[16];
} Range;

/* `got` holds the bytes from `start` to `end`. */
static void compare(Range *range, const uint8_t *got, VkDeviceSize start, VkDeviceSize end)
{
    VkDeviceSize from = larger(start, range->start), to = range->start + range->size < end ? range->start + range->size : end;
    if (from >= to)
        return;
    if (range->least) {
        uint32_t count;
        memcpy(&count, got + (from - start), sizeof count);
        if (count < range->least) {
            printf("FAIL: %s: %" PRIu32 ", and it must be at least %" PRIu32 "\n", range->what, count, range->least);
            failures++;
        }
        return;
    }
    uint8_t *wanted = bytes_of(range->run, from - range->start, to - from);
    for (VkDeviceSize at = from; range->known.cycle && at < to; at++)
        wanted[at - from] ^= (wanted[at - from] ^ got[at - start]) & ~range->known.cycle[(at - range->start) % range->known.period];
    bool differs = memcmp(wanted, got + (from - start), to - from) != 0;
    for (VkDeviceSize at = from; differs && at < to; at++) {
        if (got[at - start] == wanted[at - from])
            continue;
        range->last = at;
        if (range->wrong++ == 0) {
            range->first = at;
            range->shown = to - at < 16 ? to - at : 16;
            memcpy(range->permitted, wanted + (at - from), range->shown);
            memcpy(range->actual, got + (at - start), range->shown);
        }
    }
    free(wanted);
}

static void print_bytes(const char *label, const uint8_t *bytes, const Range *range)
{
    printf("    %-10s", label);
    for (size_t i = 0; i < range->shown && range->first + i <= range->last; i++)
        printf(" %02x", bytes[i]);
    puts(range->first + range->shown <= range->last ? " ..." : "");
}

/* Bytes in none of the ranges are undefined. */
static void expect_memory(Memory *memory, VkDeviceSize offset, VkDeviceSize size, size_t count, Range *ranges)
{
    uint8_t *got = reserve(CHUNK);
    for (VkDeviceSize done = 0; done < size; done += CHUNK) {
        size_t piece = size - done < CHUNK ? size - done : CHUNK;
        if (read_memory(memory, offset + done, got, piece))
            for (size_t i = 0; i < count; i++)
                compare(&ranges[i], got, done, done + piece);
    }
    free(got);
    for (Range *range = ranges; range < ranges + count; range++) {
        if (!range->wrong)
            continue;
        printf("FAIL: %s: bytes %" PRIu64 "-%" PRIu64 " (%" PRIu64 " wrong)\n", range->what, range->first, range->last, range->wrong);
        print_bytes("permitted", range->permitted, range);
        print_bytes("actual", range->actual, range);
        failures++;
    }
}
