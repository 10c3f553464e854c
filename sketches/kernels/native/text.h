/* Keys of text that lies in buffers: between offsets, in spans, or behind Arrow's views. */
#ifndef SKETCHES_TEXT_H
#define SKETCHES_TEXT_H

#include "common.h"

enum { VIEW_SIZE = 16, LONGEST_IN_VIEW = 12 };
typedef enum { OFFSETS_32, OFFSETS_64, SPANS, VIEWS } Layout;

typedef struct {
    const uint8_t *bytes;
    size_t size;
} Buffer;

typedef struct {
    Layout layout;
    const uint8_t *bounds;
    const Buffer *buffers;
    size_t buffer_count, rows;
    uint64_t seed;
    uint8_t *keys, *present;
} TextColumn;

/* Views read `present`, and the others write it. Returns how many rows it found to be missing, or
   -1 if a row leaves its buffer. */
ptrdiff_t key_texts(const TextColumn *job);

#endif
