/* A radix sort in place, from the first byte on. An item holds seven bytes of its label at a time. */
#include "ordering.h"

#include "arena.h"

enum { CHUNK = 7, GOES_ON = CHUNK + 1, FEW = 24, AHEAD = 8 };

#pragma pack(push, 4)
typedef struct {
    uint64_t chunk; /* the bytes, filled up with zeros; then how many they are, or GOES_ON */
    uint32_t code;
} Item;
#pragma pack(pop)

typedef struct {
    const uint8_t *data, *offsets;
} Source;

static void load_chunks(Source source, Item *items, size_t count, size_t depth) {
    for (size_t i = 0; i < count; i++) {
        if (i + 2 * AHEAD < count) {
            PREFETCH(source.offsets + 8 * (size_t)items[i + 2 * AHEAD].code);
            PREFETCH(source.data + load64(source.offsets + 8 * (size_t)items[i + AHEAD].code) + depth);
        }
        const uint8_t *offset = source.offsets + 8 * (size_t)items[i].code;
        uint64_t start = load64(offset) + depth, left = load64(offset + 8) - start, bytes = 0;
        if (left >= 8) bytes = reverse_bytes(load64(source.data + start));
        else
            for (size_t k = 0; k < left; k++) bytes |= (uint64_t)source.data[start + k] << (56 - 8 * k);
        items[i].chunk = (bytes & ~0xFFULL) | MIN(left, GOES_ON);
    }
}

static void sort_items(Source source, Item *items, size_t count, size_t depth);

static void sort_few(Source source, Item *items, size_t count, size_t depth) {
    for (size_t i = 1; i < count; i++) {
        Item item = items[i];
        size_t at = i;
        for (; at && items[at - 1].chunk > item.chunk; at--) items[at] = items[at - 1];
        items[at] = item;
    }
    for (size_t start = 0, end; start < count; start = end) {
        for (end = start + 1; end < count && items[end].chunk == items[start].chunk;) end++;
        if (end - start > 1) sort_items(source, items + start, end - start, depth);
    }
}

/* Deals the items into 256 buckets by eight bits, and writes where each bucket ends. */
static void deal(Item *items, size_t count, int shift, uint32_t *ends) {
    uint32_t next[256], total = 0;
    memset(ends, 0, sizeof next);
    for (size_t i = 0; i < count; i++) ends[items[i].chunk >> shift & 255]++;
    for (int bucket = 0; bucket < 256; bucket++) {
        next[bucket] = total;
        ends[bucket] = total += ends[bucket];
    }
    /* Each swap puts one item in its place, and does not wait for the one that it brings. */
    for (bool busy = true; busy;) {
        busy = false;
        for (int bucket = 0; bucket < 256; bucket++)
            for (uint32_t at = next[bucket]; at < ends[bucket]; at++, busy = true) {
                Item item = items[at], *place = &items[next[item.chunk >> shift & 255]++];
                items[at] = *place;
                *place = item;
            }
    }
}

/* Goes on with the largest bucket itself, so that the recursion stays shallow. */
static void sort_items(Source source, Item *items, size_t count, size_t depth) {
    while (count > 1) {
        uint64_t differing = 0;
        for (size_t i = 1; i < count; i++) differing |= items[i].chunk ^ items[0].chunk;
        if (!differing) {
            if ((items[0].chunk & 255) != GOES_ON) return;
            load_chunks(source, items, count, depth += CHUNK);
            continue;
        }
        if (count <= FEW) {
            sort_few(source, items, count, depth);
            return;
        }
        uint32_t ends[256], start = 0, largest = 0, largest_start = 0;
        deal(items, count, MAX(56 - leading_zeros(differing), 0), ends);
        for (int bucket = 0; bucket < 256; start = ends[bucket++]) {
            uint32_t first = start, size = ends[bucket] - start;
            if (size > largest) {
                uint32_t smaller = largest, smaller_start = largest_start;
                largest = size, largest_start = start;
                size = smaller, first = smaller_start;
            }
            if (size > 1) sort_items(source, items + first, size, depth);
        }
        items += largest_start;
        count = largest;
    }
}

bool sort_labels(const uint8_t *data, const uint8_t *offsets, size_t count, uint32_t *order) {
    size_t size = (count + 1) * sizeof(Item);
    Item *items = new_zeros(size);
    if (!items) return false;
    for (size_t i = 0; i < count; i++) items[i].code = (uint32_t)i;
    load_chunks((Source){data, offsets}, items, count, 0);
    sort_items((Source){data, offsets}, items, count, 0);
    for (size_t i = 0; i < count; i++) order[i] = items[i].code;
    free_zeros(items, size);
    return true;
}
