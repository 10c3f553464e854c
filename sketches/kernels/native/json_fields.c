/* A parser that checks all of each line and keeps little. A null position means "unusual". */

#include "json_fields.h"

#include <string.h>

#include "compiler.h"

#ifdef X86
#include <emmintrin.h>
#endif

#define DEEPEST 64
#define LONGEST_NUMBER 400
#define DIGITS_OF_A_DOUBLE 17

typedef const uint8_t *At;

typedef struct {
    At end;   /* of the line */
    At limit; /* of what may be loaded */
} Line;

static inline bool is_digit(uint8_t byte) { return (uint8_t)(byte - '0') < 10; }

static inline At skip_spaces(At at, At end) {
    while (at < end && (*at == ' ' || *at == '\t')) at++;
    return at;
}

/* The next quote, backslash or control character. It may lie past the line's end. */
static inline At next_special(At at, Line line) {
#ifdef X86
    for (; line.limit - at >= 16; at += 16) {
        __m128i bytes = _mm_loadu_si128((const void *)at);
        __m128i control = _mm_cmpeq_epi8(_mm_min_epu8(bytes, _mm_set1_epi8(0x1f)), bytes);
        __m128i marks = _mm_or_si128(_mm_cmpeq_epi8(bytes, _mm_set1_epi8('"')),
                                     _mm_cmpeq_epi8(bytes, _mm_set1_epi8('\\')));
        unsigned found = (unsigned)_mm_movemask_epi8(_mm_or_si128(control, marks));
        if (found) return at + trailing_zeros(found);
    }
#endif
    while (at < line.end && *at != '"' && *at != '\\' && *at >= 0x20) at++;
    return at;
}

static int32_t read_hex(At at, At end) {
    if (end - at < 4) return -1;
    int32_t code = 0;
    for (int i = 0; i < 4; i++) {
        uint8_t letter = (uint8_t)((at[i] | 0x20) - 'a');
        if (!is_digit(at[i]) && letter >= 6) return -1;
        code = code * 16 + (is_digit(at[i]) ? at[i] - '0' : letter + 10);
    }
    return code;
}

static const char ESCAPED[] = "\"\\/bfnrt", MEANT[] = "\"\\/\b\f\n\r\t";

/* From just after the opening quote to the closing one. */
static inline At end_of_text(At at, Line line, bool *has_escape) {
    for (;;) {
        at = next_special(at, line);
        if (at >= line.end) return NULL;
        if (*at == '"') return at;
        if (*at != '\\' || ++at == line.end) return NULL;
        if (*at == 'u' ? read_hex(at + 1, line.end) < 0 : !memchr(ESCAPED, *at, 8)) return NULL;
        *has_escape = true;
        at++;
    }
}

/* Writes well-formed text as UTF-8, and returns its size; or -1 for half a surrogate pair. */
static ptrdiff_t unescape(At at, At end, uint8_t *start) {
    uint8_t *out = start;
    while (at < end) {
        if (*at != '\\') {
            *out++ = *at++;
        } else if (at[1] != 'u') {
            *out++ = (uint8_t)MEANT[(const char *)memchr(ESCAPED, at[1], 8) - ESCAPED];
            at += 2;
        } else {
            int32_t code = read_hex(at + 2, end);
            at += 6;
            if (code >= 0xd800 && code < 0xe000) {
                bool has_next = end - at >= 6 && at[0] == '\\' && at[1] == 'u';
                int32_t low = has_next ? read_hex(at + 2, end) - 0xdc00 : -1;
                if (code >= 0xdc00 || low < 0 || low >= 0x400) return -1;
                code = 0x10000 + ((code - 0xd800) << 10) + low;
                at += 6;
            }
            int trailing = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
            *out++ = (uint8_t)((trailing ? 0xff80 >> trailing : 0) | code >> 6 * trailing);
            while (trailing--) *out++ = (uint8_t)(0x80 | (code >> 6 * trailing & 0x3f));
        }
    }
    return out - start;
}

static inline At skip_digits(At at, At end) {
    At start = at;
    while (at < end && is_digit(*at)) at++;
    return at > start ? at : NULL;
}

static inline At skip_number(At at, At end, bool *is_integer) {
    At start = at;
    at += *at == '-';
    if (!(at = at < end && *at == '0' ? at + 1 : skip_digits(at, end))) return NULL;
    At whole_end = at;
    if (at < end && *at == '.' && !(at = skip_digits(at + 1, end))) return NULL;
    if (at < end && (*at | 0x20) == 'e') {
        at++;
        if (!(at = skip_digits(at + (at < end && (*at == '+' || *at == '-')), end))) return NULL;
    }
    *is_integer = at == whole_end && !(start[0] == '-' && start[1] == '0');
    return at - start <= LONGEST_NUMBER ? at : NULL;
}

static inline At skip_word(At at, At end, const char *word) {
    size_t size = strlen(word);
    return (size_t)(end - at) >= size && memcmp(at, word, size) == 0 ? at + size : NULL;
}

static At read_object(Fields *fields, At at, Line line, const Node *node, int depth);
static At skip_array(At at, Line line, int depth);

/* `at` is within the line. Python writes NaN and Infinity, and reads them. */
static inline At skip_value(At at, Line line, int depth) {
    bool unused;
    switch (*at) {
    case '"': return (at = end_of_text(at + 1, line, &unused)) ? at + 1 : NULL;
    case '{': return read_object(NULL, at, line, NULL, depth + 1);
    case '[': return skip_array(at, line, depth + 1);
    case 't': return skip_word(at, line.end, "true");
    case 'f': return skip_word(at, line.end, "false");
    case 'n': return skip_word(at, line.end, "null");
    case 'N': return skip_word(at, line.end, "NaN");
    case 'I': return skip_word(at, line.end, "Infinity");
    default:
        if (line.end - at > 1 && at[1] == 'I') return skip_word(at, line.end, "-Infinity");
        return skip_number(at, line.end, &unused);
    }
}

static At skip_array(At at, Line line, int depth) {
    if (depth > DEEPEST || (at = skip_spaces(at + 1, line.end)) == line.end) return NULL;
    if (*at == ']') return at + 1;
    while ((at = skip_value(at, line, depth)) && (at = skip_spaces(at, line.end)) < line.end) {
        if (*at == ']') return at + 1;
        if (*at != ',' || (at = skip_spaces(at + 1, line.end)) == line.end) break;
    }
    return NULL;
}

/* Without the zeros at either end. */
static size_t significant_digits(At at, At end) {
    size_t seen = 0, significant = 0;
    for (; at < end && (*at | 0x20) != 'e'; at++) {
        if (is_digit(*at) && (seen || *at != '0')) seen++;
        if (is_digit(*at) && *at != '0') significant = seen;
    }
    return significant;
}

static inline At keep_value(Fields *fields, At at, Line line, size_t column) {
    uint8_t *out = fields->values + fields->used, holds = HOLDS_INTEGER;
    At start = at;
    ptrdiff_t size = 1;
    Span *span = fields->spans + column * fields->capacity + fields->row;
    if (span->start >= 0) return NULL;
    if (fields->checks & CHECK_ORDER && column < fields->counted) {
        if (column < fields->next_column) return NULL;
        fields->next_column = column + 1;
    }
    if (*at == '"') {
        bool has_escape = false;
        if (!(at = end_of_text(++start, line, &has_escape))) return NULL;
        size = has_escape ? unescape(start, at, out) : at - start;
        if (size < 0) return NULL;
        if (!has_escape) memcpy(out, start, (size_t)size);
        holds = HOLDS_TEXT;
        at++;
    } else if (*at == 't' || *at == 'f') {
        *out = *at == 't' ? '1' : '0';
        at = skip_word(at, line.end, *at == 't' ? "true" : "false");
    } else {
        bool is_integer;
        if (!(at = skip_number(at, line.end, &is_integer))) return NULL;
        memcpy(out, start, (size_t)(size = at - start));
        holds = is_integer ? HOLDS_INTEGER : HOLDS_OTHER_NUMBER;
        if (!is_integer && size > DIGITS_OF_A_DOUBLE + 1 &&
            significant_digits(start, at) > DIGITS_OF_A_DOUBLE) {
            holds |= HOLDS_LONG_NUMBER;
        }
    }
    int64_t used = (int64_t)fields->used;
    *span = (Span){used, used + size};
    fields->used += (size_t)size;
    fields->holds[column] |= holds;
    fields->is_present |= column < fields->counted;
    return at;
}

/* Keys mostly come in one order, so the search starts after the last that was found. */
static inline Node *find_child(Fields *fields, const Node *node, At key, size_t size, size_t *next) {
    for (size_t tries = node->children; tries; tries--) {
        Node *child = fields->nodes + node->first + *next;
        *next = *next + 1 == node->children ? 0 : *next + 1;
        if (child->key.size == size && memcmp(child->key.bytes, key, size) == 0) return child;
    }
    return NULL;
}

static inline At skip_separators(At at, At end) {
    while (at < end && (*at == '_' || *at == '-' || *at == ' ')) at++;
    return at;
}

static inline uint8_t lower(uint8_t byte) { return (uint8_t)(byte - 'A') < 26 ? byte | 0x20 : byte; }

static inline bool is_letter(uint8_t byte) { return (uint8_t)((byte | 0x20) - 'a') < 26; }

static inline bool are_alike(At one, At one_end, At other, At other_end) {
    /* This tells most keys apart. */
    bool have_letters = one < one_end && other < other_end && is_letter(*one) && is_letter(*other);
    if (have_letters && (*one | 0x20) != (*other | 0x20)) return false;
    if ((one < one_end && *one == '_') != (other < other_end && *other == '_')) return false;
    for (;; one++, other++) {
        one = skip_separators(one, one_end);
        other = skip_separators(other, other_end);
        if (one == one_end || other == other_end) return one == one_end && other == other_end;
        if (lower(*one) != lower(*other)) return false;
    }
}

/* Marks the children of which this key is another spelling, and says whether there is one. */
static inline bool mark_misspelled(Fields *fields, const Node *node, At key, size_t size) {
    bool any = false;
    Node *child = fields->nodes + node->first;
    for (const Node *end = child + node->children; child < end; child++) {
        At wanted = (At)child->key.bytes;
        if (are_alike(key, key + size, wanted, wanted + child->key.size)) {
            child->misspelled_in = fields->row + 1;
            any = true;
        }
    }
    return any;
}

static bool has_only_misspelled(const Fields *fields, const Node *node) {
    const Node *child = fields->nodes + node->first;
    for (const Node *end = child + node->children; child < end; child++) {
        if (child->misspelled_in == fields->row + 1 && child->seen_in != fields->row + 1) return true;
    }
    return false;
}

/* Without a node, it is only checked. */
static At read_object(Fields *fields, At at, Line line, const Node *node, int depth) {
    const At end = line.end;
    size_t next = 0;
    bool has_misspelled = false;
    if (depth > DEEPEST || (at = skip_spaces(at + 1, end)) == end) return NULL;
    if (*at == '}') return at + 1;
    for (;;) {
        bool has_escape = false;
        At key = at + 1;
        if (*at != '"' || !(at = end_of_text(key, line, &has_escape))) return NULL;
        Node *child = NULL;
        if (node) {
            ptrdiff_t size = at - key;
            if (has_escape) { /* less has been kept than read, so there is room */
                if ((size = unescape(key, at, fields->values + fields->used)) < 0) return NULL;
                key = fields->values + fields->used;
            }
            child = find_child(fields, node, key, (size_t)size, &next);
            if (!child && fields->checks & CHECK_SPELLING) {
                has_misspelled |= mark_misspelled(fields, node, key, (size_t)size);
            }
        }
        if ((at = skip_spaces(at + 1, end)) == end || *at != ':') return NULL;
        if ((at = skip_spaces(at + 1, end)) == end) return NULL;
        if (child) {
            if (child->seen_in == fields->row + 1) return NULL;
            child->seen_in = fields->row + 1;
        }
        if (!child || *at == 'n' || (child->column < 0 && *at != '{')) {
            if (node && fields->checks & CHECK_NO_OTHER_KEYS && *at != 'n') return NULL;
            at = skip_value(at, line, depth);
        } else if (child->column >= 0) {
            at = keep_value(fields, at, line, (size_t)child->column);
        } else {
            at = read_object(fields, at, line, child, depth + 1);
        }
        if (!at || (at = skip_spaces(at, end)) == end) return NULL;
        if (*at == '}') return has_misspelled && has_only_misspelled(fields, node) ? NULL : at + 1;
        if (*at != ',' || (at = skip_spaces(at + 1, end)) == end) return NULL;
    }
}

bool find_fields(Fields *fields, const Span *lines, size_t count) {
    int64_t done = 0;
    for (fields->row = 0; fields->row < count; fields->row++) {
        Span span = lines[fields->row];
        if (span.start < done || span.end < span.start || (uint64_t)span.end > fields->size) {
            return false;
        }
        done = span.end;
        Line line = {fields->data + span.end, fields->data + fields->size};
        At at = skip_spaces(fields->data + span.start, line.end);
        for (size_t column = 0; column < fields->columns; column++) {
            fields->spans[column * fields->capacity + fields->row] = (Span){-1, -1};
        }
        fields->is_present = false;
        fields->next_column = 0;
        if (at == line.end || *at != '{') return false;
        at = read_object(fields, at, line, fields->nodes, 1);
        if (!at || skip_spaces(at, line.end) != line.end) return false;
        fields->missing += !fields->is_present;
    }
    return true;
}
