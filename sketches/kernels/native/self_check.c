#include "self_check.h"

#include <stdlib.h>

#include "marks.h"
#include "text.h"
#include "vectors.h"
#include "wide_fields.h"

/* Each size takes its loop through whole vectors and through the rest after them. */
enum { WORDS = 523, TEXT_ROWS = 64, TEXT_SIZE = 300, TERMS = 12, POINTS = 61 };

typedef struct {
    uint64_t words[WORDS], out[WORDS + 8];
    uint8_t bytes[8 * WORDS];
    Marks marks;
    uint64_t answer;
} Check;

static void note(Check *check, const void *result, size_t size) {
    for (size_t at = 0; at < size; at += 8) {
        uint64_t word = 0;
        memcpy(&word, (const uint8_t *)result + at, MIN(8, size - at));
        check->answer = mix(check->answer + word + size);
    }
}

static void check_keys(Check *check) {
    const uint8_t *keys = (const uint8_t *)check->words;
    const uint64_t masks[] = {0, 0x3, 0x3F}; /* all, many and few hashes pass */
    for (size_t i = 0; i < 3; i++)
        note(check, check->out, 8 * vectors->sift(keys, WORDS, check->words[i], masks[i], check->out));
    for (size_t i = 0; i < WORDS; i++) check->bytes[i] = keys[i] & 1;
    note(check, check->out, 8 * vectors->compact(keys, check->bytes, WORDS, (uint8_t *)check->out));
}

static void check_cells(Check *check) {
    const uint8_t *others = (const uint8_t *)check->words;
    uint32_t counts[256] = {0};
    for (size_t i = 0; i < sizeof check->bytes; i++) check->bytes[i] = others[i] & 3;
    vectors->count_bytes(check->bytes, sizeof check->bytes, counts);
    note(check, counts, sizeof counts);
    memcpy(check->bytes, others + WORDS, WORDS);
    vectors->raise_cells(check->bytes, others, WORDS);
    note(check, check->bytes, WORDS);
}

static void check_texts(Check *check) {
    const Buffer buffer = {(const uint8_t *)check->words, sizeof check->words};
    const uint32_t shortest[] = {1, 9, 33, 1}, spread[] = {8, 8, 8, 80};
    for (size_t kind = 0; kind < 4; kind++) {
        uint32_t offsets[TEXT_ROWS + 1] = {0};
        for (uint32_t row = 0; row < TEXT_ROWS; row++)
            offsets[row + 1] = offsets[row] + shortest[kind] + 7 * row % spread[kind];
        key_texts(&(TextColumn){OFFSETS_32, (const uint8_t *)offsets, &buffer, 1, TEXT_ROWS,
                                check->words[kind], (uint8_t *)check->out, check->bytes});
        note(check, check->out, 8 * TEXT_ROWS);
    }
}

static void check_scanner(Check *check) {
    /* The run of delimiters gives a chunk more marks than half a vector holds. */
    const char row[] = "a,\"b,\n\",\xC3\xA9,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,,c\r\n";
    Marks *marks = &check->marks;
    for (size_t i = 0; i < TEXT_SIZE; i++) check->bytes[i] = (uint8_t)row[i % (sizeof row - 1)];
    marker_for(vectors->name)(check->bytes, TEXT_SIZE, ',', '"', marks);
    note(check, marks->cell_ends, 2 * marks->cell_count);
    note(check, marks->row_ends, 2 * marks->row_count);
    note(check, &marks->has_non_ascii, 1);
}

static void check_fields(Check *check) {
    const uint8_t *words = (const uint8_t *)check->words;
    evaluate_wide((Evaluation){words, words + 8 * TERMS, (uint8_t *)check->out, TERMS, POINTS});
    note(check, check->out, 8 * POINTS);
}

uint64_t self_check(void) {
    Check *check = malloc(sizeof *check);
    if (!check) return 0;
    check->answer = 0;
    for (uint64_t i = 0; i < WORDS; i++) check->words[i] = mix(i + 1);
    check_keys(check);
    check_cells(check);
    check_texts(check);
    check_scanner(check);
    check_fields(check);
    uint64_t answer = check->answer;
    free(check);
    return answer;
}
