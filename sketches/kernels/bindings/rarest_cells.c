/* The cells of `certified`. */
#include "bindings.h"

#include "../native/rarest_cells.h"

enum { MOST_BINS = 1 << 24 };

static bool require(bool holds, const char *expected) {
    if (!holds) PyErr_Format(PyExc_ValueError, "expected %s", expected);
    return holds;
}

static bool is_bitmap(const Py_buffer *bitmap, Py_ssize_t bins) {
    return require(bins > 0 && bins <= MOST_BINS &&
                       (size_t)bitmap->len == 8 * bitmap_words((size_t)bins),
                   "a bitmap of 65 levels of these bins");
}

static bool are_words(const Py_buffer *buffer, Py_ssize_t fewest) {
    return require(buffer->len % 8 == 0 && buffer->len >= 8 * fewest, "whole words");
}

static WordRun run_of(const Py_buffer *buffer) {
    return (WordRun){buffer->buf, (size_t)buffer->len / 8};
}

static PyObject *tally_of(const Rarest *cells) {
    return Py_BuildValue("nn", (Py_ssize_t)cells->count, (Py_ssize_t)cells->cutoff);
}

static PyObject *py_first_distinct(PyObject *module, PyObject *args) {
    Py_buffer keys;
    Py_ssize_t most;
    if (!PyArg_ParseTuple(args, "y*n", &keys, &most)) return NULL;
    PyObject *found = NULL;
    if (are_words(&keys, 0) && require(most >= 0 && most <= MOST_BINS, "a limit up to 2^24") &&
        (found = PyBytes_FromStringAndSize(NULL, MIN(8 * most, keys.len)))) {
        size_t count;
        uint8_t *out = (uint8_t *)PyBytes_AS_STRING(found);
        Py_BEGIN_ALLOW_THREADS
        count = first_distinct(run_of(&keys), (size_t)most, out);
        Py_END_ALLOW_THREADS
        Py_SETREF(found, count == SIZE_MAX
                             ? PyErr_NoMemory()
                             : PyBytes_FromStringAndSize((char *)out, 8 * (Py_ssize_t)count));
    }
    PyBuffer_Release(&keys);
    return found;
}

static PyObject *py_add_rarest(PyObject *module, PyObject *args) {
    Py_buffer bitmap, keys, level_terms, bin_terms;
    Py_ssize_t count, cutoff, bins, kept;
    if (!PyArg_ParseTuple(args, "w*(nn)y*y*y*nn", &bitmap, &count, &cutoff, &keys, &level_terms,
                          &bin_terms, &bins, &kept))
        return NULL;
    PyObject *tally = NULL;
    if (is_bitmap(&bitmap, bins) && are_words(&keys, 0) && are_words(&level_terms, 1) &&
        are_words(&bin_terms, 1) &&
        require(0 <= count && count <= kept && 0 < cutoff && cutoff <= RAREST_LEVELS * bins,
                "a tally of these cells")) {
        Rarest cells = {bitmap.buf, (size_t)bins, (size_t)kept, (size_t)count, (size_t)cutoff};
        Py_BEGIN_ALLOW_THREADS
        add_rarest(&cells, run_of(&keys), run_of(&level_terms), run_of(&bin_terms));
        Py_END_ALLOW_THREADS
        tally = tally_of(&cells);
    }
    PyBuffer_Release(&bitmap);
    PyBuffer_Release(&keys);
    PyBuffer_Release(&level_terms);
    PyBuffer_Release(&bin_terms);
    return tally;
}

static PyObject *py_unite_rarest(PyObject *module, PyObject *args) {
    Py_buffer bitmap, other;
    Py_ssize_t bins, kept;
    if (!PyArg_ParseTuple(args, "w*y*nn", &bitmap, &other, &bins, &kept)) return NULL;
    PyObject *tally = NULL;
    if (is_bitmap(&bitmap, bins) && is_bitmap(&other, bins) && require(kept > 0, "cells to keep")) {
        Rarest cells = {bitmap.buf, (size_t)bins, (size_t)kept, 0, 0};
        Py_BEGIN_ALLOW_THREADS
        unite_rarest(&cells, other.buf);
        Py_END_ALLOW_THREADS
        tally = tally_of(&cells);
    }
    PyBuffer_Release(&bitmap);
    PyBuffer_Release(&other);
    return tally;
}

/* It keeps the GIL, so that the bitmap cannot grow between measuring and writing. */
static PyObject *py_encode_rice(PyObject *module, PyObject *args) {
    Py_buffer bitmap;
    Py_ssize_t bins;
    if (!PyArg_ParseTuple(args, "y*n", &bitmap, &bins)) return NULL;
    PyObject *code = NULL;
    if (is_bitmap(&bitmap, bins)) {
        size_t size = encode_rice(bitmap.buf, (size_t)bins, NULL);
        if ((code = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)size)))
            encode_rice(bitmap.buf, (size_t)bins, memset(PyBytes_AS_STRING(code), 0, size));
    }
    PyBuffer_Release(&bitmap);
    return code;
}

static PyObject *py_decode_rice(PyObject *module, PyObject *args) {
    Py_buffer bitmap, data;
    Py_ssize_t bins;
    if (!PyArg_ParseTuple(args, "w*y*n", &bitmap, &data, &bins)) return NULL;
    PyObject *outcome = NULL;
    if (is_bitmap(&bitmap, bins)) {
        bool is_whole;
        Py_BEGIN_ALLOW_THREADS
        is_whole = decode_rice(bitmap.buf, (size_t)bins, data.buf, (size_t)data.len);
        Py_END_ALLOW_THREADS
        outcome = PyBool_FromLong(is_whole);
    }
    PyBuffer_Release(&bitmap);
    PyBuffer_Release(&data);
    return outcome;
}

PyMethodDef rarest_cell_methods[] = {
    {"first_distinct", py_first_distinct, METH_VARARGS, NULL},
    {"add_rarest", py_add_rarest, METH_VARARGS, NULL},
    {"unite_rarest", py_unite_rarest, METH_VARARGS, NULL},
    {"encode_rice", py_encode_rice, METH_VARARGS, NULL},
    {"decode_rice", py_decode_rice, METH_VARARGS, NULL},
    {NULL},
};
