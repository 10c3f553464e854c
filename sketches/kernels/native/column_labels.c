#include "column.h"

#include "keys.h"
#include "spelling.h"

#define BIAS (1ULL << 63)

static void put_word(Label *label, uint64_t word, size_t width) {
    store64(label->room + label->rest.size, reverse_bytes(word << 8 * (8 - width)));
    label->rest.size += width;
}

static void label_integer(Label *label, uint64_t number) {
    label->first = LABEL_NUMBER;
    put_word(label, number ^ BIAS, 8);
}

static void label_text(Label *label, const uint8_t *text, size_t length) {
    uint64_t number;
    if (read_integer(text, length, &number)) label_integer(label, number);
    else label->first = LABEL_TEXT, label->rest = (Buffer){text, length};
}

static void label_float(Label *label, double number) {
    if (number != number) return;
    bool is_infinite = isinf(number);
    if (!is_infinite && fabs(number) >= 0x1p63) {
        label_text(label, label->room, spell_whole_float(number, label->room));
        return;
    }
    int64_t floor = !is_infinite ? (int64_t)number : number < 0 ? INT64_MIN : INT64_MAX;
    bool is_whole = (double)floor == number;
    if (!is_infinite && (double)floor > number) floor--;
    label_integer(label, (uint64_t)floor);
    if (!is_whole) put_word(label, floor < 0 ? ~load64(&number) : load64(&number), 8);
}

static void label_instant(Label *label, int64_t ticks, int64_t in_a_second) {
    uint64_t seconds = (uint64_t)floor_divide(ticks, in_a_second), unit = (uint64_t)in_a_second;
    label->first = LABEL_INSTANT;
    put_word(label, seconds ^ BIAS, 8);
    put_word(label, ((uint64_t)ticks - seconds * unit) * (1000000000 / unit), 4);
}

static bool label_span(Label *label, Buffer buffer, uint64_t start, uint64_t end) {
    if (start == UINT64_MAX) return true;
    if (start > end || end > buffer.size) return false;
    label_text(label, buffer.bytes + start, end - start);
    return true;
}

static bool label_view(Label *label, const Column *column, const uint8_t *view) {
    uint64_t length = load32(view), index = load32(view + 8), start = load32(view + 12);
    if (length <= LONGEST_IN_VIEW) return label_text(label, view + 4, length), true;
    return index < column->buffer_count &&
           label_span(label, column->buffers[index], start, start + length);
}

bool column_label(const Column *column, size_t row, Label *label) {
    size_t at = column->offset + row, width = column->width;
    const uint8_t *cell = column->data.bytes + width * at;
    label->first = LABEL_MISSING;
    label->rest = (Buffer){label->room, 0};
    if (!is_valid(column, at) || (column->has_nat && load64(cell) == BIAS)) return true;
    switch (column->kind) {
    case KIND_SIGNED: label_integer(label, (uint64_t)load_signed(cell, width)); break;
    case KIND_FLOAT: label_float(label, load_float(cell, width)); break;
    case KIND_BITS: label_integer(label, column->data.bytes[at / 8] >> at % 8 & 1); break;
    case KIND_FLAG: label_integer(label, *cell != 0); break;
    case KIND_INSTANT: label_instant(label, load_signed(cell, 8), column->scale); break;
    case KIND_BYTES: label_text(label, cell, width); break;
    case KIND_OFFSETS:
        return label_span(label, column->buffers[0], (uint64_t)load_signed(cell, width),
                          (uint64_t)load_signed(cell + width, width));
    case KIND_SPANS: return label_span(label, column->buffers[0], load64(cell), load64(cell + 8));
    case KIND_VIEWS: return label_view(label, column, cell);
    case KIND_CODES: return false;
    default:
        if (column->kind == KIND_UNSIGNED && width <= 8 && load_unsigned(cell, width) < BIAS)
            label_integer(label, load_unsigned(cell, width));
        else label_text(label, label->room, spell(column, cell, label->room));
    }
    return true;
}
