/* Arrays of groups and labels: picking, ordering, decoding and printing.
   Indices and sizes have 32 bits. */
#include "buffers.h"

#include "../native/column.h"
#include "../native/ordering.h"

#define BEYOND "an index is beyond its array"

enum { AHEAD = 16 };

INLINE size_t index_at(const Py_buffer *indices, size_t i) {
    return load32((const uint8_t *)indices->buf + 4 * i);
}

static bool ascend_within(const Py_buffer *offsets, size_t size) {
    uint64_t last = 0, falls = SIZE(*offsets) < 8;
    for (size_t at = 0; at + 8 <= SIZE(*offsets); at += 8) {
        falls |= load64((uint8_t *)offsets->buf + at) < last;
        last = load64((uint8_t *)offsets->buf + at);
    }
    return !falls && last <= size;
}

BORROWING(py_take, PyObject *module, args) {
    BORROWED(items); BORROWED(indices);
    int width;
    if (!PyArg_ParseTuple(args, "y*iy*", items, &width, indices)) return NULL;
    if (width < 1 || !all_below(indices, SIZE(*items) / width)) return refuse(BEYOND);
    size_t count = SIZE(*indices) / 4;
    uint8_t *into, *from = items->buf;
    PyObject *taken = new_bytes(width * count, &into);
    for (size_t i = 0; taken && i < count; i++)
        if (width == 4) memcpy(into + 4 * i, from + 4 * index_at(indices, i), 4);
        else if (width == 8) memcpy(into + 8 * i, from + 8 * index_at(indices, i), 8);
        else if (width == 16) memcpy(into + 16 * i, from + 16 * index_at(indices, i), 16);
        else memcpy(into + width * i, from + width * index_at(indices, i), (size_t)width);
    return taken;
}

INLINE bool is_among(uint64_t key, const uint8_t *ascending, size_t count) {
    for (size_t half; (half = count / 2); count -= half)
        ascending += 8 * (load64(ascending + 8 * half) <= key ? half : 0);
    return count && load64(ascending) == key;
}

BORROWING(py_rows_among, PyObject *module, args) {
    BORROWED(keys); BORROWED(present); BORROWED(wanted);
    int inverted, with_missing;
    if (!PyArg_ParseTuple(args, "y*y*y*pp", keys, present, wanted, &inverted, &with_missing))
        return NULL;
    size_t rows = MIN(SIZE(*keys) / 8, SIZE(*present)), kept = 0, count = SIZE(*wanted) / 8;
    if (rows > UINT32_MAX) return refuse(BEYOND);
    const uint8_t *words = keys->buf, *flags = present->buf, *ascending = wanted->buf;
    uint8_t *into;
    PyObject *found = new_bytes(4 * rows, &into);
    if (!found) return NULL;
    Py_BEGIN_ALLOW_THREADS
    for (uint32_t row = 0; row < rows; row++) {
        memcpy(into + 4 * kept, &row, 4);
        bool meets = is_among(load64(words + 8 * (size_t)row), ascending, count) != inverted;
        kept += flags[row] ? meets : (size_t)with_missing;
    }
    Py_END_ALLOW_THREADS
    return shortened(found, 4 * kept);
}

BORROWING(py_running_sums, PyObject *module, args) {
    BORROWED(sizes);
    unsigned long long sum;
    if (!PyArg_ParseTuple(args, "y*K", sizes, &sum)) return NULL;
    uint8_t *into;
    PyObject *sums = new_bytes(SIZE(*sizes) / 4 * 8, &into);
    for (size_t i = 0; sums && i < SIZE(*sizes) / 4; i++)
        store64(into + 8 * i, sum += index_at(sizes, i));
    return sums;
}

BORROWING(py_take_labels, PyObject *module, args) {
    BORROWED(data); BORROWED(offsets); BORROWED(codes);
    if (!PyArg_ParseTuple(args, "y*y*y*", data, offsets, codes)) return NULL;
    if (SIZE(*offsets) < 8 || !all_below(codes, SIZE(*offsets) / 8 - 1)) return refuse(BEYOND);
    size_t count = SIZE(*codes) / 4, total = 0;
    const uint8_t *bounds = offsets->buf, *text = data->buf;
    uint8_t *sizes_at, *into;
    PyObject *sizes = new_bytes(4 * count, &sizes_at);
    for (size_t i = 0; sizes && i < count; i++) {
        if (i + AHEAD < count) PREFETCH(bounds + 8 * index_at(codes, i + AHEAD));
        const uint8_t *own = bounds + 8 * index_at(codes, i);
        uint64_t start = load64(own), end = load64(own + 8), size = end - start;
        if (start > end || end > SIZE(*data) || size > UINT32_MAX) Py_SETREF(sizes, refuse(BEYOND));
        else memcpy(sizes_at + 4 * i, &size, 4);
        total += size;
    }
    PyObject *taken = sizes ? new_bytes(total, &into) : NULL;
    for (size_t i = 0; taken && i < count; into += load32(sizes_at + 4 * i++)) {
        if (i + AHEAD < count)
            PREFETCH(text + load64(bounds + 8 * index_at(codes, i + AHEAD)));
        memcpy(into, text + load64(bounds + 8 * index_at(codes, i)), load32(sizes_at + 4 * i));
    }
    if (!taken) Py_XDECREF(sizes);
    return taken ? Py_BuildValue("NN", taken, sizes) : NULL;
}

BORROWING(py_sort_labels, PyObject *module, args) {
    BORROWED(data); BORROWED(offsets);
    if (!PyArg_ParseTuple(args, "y*y*", data, offsets)) return NULL;
    if (!ascend_within(offsets, SIZE(*data))) return refuse(BEYOND);
    size_t count = SIZE(*offsets) / 8 - 1;
    uint8_t *into;
    PyObject *order = new_bytes(4 * count, &into);
    if (order && !sort_labels(data->buf, offsets->buf, count, (uint32_t *)into))
        Py_SETREF(order, PyErr_NoMemory());
    return order;
}

BORROWING(py_order_by, PyObject *module, args) {
    BORROWED(ranks);
    Py_ssize_t limit;
    if (!PyArg_ParseTuple(args, "y*n", ranks, &limit)) return NULL;
    if (limit < 0 || !all_below(ranks, (size_t)limit)) return refuse(BEYOND);
    size_t count = SIZE(*ranks) / 4;
    uint32_t *next = PyMem_Calloc((size_t)limit + 1, 4);
    uint8_t *into = NULL;
    PyObject *order = next ? new_bytes(4 * count, &into) : PyErr_NoMemory();
    if (order) {
        for (size_t i = 0; i < count; i++) next[index_at(ranks, i) + 1]++;
        for (Py_ssize_t rank = 0; rank < limit; rank++) next[rank + 1] += next[rank];
        for (size_t i = 0; i < count; i++) ((uint32_t *)into)[next[index_at(ranks, i)]++] = (uint32_t)i;
    }
    PyMem_Free(next);
    return order;
}

static PyObject *decoded(const uint8_t *label, size_t size, PyObject *other) {
    if (size == 9 && label[0] == LABEL_NUMBER)
        return PyLong_FromLongLong((int64_t)(reverse_bytes(load64(label + 1)) ^ 1ULL << 63));
    if (size && label[0] == LABEL_TEXT) {
        PyObject *text = PyUnicode_DecodeUTF8((const char *)label + 1, (Py_ssize_t)size - 1, NULL);
        if (text || !PyErr_ExceptionMatches(PyExc_UnicodeDecodeError)) return text;
        PyErr_Clear();
    }
    return PyObject_CallFunction(other, "y#", label, (Py_ssize_t)size);
}

BORROWING(py_decode_labels, PyObject *module, args) {
    BORROWED(data); BORROWED(sizes);
    PyObject *other;
    if (!PyArg_ParseTuple(args, "y*y*O", data, sizes, &other)) return NULL;
    PyObject *labels = PyList_New(0);
    for (size_t i = 0, at = 0; labels && i < SIZE(*sizes) / 4; i++) {
        size_t size = index_at(sizes, i);
        PyObject *label =
            size > SIZE(*data) - at ? refuse(BEYOND) : decoded((uint8_t *)data->buf + at, size, other);
        if (!label || PyList_Append(labels, label) < 0) Py_CLEAR(labels);
        Py_XDECREF(label);
        at += size;
    }
    return labels;
}

static uint8_t *put_digits(uint8_t *into, uint64_t number) {
    uint8_t digits[20], *first = digits + sizeof digits;
    do *--first = (uint8_t)('0' + number % 10);
    while (number /= 10);
    while (first < digits + sizeof digits) *into++ = *first++;
    return into;
}

/* Gives the end of the field, or NULL if the label is not plain. */
static uint8_t *put_field(uint8_t *into, const uint8_t *label, size_t size) {
    if (size == 1 && label[0] == LABEL_MISSING) return into;
    if (size == 9 && label[0] == LABEL_NUMBER) {
        uint64_t number = reverse_bytes(load64(label + 1)) ^ 1ULL << 63;
        if (number >> 63) *into++ = '-';
        return put_digits(into, number >> 63 ? 0 - number : number);
    }
    if (size < 2 || label[0] != LABEL_TEXT || memchr(" '=+-@", label[1], 6)) return NULL;
    bool odd = false;
    for (size_t i = 1; i < size; i++)
        odd |= (label[i] < ' ') | (label[i] > '~') | (label[i] == ',') | (label[i] == '"');
    return odd ? NULL : (uint8_t *)memcpy(into, label + 1, size - 1) + size - 1;
}

BORROWING(py_csv_lines, PyObject *module, args) {
    enum { MOST_COLUMNS = 64, FIELD = 21, ENDING = 3 * 11 + 6 };
    BORROWED(counts);
    PyObject *given;
    if (!PyArg_ParseTuple(args, "O!y*", &PyTuple_Type, &given, counts)) return NULL;
    struct { const char *data, *sizes; Py_ssize_t left; } columns[MOST_COLUMNS];
    size_t width = (size_t)PyTuple_GET_SIZE(given), rows = SIZE(*counts) / 4, room = ENDING * rows;
    if (width > MOST_COLUMNS) return refuse(BEYOND);
    for (size_t k = 0; k < width; k++) {
        Py_ssize_t size;
        if (!PyArg_Parse(PyTuple_GET_ITEM(given, k), "(y#y#)", &columns[k].data, &columns[k].left,
                         &columns[k].sizes, &size))
            return NULL;
        if ((size_t)size != 4 * rows) return refuse(BEYOND);
        room += (size_t)columns[k].left + FIELD * rows;
    }
    uint8_t *start;
    PyObject *lines = new_bytes(room, &start);
    uint8_t *into = start;
    for (size_t row = 0; lines && row < rows; row++) {
        for (size_t k = 0; k < width; k++) {
            size_t size = load32((const uint8_t *)columns[k].sizes + 4 * row);
            bool beyond = size > (size_t)columns[k].left;
            if (beyond || !(into = put_field(into, (const uint8_t *)columns[k].data, size))) {
                Py_DECREF(lines);
                return beyond ? refuse(BEYOND) : Py_NewRef(Py_None);
            }
            columns[k].data += size, columns[k].left -= (Py_ssize_t)size;
            *into++ = ',';
        }
        for (int figure = 0; figure < 3; figure++) {
            into = put_digits(into, index_at(counts, row));
            *into++ = ',';
        }
        into = (uint8_t *)memcpy(into, "true\r\n", 6) + 6;
    }
    return shortened(lines, (size_t)(into - start));
}

PyMethodDef listing_methods[] = {
    {"csv_lines", py_csv_lines, METH_VARARGS, NULL},
    {"decode_labels", py_decode_labels, METH_VARARGS, NULL},
    {"order_by", py_order_by, METH_VARARGS, NULL},
    {"rows_among", py_rows_among, METH_VARARGS, NULL},
    {"running_sums", py_running_sums, METH_VARARGS, NULL},
    {"sort_labels", py_sort_labels, METH_VARARGS, NULL},
    {"take", py_take, METH_VARARGS, NULL},
    {"take_labels", py_take_labels, METH_VARARGS, NULL},
    {NULL},
};
