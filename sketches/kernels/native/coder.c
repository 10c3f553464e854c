#include "coder.h"

#include "vectors.h"

enum { PRECISION = 12, SLOTS = 1 << PRECISION, FLOOR = 1 << 16, LONGEST_COUNT = 4 };
enum { LONGEST_COUNTS = MOST_SECTIONS * MOST_SYMBOLS * LONGEST_COUNT };

static void share_slots(const Model *model, size_t section, uint32_t *shares) {
    const uint32_t *counts = model->counts[section];
    uint32_t total = 0;
    int commonest = model->lowest;
    for (int symbol = model->lowest; symbol <= model->highest; symbol++) {
        if (!counts[symbol]) continue;
        uint64_t share = ((uint64_t)counts[symbol] * SLOTS + model->length / 2) / model->length;
        total += shares[symbol] = (uint32_t)MAX(share, 1);
        if (counts[symbol] > counts[commonest]) commonest = symbol;
    }
    shares[commonest] += SLOTS - total;
}

static uint8_t *write_counts(const Model *model, uint8_t *out) {
    for (size_t section = 0; section < model->sections; section++) {
        size_t left = model->length;
        for (int symbol = model->lowest; symbol < model->highest && left; symbol++) {
            uint32_t count = model->counts[section][symbol];
            for (left -= count; count >= 0x80; count >>= 7) *out++ = (uint8_t)(count | 0x80);
            *out++ = (uint8_t)count;
        }
    }
    return out;
}

const uint8_t *read_counts(Model *model, const uint8_t *in, const uint8_t *end) {
    for (size_t section = 0; section < model->sections; section++) {
        uint32_t *counts = memset(model->counts[section], 0, sizeof model->counts[0]);
        size_t left = model->length;
        for (int symbol = model->lowest; symbol < model->highest && left; symbol++) {
            for (int place = 0, more = 1; more; place++, in++) {
                if (in == end || place == LONGEST_COUNT || (place && !*in)) return NULL;
                counts[symbol] |= (uint32_t)(*in & 0x7F) << 7 * place;
                more = *in >> 7;
            }
            if (counts[symbol] > left) return NULL;
            left -= counts[symbol];
        }
        counts[model->highest] = (uint32_t)left;
    }
    return in;
}

/* If a < b, the state becomes `other` and the position moves by one word. Whether
   that happens cannot be predicted, and yet compilers choose a branch here. */
#ifdef X86
#define IF_BELOW(a, b, state, other, position, step)                                          \
    __asm__("cmp %3, %2; cmovb %4, %0; " step " $0, %1"                                       \
            : "+r"(state), "+r"(position) : "r"(a), "ri"(b), "r"(other) : "cc")
#define FORWARD "adc"
#define BACKWARD "sbb"
#else
#define IF_BELOW(a, b, state, other, position, step)                                          \
    do {                                                                                      \
        int below = (a) < (b);                                                                \
        state = below ? other : state; /* first, as `other` may read at the position */       \
        position += below * step;                                                             \
    } while (0)
#define FORWARD 1
#define BACKWARD -1
#endif

/* Writes backwards from `out`, and returns where the words begin. */
static uint8_t *encode_section(const Model *model, size_t section, const uint8_t *symbols,
                               uint32_t *shared_states, uint8_t *out) {
    struct { uint64_t reciprocals[256]; uint32_t ceilings[256], firsts[256], others[256]; } codes;
    uint32_t shares[256] = {0}, first = 0, states[LANES];
    memset(&codes, 0, sizeof codes);
    share_slots(model, section, shares);
    for (int symbol = model->lowest; symbol <= model->highest; first += shares[symbol++]) {
        uint32_t share = shares[symbol];
        if (!share) continue;
        /* Exact for a state below share * 2^20, which is all that ever gets divided. */
        codes.reciprocals[symbol] = ((1ULL << 44) + share - 1) / share;
        codes.ceilings[symbol] = (uint32_t)(((uint64_t)share << (32 - PRECISION)) - 1);
        codes.firsts[symbol] = first;
        codes.others[symbol] = SLOTS - share;
    }
    memcpy(states, shared_states, sizeof states);
    ptrdiff_t next = -1; /* in words from `out` */
    for (const uint8_t *group = symbols + model->length; group > symbols;) {
        group -= LANES;
#pragma GCC unroll 8
        for (int lane = LANES - 1; lane >= 0; lane--) {
            size_t symbol = group[lane];
            uint32_t state = states[lane];
            uint16_t word = (uint16_t)state;
            memcpy(out + 2 * next, &word, 2);
            IF_BELOW(codes.ceilings[symbol], state, state, state >> 16, next, BACKWARD);
            uint32_t quotient = (uint32_t)(state * codes.reciprocals[symbol] >> 44);
            states[lane] = state + codes.firsts[symbol] + quotient * codes.others[symbol];
        }
    }
    memcpy(shared_states, states, sizeof states);
    return out + 2 * (next + 1);
}

/* Returns where reading stopped, or NULL past `end`. 2 * LANES readable bytes follow `end`. */
static const uint8_t *decode_section(const Model *model, size_t section, uint8_t *symbols,
                                     uint32_t *shared_states, const uint8_t *in,
                                     const uint8_t *end) {
    /* Apart, as loading three fields costs less than cutting them from one word. */
    struct { uint16_t shares[SLOTS], offsets[SLOTS]; uint8_t symbols[SLOTS]; } slots;
    uint32_t shares[256] = {0}, states[LANES];
    size_t first = 0, next = 0, words = (size_t)(end - in) / 2;
    share_slots(model, section, shares);
    for (int symbol = model->lowest; symbol <= model->highest; first += shares[symbol++]) {
        uint16_t share = (uint16_t)shares[symbol];
        memset(slots.symbols + first, symbol, share);
        for (uint16_t i = 0; i < share; i++) {
            slots.shares[first + i] = share;
            slots.offsets[first + i] = i;
        }
    }
    memcpy(states, shared_states, sizeof states);
    for (uint8_t *group = symbols, *stop = symbols + model->length; group < stop; group += LANES) {
#pragma GCC unroll 8
        for (int lane = 0; lane < LANES; lane++) {
            size_t slot = states[lane] % SLOTS;
            uint32_t state = (states[lane] >> PRECISION) * slots.shares[slot] + slots.offsets[slot];
            group[lane] = slots.symbols[slot];
            IF_BELOW(state, FLOOR, state, state << 16 | load16(in + 2 * next), next, FORWARD);
            states[lane] = state;
        }
        if (UNLIKELY(next > words)) return NULL;
    }
    memcpy(shared_states, states, sizeof states);
    return in + 2 * next;
}

int decode_symbols(const Model *model, const uint8_t *in, const uint8_t *end, uint8_t *symbols) {
    uint32_t states[LANES];
    if ((size_t)(end - in) < sizeof states) return 0;
    memcpy(states, in, sizeof states);
    in += sizeof states;
    for (int lane = 0; lane < LANES; lane++)
        if (states[lane] < FLOOR) return 0;
    for (size_t section = 0; section < model->sections; section++, symbols += model->length) {
        uint32_t counts[256] = {0};
        if (!(in = decode_section(model, section, symbols, states, in, end))) return 0;
        vectors->count_bytes(symbols, model->length, counts);
        if (memcmp(counts, model->counts[section], sizeof counts)) return 0;
    }
    for (int lane = 0; lane < LANES; lane++)
        if (states[lane] != FLOOR) return 0;
    return in == end;
}

static int count_sections(Model *model, const uint8_t *symbols) {
    for (size_t section = 0; section < model->sections; section++) {
        uint32_t *counts = memset(model->counts[section], 0, sizeof model->counts[0]);
        size_t in_range = 0;
        vectors->count_bytes(symbols + section * model->length, model->length, counts);
        for (int symbol = model->lowest; symbol <= model->highest; symbol++)
            in_range += counts[symbol];
        if (in_range != model->length) return 0;
    }
    return 1;
}

/* A symbol spills one word at most. */
size_t room_for_symbols(size_t count) { return LONGEST_COUNTS + 4 * LANES + 2 * count; }

uint8_t *encode_symbols(Model *model, const uint8_t *symbols, uint8_t *out) {
    uint32_t states[LANES];
    uint8_t counts[LONGEST_COUNTS];
    if (!count_sections(model, symbols)) return NULL;
    for (int lane = 0; lane < LANES; lane++) states[lane] = FLOOR;
    for (size_t section = model->sections; section--;)
        out = encode_section(model, section, symbols + section * model->length, states, out);
    out = memcpy(out - sizeof states, states, sizeof states);
    size_t size = (size_t)(write_counts(model, counts) - counts);
    return memcpy(out - size, counts, size);
}
