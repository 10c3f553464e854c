/* The two forms of a hashed sketch: its exact set, and its table. */
#include "buffers.h"

#include "../native/exact.h"
#include "../native/likelihood.h"
#include "../native/tables.h"

static PyObject *united(const Py_buffer *kept, const Py_buffer *keys, const uint64_t *salt,
                        size_t limit) {
    size_t old = (size_t)kept->len / 8, count = (size_t)keys->len / 8;
    uint8_t *out = PyMem_Malloc(8 * MIN(limit, old + count));
    if (!out) return PyErr_NoMemory();
    ptrdiff_t size;
    Py_BEGIN_ALLOW_THREADS
    size = unite_hashes(kept->buf, old, keys->buf, count, salt, limit, out);
    Py_END_ALLOW_THREADS
    PyObject *result = size == UNITE_NO_MEMORY  ? PyErr_NoMemory()
                       : size == UNITE_TOO_MANY ? Py_NewRef(Py_None)
                                                : PyBytes_FromStringAndSize((char *)out, 8 * size);
    PyMem_Free(out);
    return result;
}

static PyObject *py_unite_hashes(PyObject *module, PyObject *args) {
    Py_buffer kept, keys;
    PyObject *salt_or_none, *result = NULL;
    Py_ssize_t limit;
    if (!PyArg_ParseTuple(args, "y*y*On", &kept, &keys, &salt_or_none, &limit)) return NULL;
    uint64_t salt = salt_or_none == Py_None ? 0 : PyLong_AsUnsignedLongLong(salt_or_none);
    if (!PyErr_Occurred())
        result = united(&kept, &keys, salt_or_none == Py_None ? NULL : &salt, (size_t)limit);
    PyBuffer_Release(&kept);
    PyBuffer_Release(&keys);
    return result;
}

static PyObject *update(PyObject *args, size_t width) {
    Py_buffer table, keys;
    PyObject *salt_or_none;
    int cutoff;
    if (!PyArg_ParseTuple(args, "w*y*Oi", &table, &keys, &salt_or_none, &cutoff)) return NULL;
    size_t bins = (size_t)table.len / width, count = (size_t)keys.len / 8;
    uint64_t salt = salt_or_none == Py_None ? 0 : PyLong_AsUnsignedLongLong(salt_or_none);
    int shift = bins ? 64 - trailing_zeros(bins) : 0;
    if (bins < 2 || bins & (bins - 1) || cutoff < 0 || cutoff > shift)
        PyErr_SetString(PyExc_ValueError, "the bins must be a power of two, the cut-off a level");
    if (!PyErr_Occurred()) {
        Py_BEGIN_ALLOW_THREADS
        update_table((Table){table.buf, width, shift, cutoff}, keys.buf, count,
                     salt_or_none == Py_None ? NULL : &salt);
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
    vectors->raise_cells(cells.buf, others.buf, (size_t)MIN(cells.len, others.len));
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

static PyObject *py_fit_count(PyObject *module, PyObject *args) {
    Evidence evidence;
    PyObject *hits;
    if (!PyArg_ParseTuple(args, "ddO!", &evidence.bins, &evidence.missed, &PyList_Type, &hits))
        return NULL;
    size_t i = 0;
    for (; i < (size_t)PyList_GET_SIZE(hits); i++) {
        if (i == MOST_LEVELS) return refuse("there are too many levels");
        if (!PyArg_Parse(PyList_GET_ITEM(hits, i), "(dd)", &evidence.hits[i],
                         &evidence.probabilities[i]))
            return NULL;
    }
    evidence.levels = i;
    Fit fit = fit_count(&evidence);
    return Py_BuildValue("dd", fit.count, fit.error);
}

BORROWING(py_unhash, PyObject *module, args) {
    BORROWED(hashes);
    unsigned long long salt;
    if (!PyArg_ParseTuple(args, "y*K", hashes, &salt)) return NULL;
    uint8_t *into;
    PyObject *keys = new_bytes(SIZE(*hashes) / 8 * 8, &into);
    for (size_t at = 0; keys && at + 8 <= SIZE(*hashes); at += 8)
        store64(into + at, unmix(load64((uint8_t *)hashes->buf + at)) ^ salt);
    return keys;
}

PyMethodDef table_methods[] = {
    {"fit_count", py_fit_count, METH_VARARGS, NULL},
    {"unhash", py_unhash, METH_VARARGS, NULL},
    {"count_symbols", py_count_symbols, METH_VARARGS, NULL},
    {"merge_levels", py_merge_levels, METH_VARARGS, NULL},
    {"unite_hashes", py_unite_hashes, METH_VARARGS, NULL},
    {"update_bitmaps", py_update_bitmaps, METH_VARARGS, NULL},
    {"update_levels", py_update_levels, METH_VARARGS, NULL},
    {NULL},
};
