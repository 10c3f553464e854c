/* A null position means that the line does not have the form. */

#include "log_lines.h"

#include <string.h>

#include "compiler.h"

#ifdef X86
#include <emmintrin.h>
#endif

#define ACCESS_FIELDS 10

typedef const uint8_t *At;

typedef struct {
    At start, end;
} Field;

/* The first of either byte before `end`, or null. Nothing at `limit` or beyond is loaded. */
static inline At find_either(At at, At end, At limit, uint8_t one, uint8_t other) {
#ifdef X86
    for (; at < end && limit - at >= 16; at += 16) {
        __m128i bytes = _mm_loadu_si128((const void *)at);
        unsigned found = (unsigned)_mm_movemask_epi8(_mm_or_si128(
            _mm_cmpeq_epi8(bytes, _mm_set1_epi8((char)one)), _mm_cmpeq_epi8(bytes, _mm_set1_epi8((char)other))));
        if (found) return (at += trailing_zeros(found)) < end ? at : NULL;
    }
#else
    (void)limit;
#endif
    for (; at < end; at++) {
        if (*at == one || *at == other) return at;
    }
    return NULL;
}

static inline At find(At at, At end, At limit, uint8_t byte) { return find_either(at, end, limit, byte, byte); }

/* A space, and then text in quotes. Gives the position after them. */
static inline At quoted(At at, At end, At limit, Field *field) {
    if (end - at < 3 || at[0] != ' ' || at[1] != '"') return NULL;
    field->start = at += 2;
    while ((at = find_either(at, end, limit, '"', '\\')) && *at == '\\') {
        if (end - at < 3) return NULL;
        at += 2;
    }
    return (field->end = at) ? at + 1 : NULL;
}

/* A space, and then digits or a dash. */
static inline At number(At at, At end, Field *field) {
    if (end - at < 2 || *at != ' ') return NULL;
    field->start = ++at;
    if (*at == '-') return field->end = at + 1;
    while (at < end && (uint8_t)(*at - '0') < 10) at++;
    return (field->end = at) > field->start ? at : NULL;
}

static inline void split_request(Field request, At limit, Field *fields) {
    At first = find(request.start, request.end, limit, ' '), last = request.end;
    if (!first) return;
    while (*--last != ' ') {}
    bool has_protocol = last > first && request.end - last > 5 && memcmp(last + 1, "HTTP/", 5) == 0;
    fields[0] = (Field){request.start, first};
    fields[1] = (Field){first + 1, has_protocol ? last : request.end};
    if (has_protocol) fields[2] = (Field){last + 1, request.end};
}

static inline bool split_access(At start, At end, At limit, bool needs_request, Field *fields) {
    At at = find(start, end, limit, ' '), user;
    if (!at || at == start || !(user = find(at + 1, end, limit, ' ')) || user++ == at + 1) return false;
    fields[0] = (Field){start, at};
    if (end - user < 3) return false;
    for (at = user + 1; (at = find(at + 1, end, limit, '[')) && at[-1] != ' ';) {}
    if (!at) return false;
    fields[1] = (Field){user, at - 1};
    fields[2].start = at + 1;
    if (!(fields[2].end = at = find(at + 1, end, limit, ']'))) return false;
    Field request;
    if (!(at = quoted(at + 1, end, limit, &request)) || !(at = number(at, end, fields + 6))) return false;
    if (*fields[6].start != '-' && at - fields[6].start != 3) return false;
    if (!(at = number(at, end, fields + 7))) return false;
    if (needs_request) split_request(request, limit, fields + 3);
    if (end - at > 1 && at[1] == '"') {
        if (!(at = quoted(at, end, limit, fields + 8)) || !(at = quoted(at, end, limit, fields + 9))) return false;
    }
    return at == end || *at == ' ';
}

static inline Span span_of(const LogLines *log, Field field) {
    bool is_dash = log->splitting != SPLIT_WORDS && field.end - field.start == 1 && *field.start == '-';
    if (field.start == field.end || is_dash) return (Span){-1, -1};
    return (Span){field.start - log->data, field.end - log->data};
}

static int32_t split_words(const LogLines *log, At at, At end, Span *row) {
    for (size_t column = 0; column < log->columns; column++) row[column * log->capacity] = (Span){-1, -1};
    for (int32_t width = 0;; width++) {
        while (at < end && (*at == ' ' || *at == '\t')) at++;
        if (at == end) return width;
        At after = find_either(at, end, log->data + log->size, ' ', '\t');
        Field word = {at, after ? after : end};
        for (size_t column = 0; column < log->columns; column++) {
            if (log->wanted[column] == width) row[column * log->capacity] = span_of(log, word);
        }
        at = word.end;
    }
}

size_t split_lines(const LogLines *log, const Span *lines, size_t count) {
    size_t missing = 0;
    bool needs_request = false;
    for (size_t column = 0; column < log->columns; column++) {
        needs_request |= log->wanted[column] >= 3 && log->wanted[column] <= 5;
    }
    for (size_t row = 0; row < count; row++) {
        At start = log->data + lines[row].start, end = log->data + lines[row].end;
        if (log->splitting == SPLIT_ACCESS) {
            Field fields[ACCESS_FIELDS];
            fields[3] = fields[4] = fields[5] = fields[8] = fields[9] = (Field){start, start};
            bool fits = split_access(start, end, log->data + log->size, needs_request, fields);
            log->widths[row] = fits ? ACCESS_FIELDS : 0;
            for (size_t column = 0; column < log->columns; column++) {
                int32_t position = log->wanted[column];
                log->spans[column * log->capacity + row] =
                    position < log->widths[row] ? span_of(log, fields[position]) : (Span){-1, -1};
            }
        } else {
            log->widths[row] = split_words(log, start, end, log->spans + row);
        }
        missing += log->spans[row].start < 0;
    }
    return missing;
}
