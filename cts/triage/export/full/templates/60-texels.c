//: Field Layout Part UNORM SNORM USCALED SSCALED UINT SINT UFLOAT SFLOAT SRGB SHARED_EXPONENT
typedef enum { UNORM, SNORM, SRGB, USCALED, SSCALED, UINT, SINT, UFLOAT, SFLOAT, SHARED_EXPONENT } Numeric;
/* A component of a texel, which is read as one little-endian integer. `element` is its place in a vector. */
typedef struct { const char *name; Numeric numeric; unsigned offset, bits, element; } Field;
/* First contents are (pattern & keep) | force, which avoids values that a copy or a shader may alter. */
typedef struct { unsigned size, count; Field fields[4]; uint8_t keep[32], force[32]; } Layout;
/* All layers of one aspect of one mip level, tightly packed. */
typedef struct {
    const char *name;
    const Layout *layout;
    uint32_t width, height, slices, samples, phase;
//? shaders
    bool drawn, fetched; /* A shader writes the first contents, or reads the result. */
    bool converted;      /* Loading and storing an attachment may convert its texels there and back. */
//? edges
    bool edges; /* The pattern goes through put_edges first. */
//?
} Part;

//: field_mask
static uint64_t field_mask(const Field *field)
{
    return UINT64_MAX >> (64 - field->bits);
}

//: is_normalized
static bool is_normalized(const Field *field)
{
    return field->numeric == UNORM || field->numeric == SNORM || field->numeric == SRGB;
}

//: code_of
static uint64_t code_of(const Field *field, const uint8_t *texel)
{
    uint64_t code = 0;
    for (unsigned byte = (field->offset + field->bits + 7) / 8; byte-- > field->offset / 8;)
        code = code << 8 | texel[byte];
    return code >> field->offset % 8 & field_mask(field);
}

//: first_texels
static uint8_t *first_texels(const Part *part, uint64_t first, size_t count)
{
    const Layout *layout = part->layout;
    uint8_t *texels = bytes_of(pattern(part->phase), first * layout->size, count * layout->size);
//? edges
    if (part->edges)
        put_edges(texels, count * layout->size);
//?
    for (size_t i = 0; i < count * layout->size; i++)
        texels[i] = (texels[i] & layout->keep[i % layout->size]) | layout->force[i % layout->size];
    return texels;
}

//: top_code signed_code
/* The largest positive integer of a field: in a normalized one, the code of 1.0. */
static int64_t top_code(const Field *field)
{
    return field_mask(field) >> (field->numeric == SNORM || field->numeric == SSCALED || field->numeric == SINT);
}

static int64_t signed_code(const Field *field, uint64_t code)
{
    return (int64_t)code > top_code(field) ? (int64_t)code - ((int64_t)1 << field->bits) : (int64_t)code;
}

//: power_of_two
static double power_of_two(int exponent)
{
    return float_from_bits((uint32_t)(exponent + 127) << 23);
}

//: srgb_to_linear
/* The linear value of half an 8-bit sRGB code. */
static double srgb_to_linear(unsigned halves)
{
    static double known[511];
    if (!known[halves]) {
        double encoded = halves / 510.0, base = (encoded + 0.055) / 1.055, square = base * base, root = 1;
        /* base ^ 2.4 is the square times its fifth root, which Newton's method finds without libm. */
        for (int i = 0; i < 20; i++)
            root = (4 * root + square / (root * root * root * root)) / 5;
        known[halves] = encoded <= 0.04045 ? encoded / 12.92 : square * root;
    }
    return known[halves];
}

//: to_shader
/* What a fragment shader outputs to write a field of the first contents. */
static void to_shader(const Field *field, uint64_t code, uint32_t words[4])
{
    int64_t integer = signed_code(field, code);
    double value = (double)integer;
    if (field->numeric == SHARED_EXPONENT) {
        for (int i = 0; i < 3; i++)
            words[i] = bits_of_float((float)((code >> 9 * i & 511) * power_of_two((int)(code >> 27) - 24)));
        return;
    }
    if (field->numeric == UINT || field->numeric == SINT || field->bits == 32) {
        words[field->element] = (uint32_t)integer;
        return;
    }
    if (field->numeric == UNORM || field->numeric == SNORM) {
        value /= (double)top_code(field);
    } else if (field->numeric == SRGB) {
        value = srgb_to_linear(2 * (unsigned)code);
    } else if (field->numeric == UFLOAT || field->numeric == SFLOAT) {
        uint64_t half = field->bits < 16 ? code << (15 - field->bits) : code;
        value = (1024 + (half & 1023)) * power_of_two((int)(half >> 10 & 31) - 25) * (half >> 15 ? -1 : 1);
    }
    words[field->element] = bits_of_float((float)value);
}

//: from_shader
/* Ties go to even. */
static int64_t nearest(double value)
{
    int64_t below = (int64_t)value - (value < (double)(int64_t)value);
    return below + (value - (double)below > 0.5 || (value - (double)below == 0.5 && below % 2));
}

static uint64_t nearest_small_float(const Field *field, uint32_t word)
{
    unsigned dropped = field->bits < 16 ? 15 - field->bits : 0;
    int exponent = (int)(word >> 23 & 255) - 127;
    float value = float_from_bits(word), size = float_from_bits(word & 0x7fffffff);
    uint64_t half = 0x7c00;
    if (exponent < 16) {
        exponent = exponent < -14 ? -14 : exponent;
        half = (uint64_t)((exponent + 14) * 1024 + nearest(size * power_of_two(10 - exponent)));
    }
    uint64_t magnitude = (half + (1u << dropped >> 1)) >> dropped;
    if (value != value || (exponent < 128 && magnitude >= 0x7c00u >> dropped) || (field->numeric == UFLOAT && value < 0))
        return field_mask(field);
    return field->numeric == UFLOAT ? magnitude : magnitude | word >> 31 << 15;
}

static uint64_t nearest_fixed(const Field *field, double value)
{
    int64_t top = top_code(field);
    double highest = is_normalized(field) ? 1 : (double)top;
    double lowest = field->numeric == SNORM ? -1 : field->numeric == SSCALED ? -highest - 1 : 0;
    bool above = value > highest + 1e-5, below = !(value >= lowest - 1e-5);
    if ((above || below) && field->numeric == SNORM)
        return (uint64_t)top + 1;
    if (above || below)
        return above ? field_mask(field) / 3 : field_mask(field) - field_mask(field) / 3;
    value = value > highest ? highest : value < lowest ? lowest : value;
    if (field->numeric != SRGB)
        return (uint64_t)nearest(is_normalized(field) ? value * (double)top : value) & field_mask(field);
    unsigned code = 0;
    for (unsigned bit = 128; bit; bit /= 2)
        code += value >= srgb_to_linear(2 * (code + bit) - 1) ? bit : 0;
    return code;
}

static uint64_t nearest_shared(const uint32_t words[4])
{
    int exponent = 0;
    for (int i = 0; i < 3; i++) {
        if (!(float_from_bits(words[i]) >= 0 && float_from_bits(words[i]) <= 511 * 128))
            return 31u << 27 | 0x55 << 18 | 0x55 << 9 | 0x55;
        while (float_from_bits(words[i]) * power_of_two(24 - exponent) >= 511.5)
            exponent++;
    }
    uint64_t code = (uint64_t)exponent << 27;
    for (int i = 0; i < 3; i++)
        code |= (uint64_t)nearest(float_from_bits(words[i]) * power_of_two(24 - exponent)) << 9 * i;
    return code;
}

/* The code nearest to what texelFetch returned. A value that no code holds becomes one far from it. */
static uint64_t from_shader(const Field *field, const uint32_t words[4])
{
    uint32_t word = words[field->element];
    if (field->numeric == SHARED_EXPONENT)
        return nearest_shared(words);
    if (field->bits == 32)
        return word;
    if (field->numeric == UINT || field->numeric == SINT) {
        uint64_t low = word & field_mask(field);
        return (uint32_t)signed_code(field, low) == word ? low : low ^ field_mask(field) / 3;
    }
    if (field->numeric == UFLOAT || field->numeric == SFLOAT)
        return nearest_small_float(field, word);
    return nearest_fixed(field, float_from_bits(word));
}

//: within_shader_error
/* How far one conversion, whose rounding adds up to `rounding` codes, may move a normalized code. */
static int64_t conversion_error(const Field *field, int64_t code, double rounding)
{
    int64_t size = code < 0 ? -code : code;
    if (size == 0 || size >= top_code(field))
        return 0;
    return field->numeric == SRGB ? 1 : (int64_t)((double)size * PRECISION + rounding);
}

static bool within_shader_error(const Part *part, const Field *field, uint64_t seeded, uint64_t code)
{
    if (!is_normalized(field))
        return false;
    int64_t low = signed_code(field, seeded), high = low, got = signed_code(field, code);
    if (part->drawn || (part->converted && !WARNINGS_FAIL))
        low -= conversion_error(field, low, 1), high += conversion_error(field, high, 1);
    if (part->fetched)
        low -= conversion_error(field, low, 0.5), high += conversion_error(field, high, 0.5);
    return low <= got && got <= high && got >= -top_code(field);
}

//: seed_texels
static void seed_texels(Memory *staging, VkDeviceSize offset, const Part *part)
{
    size_t row = (size_t)part->width * part->samples, size = part->layout->size;
    alarm(0);
    for (uint64_t first = 0; first < (uint64_t)row * part->height * part->slices; first += row) {
        uint8_t *texels = first_texels(part, first, row), *to = host_view(staging) + offset;
//? drawn
        for (size_t i = 0; part->drawn && i < row; i++) {
            uint32_t words[4] = {0};
            for (const Field *field = part->layout->fields; field < part->layout->fields + part->layout->count; field++)
                to_shader(field, code_of(field, texels + i * size), words);
            memcpy(to + (first + i) * sizeof words, words, sizeof words);
        }
        if (!part->drawn)
            memcpy(to + first * size, texels, row * size);
//? !drawn
        memcpy(to + first * size, texels, row * size);
//?
        free(texels);
    }
    alarm(TIMEOUT_SECONDS);
    synchronize(staging, vkFlushMappedMemoryRanges);
}

//: Codes Paint Box Written
/* A set of raw codes, as inclusive intervals. */
typedef struct { const char *text; size_t count; const uint64_t (*intervals)[2]; } Codes;
/* What a command may write to each field. A code outside `should`, where there is one, is only a warning. */
typedef struct { const char *writer; const Layout *layout; struct { Codes must, should; bool samples_agree; } fields[4]; } Paint;
//? written
/* For each choice and each sample of a box, the least texel and, unless that is the only one, the greatest. */
typedef struct { size_t choices; Run low, high; } Bounds;
/* What a copy, a blit or a resolve may write. */
typedef struct { const char *writer; Bounds must, should; } Written;
/* Later boxes cover earlier ones. One that has neither a paint nor texels of its own is undefined. */
typedef struct { const Paint *paint; uint32_t x, y, width, height, first_slice, slices; const Written *written; } Box;
//? !written
/* Later boxes cover earlier ones. One without a paint is undefined. */
typedef struct { const Paint *paint; uint32_t x, y, width, height, first_slice, slices; } Box;
//?

//: CODES
#define CODES(text, ...) {text, sizeof((const uint64_t[][2]){__VA_ARGS__}) / 16, (const uint64_t[][2]){__VA_ARGS__}}

//: expect_texels
static bool holds(const Codes *codes, uint64_t code)
{
    for (size_t i = 0; i < codes->count; i++)
        if (codes->intervals[i][0] <= code && code <= codes->intervals[i][1])
            return true;
    return codes->count == 0;
}

/* The code of one field of the texel with this index, in what has been read back. */
static uint64_t actual_code(const Part *part, const Field *field, const uint8_t *data, uint64_t index)
{
//? shaders
    if (part->fetched) {
        uint32_t words[4];
        memcpy(words, data + index * sizeof words, sizeof words);
        return from_shader(field, words);
    }
//?
    return code_of(field, data + index * part->layout->size);
}

typedef enum { RIGHT, WARNING, FAILURE } Grade;

/* Judges one field of one sample. Unless it is right, `why` says what was permitted. */
static Grade grade(const Part *part, const Paint *paint, unsigned f, const uint8_t *seeded, const uint8_t *data,
                   uint64_t index, char why[512])
{
    const Field *field = &(paint ? paint->layout : part->layout)->fields[f];
    uint64_t code = actual_code(part, field, data, index);
    if (!paint) {
        uint64_t before = code_of(field, seeded);
//? shaders
        if (within_shader_error(part, field, before, code))
            return RIGHT;
//?
        if (code == before)
            return RIGHT;
        snprintf(why, 512, "permitted 0x%" PRIx64 " (unchanged)", before);
        return FAILURE;
    }
    if (!holds(&paint->fields[f].must, code)) {
        snprintf(why, 512, "after %s, permitted %s", paint->writer, paint->fields[f].must.text);
        return FAILURE;
    }
    if (paint->fields[f].samples_agree && code != actual_code(part, field, data, index - index % part->samples)) {
        snprintf(why, 512, "after %s, permitted only the value of sample 0", paint->writer);
        return FAILURE;
    }
    if (holds(&paint->fields[f].should, code))
        return RIGHT;
    snprintf(why, 512, "after %s, should be %s", paint->writer, paint->fields[f].should.text);
    return WARNING;
}

//? written
static uint64_t rank(const Field *field, uint64_t code)
{
    uint64_t sign = field_mask(field) / 2 + 1;
    bool is_signed = field->numeric == SNORM || field->numeric == SSCALED || field->numeric == SINT;
    return field->numeric == SFLOAT ? float_rank(code, sign) : is_signed ? code ^ sign : code;
}

/* Whether some choice takes in the sample with this index, which is number `at` of the box's `count`. */
static bool within(const Part *part, const Bounds *bounds, size_t at, size_t count, const uint8_t *data, uint64_t index,
                   char why[512])
{
    const Layout *layout = part->layout;
    for (size_t choice = 0; choice < bounds->choices; choice++) {
        size_t start = (choice * count + at) * layout->size;
        uint8_t *least = bytes_of(bounds->low, start, layout->size);
        uint8_t *most = bytes_of(bounds->high.cycle ? bounds->high : bounds->low, start, layout->size);
        bool inside = true;
        for (const Field *field = layout->fields; inside && field < layout->fields + layout->count; field++) {
            uint64_t low = code_of(field, least), high = code_of(field, most), code = actual_code(part, field, data, index);
            inside = field->numeric == SHARED_EXPONENT
                         ? shared_between(low, code, high)
                         : rank(field, low) <= rank(field, code) && rank(field, code) <= rank(field, high);
            if (!inside)
                snprintf(why, 512, "%s: permitted 0x%" PRIx64 " to 0x%" PRIx64 "%s, actual 0x%" PRIx64, field->name, low,
                         high, bounds->choices > 1 ? " or another choice" : "", code);
        }
        free(least);
        free(most);
        if (inside)
            return true;
    }
    return bounds->choices == 0;
}

//?
/* Texels outside the boxes must still have their first contents. */
static void expect_texels(Memory *staging, VkDeviceSize offset, const Part *part, size_t box_count, const Box *boxes)
{
    synchronize(staging, vkInvalidateMappedMemoryRanges);
    const uint8_t *data = host_view(staging) + offset;
    const Box **cover = reserve(part->width * sizeof *cover);
    size_t row = (size_t)part->width * part->samples;
    uint64_t counts[3] = {0};
    char why[512];
    alarm(0);
    for (uint64_t line = 0; line < (uint64_t)part->slices * part->height; line++) {
        uint32_t slice = (uint32_t)(line / part->height), y = line % part->height;
        memset(cover, 0, part->width * sizeof *cover);
        for (size_t b = 0; b < box_count; b++)
            if (slice - boxes[b].first_slice < boxes[b].slices && y - boxes[b].y < boxes[b].height)
                for (uint32_t x = boxes[b].x; x - boxes[b].x < boxes[b].width && x < part->width; x++)
                    cover[x] = &boxes[b];
        uint8_t *seeded = first_texels(part, line * row, row);
        for (size_t i = 0; i < row; i++) {
            const Box *box = cover[i / part->samples];
            const Paint *paint = box ? box->paint : NULL;
            const Layout *layout = paint ? paint->layout : part->layout;
//? written
            if (box && box->written) {
                size_t across = (size_t)box->width * part->samples, count = across * box->height * box->slices;
                size_t at = ((size_t)(slice - box->first_slice) * box->height + y - box->y) * across + i - box->x * part->samples;
                Grade found = !within(part, &box->written->must, at, count, data, line * row + i, why)     ? FAILURE
                              : !within(part, &box->written->should, at, count, data, line * row + i, why) ? WARNING
                                                                                                           : RIGHT;
                if (found != RIGHT && counts[found]++ < 4)
                    printf("%s: %s, layer or slice %u, (%zu, %u), sample %zu, after %s, %s\n", found == FAILURE ? "FAIL" : "WARNING",
                           part->name, slice, i / part->samples, y, i % part->samples, box->written->writer, why);
            }
//?
            for (unsigned f = 0; (paint || !box) && f < layout->count; f++) {
                Grade found = grade(part, paint, f, seeded + i * layout->size, data, line * row + i, why);
                if (found != RIGHT && counts[found]++ < 4)
                    printf("%s: %s, layer or slice %u, (%zu, %u), sample %zu, %s: %s, actual 0x%" PRIx64 "\n",
                           found == FAILURE ? "FAIL" : "WARNING", part->name, slice, i / part->samples, y, i % part->samples,
                           layout->fields[f].name, why, actual_code(part, &layout->fields[f], data, line * row + i));
            }
        }
        free(seeded);
    }
    free(cover);
    alarm(TIMEOUT_SECONDS);
    if (counts[FAILURE] || counts[WARNING])
        printf("%s: %" PRIu64 " components are wrong and %" PRIu64 " draw a warning\n", part->name, counts[FAILURE], counts[WARNING]);
    failures += counts[FAILURE] || (WARNINGS_FAIL && counts[WARNING]);
}
