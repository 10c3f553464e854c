/* Throwing keys into a table of maximal levels (karayel) or of level bitmaps (pcsa). */
#include "kernels.h"

enum { BLOCK = 256 };

/* `cap` is the lowest bit of the bin's index: it ends the run of zeros that gives the level. */
INLINE void record(uint8_t *table, size_t width, const uint8_t *hashes, size_t count, int shift) {
    uint64_t cap = 1ULL << shift;
    for (size_t i = 0; i < count; i++) {
        uint64_t hash = load64(hashes + 8 * i), capped = hash | cap;
        uint8_t *cell = table + width * (hash >> shift);
        if (width == 8) {
            store64(cell, load64(cell) | (capped & (0 - capped)));
        } else {
            uint8_t raised = (uint8_t)(__builtin_ctzll(capped) + 1);
            *cell = Py_MAX(*cell, raised);
        }
    }
}

INLINE PyObject *update(PyObject *args, size_t width) {
    Py_buffer table, keys;
    PyObject *salt_or_none;
    int cutoff;
    if (!PyArg_ParseTuple(args, "w*y*Oi", &table, &keys, &salt_or_none, &cutoff)) return NULL;
    size_t bins = (size_t)table.len / width, count = (size_t)keys.len / 8;
    uint64_t salt = salt_or_none == Py_None ? 0 : PyLong_AsUnsignedLongLong(salt_or_none);
    int shift = bins ? 64 - __builtin_ctzll(bins) : 0;
    if (bins < 2 || bins & (bins - 1) || cutoff < 0 || cutoff > shift)
        PyErr_SetString(PyExc_ValueError, "the bins must be a power of two, the cut-off a level");
    if (!PyErr_Occurred()) {
        const uint8_t *from = keys.buf;
        uint64_t mask = (1ULL << cutoff) - 1, sifted[BLOCK + 8];
        Py_BEGIN_ALLOW_THREADS
        if (salt_or_none == Py_None) record(table.buf, width, from, count, shift);
        else
            for (size_t at = 0; at < count; at += BLOCK) {
                size_t block = Py_MIN(BLOCK, count - at);
                size_t kept = vectors->sift(from + 8 * at, block, salt, mask, sifted);
                record(table.buf, width, (const uint8_t *)sifted, kept, shift);
            }
        Py_END_ALLOW_THREADS
    }
    PyBuffer_Release(&table);
    PyBuffer_Release(&keys);
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

static PyObject *py_update_levels(PyObject *module, PyObject *args) { return update(args, 1); }
static PyObject *py_update_bitmaps(PyObject *module, PyObject *args) { return update(args, 8); }

static PyObject *py_merge_levels(PyObject *module, PyObject *args) {
    Py_buffer cells, others;
    if (!PyArg_ParseTuple(args, "w*y*", &cells, &others)) return NULL;
    Py_BEGIN_ALLOW_THREADS
    vectors->raise_cells(cells.buf, others.buf, (size_t)Py_MIN(cells.len, others.len));
    Py_END_ALLOW_THREADS
    PyBuffer_Release(&cells);
    PyBuffer_Release(&others);
    Py_RETURN_NONE;
}

PyObject *counts_as_list(const uint32_t *counts, int lowest, int highest) {
    while (highest >= lowest && !counts[highest]) highest--;
    PyObject *list = PyList_New(highest - lowest + 1);
    for (int value = lowest; list && value <= highest; value++) {
        PyObject *count = PyLong_FromUnsignedLong(counts[value]);
        if (count) PyList_SET_ITEM(list, value - lowest, count);
        else Py_CLEAR(list);
    }
    return list;
}

static PyObject *py_count_symbols(PyObject *module, PyObject *args) {
    Py_buffer symbols;
    uint8_t lowest;
    uint32_t counts[256] = {0};
    if (!PyArg_ParseTuple(args, "y*b", &symbols, &lowest)) return NULL;
    Py_BEGIN_ALLOW_THREADS
    vectors->count_bytes(symbols.buf, (size_t)symbols.len, counts);
    Py_END_ALLOW_THREADS
    PyBuffer_Release(&symbols);
    return counts_as_list(counts, lowest, 255);
}

PyMethodDef table_methods[] = {
    {"count_symbols", py_count_symbols, METH_VARARGS, NULL},
    {"merge_levels", py_merge_levels, METH_VARARGS, NULL},
    {"update_bitmaps", py_update_bitmaps, METH_VARARGS, NULL},
    {"update_levels", py_update_levels, METH_VARARGS, NULL},
    {NULL},
};
