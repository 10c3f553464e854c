#include "parsing.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common.h"

#define LONGEST_DOUBLE 64
#define EXACT_IN_DOUBLE (UINT64_C(1) << 53)

typedef const uint8_t *At;

INLINE bool is_digit(uint8_t byte) { return (uint8_t)(byte - '0') < 10; }

INLINE bool take_sign(At *at) {
    bool negative = **at == '-';
    *at += negative | (**at == '+');
    return negative;
}

/* Appends digits to `*value`, which may wrap, and returns how many there were. */
INLINE size_t take_digits(At *at, At end, uint64_t *value) {
    At start = *at, next = start;
    uint64_t sum = *value;
    while (next < end && is_digit(*next)) sum = sum * 10 + (uint64_t)(*next++ - '0');
    *value = sum;
    *at = next;
    return (size_t)(next - start);
}

INLINE bool read_integer(At at, At end, int64_t *out) {
    bool negative = take_sign(&at);
    uint64_t value = 0;
    size_t digits = take_digits(&at, end, &value);
    if (at != end || digits - 1 >= 19 || value > INT64_MAX) return false;
    *out = negative ? -(int64_t)value : (int64_t)value;
    return true;
}

/* Without a point, the C library reads a number alike in every locale. */
static double read_by_library(At at, At end, int exponent) {
    char text[LONGEST_DOUBLE + 16];
    size_t size = 0;
    for (; at < end; at++) {
        if (is_digit(*at)) text[size++] = (char)*at;
    }
    snprintf(text + size, sizeof text - size, "e%d", exponent);
    return strtod(text, NULL);
}

#define MOST_PLACES 22
static const double TENS[MOST_PLACES + 1] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                             1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                             1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

#ifdef GNU_C
/* value / 10^places, rounded once: 63 bits of the quotient, and one for whether any is left. */
INLINE double divide_exactly(uint64_t value, int places) {
    uint64_t five = (uint64_t)(TENS[places] / (double)(UINT64_C(1) << places));
    int up = leading_zeros(value), down = leading_zeros(five);
    unsigned __int128 dividend = (unsigned __int128)(value << up) << 62;
    uint64_t divisor = five << down, quotient = (uint64_t)(dividend / divisor);
    quotient |= (unsigned __int128)quotient * divisor != dividend;
    uint64_t bits = (uint64_t)(1023 + down - up - 62 - places) << 52;
    double scale;
    memcpy(&scale, &bits, sizeof scale);
    return (double)(int64_t)quotient * scale;
}
#define HAS_EXACT_DIVISION 1
#endif

INLINE bool read_double(At at, At end, double *out) {
    if (end - at > LONGEST_DOUBLE) return false;
    bool negative = take_sign(&at);
    At start = at;
    uint64_t value = 0, power = 0;
    size_t whole = take_digits(&at, end, &value), places = 0;
    size_t significant = value ? whole : whole > 19 ? whole : 0;
    if (at < end && *at == '.') {
        at++;
        significant += places = take_digits(&at, end, &value);
    }
    if (whole + places == 0) return false;
    At digits_end = at;
    int exponent = -(int)places;
    if (at < end && (*at | 0x20) == 'e' && ++at < end) {
        bool is_below_one = take_sign(&at);
        if (take_digits(&at, end, &power) - 1 >= 3) return false;
        exponent += is_below_one ? -(int)power : (int)power;
    } else if (at != digits_end) {
        return false;
    }
    if (at != end) return false;

    double number;
    bool is_usual = significant <= 19 && exponent <= 0 && exponent >= -MOST_PLACES;
    if (is_usual && value <= EXACT_IN_DOUBLE) {
        number = (double)(int64_t)value / TENS[-exponent]; /* both are exact, as Clinger noted */
#ifdef HAS_EXACT_DIVISION
    } else if (is_usual) {
        number = divide_exactly(value, -exponent);
#endif
    } else {
        number = read_by_library(start, digits_end, exponent);
    }
    *out = negative ? -number : number;
    return number < (double)EXACT_IN_DOUBLE;
}

/* Two digits, or a number too large for any field. */
INLINE int two(At at) {
    return is_digit(at[0]) & is_digit(at[1]) ? (at[0] - '0') * 10 + at[1] - '0' : 10000;
}

/* Eight bytes less a `pattern` of zeros and marks: each digit's value, and 0 for a mark. `room` is
   what may be added to each without reaching 0x80. Then every two digits are joined, in the first. */
INLINE bool read_pairs(At at, const char *pattern, uint64_t room, uint8_t pairs[8]) {
    uint64_t word = load64(at) ^ load64(pattern);
    store64(pairs, word * 10 + (word >> 8));
    return !((word | (word + room)) & UINT64_C(0x8080808080808080));
}

INLINE bool read_day(At at, int64_t *days) {
    static const uint16_t BEFORE[] = {0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365};
    uint8_t pairs[8];
    if (!read_pairs(at, at[4] == '/' ? "0000/00/" : "0000-00-", 0x7f76767f76767676, pairs)) return false;
    uint32_t century = pairs[0], year = century * 100 + pairs[2], month = pairs[5];
    uint32_t day = (uint32_t)two(at + 8), past = year - 1;
    if (year == 0 || month - 1 >= 12) return false;
    uint32_t leap = (pairs[2] ? pairs[2] : century) % 4 == 0, centuries = past / 100;
    *days = (int64_t)(past * 365 + past / 4 - centuries + centuries / 4 + BEFORE[month - 1] +
                      (leap & (month > 2)) + day) - 719163;
    return day - 1 < BEFORE[month] - BEFORE[month - 1] + (leap & (month == 2));
}

INLINE bool read_offset(At at, At end, int *seconds) {
    at += *at == ' ';
    ptrdiff_t size = end - at;
    if ((size == 1 && *at == 'Z') || (size == 3 && memcmp(at, "UTC", 3) == 0)) return true;
    if (size != 3 && size != 5 && !(size == 6 && at[3] == ':')) return false;
    int hours = two(at + 1), minutes = size == 3 ? 0 : two(end - 2);
    *seconds = (hours * 60 + minutes) * (*at == '-' ? -60 : 60);
    return (*at == '+' || *at == '-') && hours < 24 && minutes < 60;
}

enum { WITH_OFFSET = 1, WITHOUT_OFFSET = 2, DATE_ALONE = 4 };

INLINE bool read_instant(At at, At end, bool in_ns, int64_t *out, int *forms) {
    int64_t days;
    int hour = 0, minute = 0, second = 0, offset = 0;
    uint64_t fraction = 0;
    if (end - at < 10 || !read_day(at, &days)) return false;
    if ((at += 10) < end) {
        if (end - at < 6 || (*at != 'T' && *at != ' ') || at[3] != ':') return false;
        uint8_t pairs[8];
        if (end - at < 9 || !read_pairs(at + 1, "00:00:00", 0x76767f76767f7676, pairs)) {
            hour = two(at + 1), minute = two(at + 4), at += 6;
        } else {
            hour = pairs[0], minute = pairs[3], second = pairs[6], at += 9;
            if (at < end && *at == '.') {
                at++;
                size_t digits = take_digits(&at, end, &fraction);
                if (digits - 1 >= 9) return false;
                fraction *= (uint64_t)TENS[9 - digits];
            }
        }
        if (hour > 23 || minute > 59 || second > 59) return false;
        if (at < end && !read_offset(at, end, &offset)) return false;
        *forms |= at < end ? WITH_OFFSET : WITHOUT_OFFSET;
    } else {
        *forms |= DATE_ALONE;
    }
    int64_t seconds = days * 86400 + hour * 3600 + minute * 60 + second - offset;
    if (in_ns ? llabs(seconds) >= INT64_C(9223372036) : fraction % 1000 != 0) return false;
    *out = in_ns ? seconds * 1000000000 + (int64_t)fraction
                 : seconds * 1000000 + (int64_t)(fraction / 1000);
    return true;
}

INLINE ptrdiff_t parse_all(Parsing what, const uint8_t *data, size_t size, const Span *spans,
                           size_t count, void *out) {
    int64_t *integers = out;
    double *doubles = out;
    ptrdiff_t missing = 0;
    int forms = 0;
    for (size_t row = 0; row < count; row++) {
        Span span = spans[row];
        if (span.start < 0 || span.start == span.end) {
            if (what == PARSE_DOUBLES) {
                doubles[row] = NAN;
            } else {
                integers[row] = INT64_MIN;
            }
            missing++;
            continue;
        }
        if (span.end < span.start || (uint64_t)span.end > size) return -1;
        At at = data + span.start, end = data + span.end;
        bool is_read = what == PARSE_INTEGERS  ? read_integer(at, end, integers + row)
                       : what == PARSE_DOUBLES ? read_double(at, end, doubles + row)
                                               : read_instant(at, end, what == PARSE_NANOSECONDS,
                                                              integers + row, &forms);
        if (!is_read) return -1;
    }
    return what == PARSE_INTEGERS || what == PARSE_DOUBLES ? missing : forms;
}

ptrdiff_t parse_cells(Parsing what, const uint8_t *data, size_t size, const Span *spans,
                      size_t count, void *out) {
    switch (what) { /* a loop for each */
    case PARSE_INTEGERS: return parse_all(PARSE_INTEGERS, data, size, spans, count, out);
    case PARSE_DOUBLES: return parse_all(PARSE_DOUBLES, data, size, spans, count, out);
    case PARSE_MICROSECONDS: return parse_all(PARSE_MICROSECONDS, data, size, spans, count, out);
    default: return parse_all(PARSE_NANOSECONDS, data, size, spans, count, out);
    }
}
