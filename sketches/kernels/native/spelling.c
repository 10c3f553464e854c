#include "spelling.h"

#include <stdio.h>

#define NANOSECONDS 1000000000

static uint8_t *put_digits(uint8_t *out, uint64_t number, int fewest) {
    int count = 1;
    for (uint64_t rest = number; rest >= 10; rest /= 10) count++;
    count = MAX(count, fewest);
    for (int i = count; i--; number /= 10) out[i] = (uint8_t)('0' + number % 10);
    return out + count;
}

static uint8_t *put_signed(uint8_t *out, bool negative, uint64_t size, int fewest) {
    if (negative) *out++ = '-';
    return put_digits(out, size, fewest - negative);
}

static uint64_t magnitude(int64_t number) {
    return number < 0 ? 0 - (uint64_t)number : (uint64_t)number;
}

static uint8_t *put_fraction(uint8_t *out, uint64_t nanoseconds) {
    if (!nanoseconds) return out;
    *out++ = '.';
    for (out = put_digits(out, nanoseconds, 9); out[-1] == '0';) out--;
    return out;
}

/* Howard Hinnant's civil_from_days, whose years begin in March. */
static uint8_t *put_date(uint8_t *out, int64_t days) {
    enum { ERA = 146097, BEFORE_1970 = 719468 };
    int64_t era = floor_divide(days, ERA);
    int64_t day = (int64_t)((uint64_t)days - (uint64_t)era * ERA) + BEFORE_1970;
    era += day / ERA;
    day %= ERA;
    int64_t year = (day - day / 1460 + day / 36524 - day / (ERA - 1)) / 365;
    day -= 365 * year + year / 4 - year / 100;
    int64_t month = (5 * day + 2) / 153;
    year += 400 * era + (month >= 10);
    out = put_signed(out, year < 0, magnitude(year), 4);
    *out++ = '-';
    out = put_digits(out, (uint64_t)(month < 10 ? month + 3 : month - 9), 2);
    *out++ = '-';
    return put_digits(out, (uint64_t)(day - (153 * month + 2) / 5 + 1), 2);
}

typedef struct {
    bool negative;
    uint64_t seconds, nanoseconds;
} Length;

static Length length_of(int64_t ticks, int64_t in_a_second) {
    uint64_t size = magnitude(ticks), unit = (uint64_t)in_a_second;
    return (Length){ticks < 0, size / unit, size % unit * (NANOSECONDS / unit)};
}

static uint8_t *put_time(uint8_t *out, Length time) {
    out = put_signed(out, time.negative, time.seconds / 3600, 2 + time.negative);
    *out++ = ':';
    out = put_digits(out, time.seconds / 60 % 60, 2);
    *out++ = ':';
    return put_fraction(put_digits(out, time.seconds % 60, 2), time.nanoseconds);
}

static uint8_t *put_part(uint8_t *out, bool negative, uint64_t size, uint8_t unit) {
    if (!size) return out;
    out = put_signed(out, negative, size, 1);
    *out = unit;
    return out + 1;
}

static uint8_t *put_duration(uint8_t *out, int64_t months, Length length) {
    bool nothing = !months && !length.seconds && !length.nanoseconds;
    *out++ = 'P';
    out = put_part(out, months < 0, magnitude(months), 'M');
    out = put_part(out, length.negative, length.seconds / 86400, 'D');
    if (length.seconds % 86400 || length.nanoseconds || nothing) *out++ = 'T';
    out = put_part(out, length.negative, length.seconds / 3600 % 24, 'H');
    out = put_part(out, length.negative, length.seconds / 60 % 60, 'M');
    if (length.seconds % 60 || length.nanoseconds || nothing) {
        out = put_signed(out, length.negative, length.seconds % 60, 1);
        out = put_fraction(out, length.nanoseconds);
        *out++ = 'S';
    }
    return out;
}

static uint8_t *put_interval(uint8_t *out, const uint8_t *cell, size_t width) {
    int64_t months = width == 8 ? 0 : load_signed(cell, 4);
    int64_t days = width == 4 ? 0 : load_signed(cell + (width == 16 ? 4 : 0), 4);
    int64_t clock = width == 16  ? load_signed(cell + 8, 8)
                    : width == 8 ? load_signed(cell + 4, 4) * 1000000
                                 : 0;
    int64_t seconds = days * 86400 + clock / (int64_t)NANOSECONDS;
    int64_t rest = clock % (int64_t)NANOSECONDS;
    bool is_negative = seconds < 0 || (seconds == 0 && rest < 0);
    if (is_negative) seconds = -seconds, rest = -rest;
    if (rest < 0) seconds--, rest += (int64_t)NANOSECONDS;
    Length length = {is_negative, (uint64_t)seconds, (uint64_t)rest};
    return put_duration(out, months, length);
}

static uint8_t *put_decimal(uint8_t *out, const uint8_t *cell, size_t width, bool is_signed,
                            int scale) {
    enum { MOST_DIGITS = 80 + LARGEST_SCALE };
    uint32_t limbs[8];
    size_t used = width / 4;
    bool negative = is_signed && cell[width - 1] >> 7;
    uint64_t carry = negative;
    for (size_t i = 0; i < used; i++, carry >>= 32)
        limbs[i] = (uint32_t)(carry += load32(cell + 4 * i) ^ (0u - negative));

    uint8_t digits[MOST_DIGITS], *end = digits + MOST_DIGITS, *start = end;
    memset(digits, '0', MOST_DIGITS);
    for (;;) {
        while (used && !limbs[used - 1]) used--;
        if (!used) break;
        uint64_t rest = 0;
        for (size_t i = used; i--; rest %= 100000000)
            limbs[i] = (uint32_t)((rest = rest << 32 | limbs[i]) / 100000000);
        store64(start -= 8, spread_digits(rest) | 0x3030303030303030ULL);
    }
    if (start == end) return *out = '0', out + 1;
    while (*start == '0') start++;

    uint8_t *point = end - MAX(scale, 0);
    start = MIN(start, point - 1);
    while (end > point && end[-1] == '0') end--;
    if (negative) *out++ = '-';
    while (start < point) *out++ = *start++;
    for (; scale < 0; scale++) *out++ = '0';
    if (start < end) *out++ = '.';
    while (start < end) *out++ = *start++;
    return out;
}

static uint8_t *put_uuid(uint8_t *out, const uint8_t *cell) {
    for (int i = 0; i < 16; i++) {
        if (i == 4 || i == 6 || i == 8 || i == 10) *out++ = '-';
        *out++ = (uint8_t)"0123456789abcdef"[cell[i] >> 4];
        *out++ = (uint8_t)"0123456789abcdef"[cell[i] & 15];
    }
    return out;
}

static uint8_t *put_cell(const Column *column, const uint8_t *cell, uint8_t *out) {
    size_t width = column->width;
    int64_t scale = column->scale;
    switch (column->kind) {
    case KIND_DATE: return put_date(out, floor_divide(load_signed(cell, width), scale));
    case KIND_TIME: return put_time(out, length_of(load_signed(cell, width), scale));
    case KIND_DURATION: return put_duration(out, 0, length_of(load_signed(cell, width), scale));
    case KIND_INTERVAL: return put_interval(out, cell, width);
    case KIND_UUID: return put_uuid(out, cell);
    case KIND_DECIMAL: return put_decimal(out, cell, width, true, (int)scale);
    default: return put_decimal(out, cell, width, false, 0);
    }
}

size_t spell(const Column *column, const uint8_t *cell, uint8_t *out) {
    return (size_t)(put_cell(column, cell, out) - out);
}

size_t spell_whole_float(double number, uint8_t *out) {
    return (size_t)snprintf((char *)out, LABEL_ROOM, "%.0f", number);
}
