/* The stored form of a sparse table. */
#include "bindings.h"

#include "../native/cells.h"

static int is_shape(uint64_t size, uint64_t filled, int cutoff) {
    if (size && size <= MOST_CELLS && filled <= size && cutoff >= 0 && cutoff <= TOP_LEVEL) return 1;
    PyErr_SetString(PyExc_ValueError, "no table has this size and cut-off");
    return 0;
}

static PyObject *py_encode_cells(PyObject *module, PyObject *args) {
    Py_buffer cells;
    unsigned long long size;
    int cutoff;
    if (!PyArg_ParseTuple(args, "y*Ki", &cells, &size, &cutoff)) return NULL;
    uint64_t filled = (uint64_t)cells.len / 8;
    PyObject *coded = NULL;
    if (is_shape(size, filled, cutoff)) {
        uint8_t *out = PyMem_Calloc(room_for_cells(filled, size), 1);
        Py_ssize_t length = 0;
        Py_BEGIN_ALLOW_THREADS
        if (out) length = encode_cells(cells.buf, filled, size, cutoff, out);
        Py_END_ALLOW_THREADS
        if (!out) PyErr_NoMemory();
        else if (length < 0) PyErr_SetString(PyExc_ValueError, "the cells do not fit the table");
        else coded = PyBytes_FromStringAndSize((char *)out, length);
        PyMem_Free(out);
    }
    PyBuffer_Release(&cells);
    return coded;
}

static PyObject *py_decode_cells(PyObject *module, PyObject *args) {
    Py_buffer data;
    unsigned long long size, most;
    int cutoff;
    if (!PyArg_ParseTuple(args, "y*KiK", &data, &size, &cutoff, &most)) return NULL;
    /* A cell takes three bits and κ more, so short data cannot ask for much memory. */
    uint64_t length = (uint64_t)data.len;
    uint64_t room = length ? MIN(most, 8 * length / (3u + *(uint8_t *)data.buf)) : 0;
    PyObject *cells = NULL;
    if (is_shape(size, 0, cutoff) && (cells = PyBytes_FromStringAndSize(NULL, 8 * room))) {
        Py_ssize_t filled;
        Py_BEGIN_ALLOW_THREADS
        filled = decode_cells(data.buf, length, size, cutoff, room,
                              (uint8_t *)PyBytes_AS_STRING(cells));
        Py_END_ALLOW_THREADS
        if (filled < 0) Py_SETREF(cells, Py_NewRef(Py_None));
        else _PyBytes_Resize(&cells, 8 * filled);
    }
    PyBuffer_Release(&data);
    return cells;
}

PyMethodDef cell_methods[] = {
    {"decode_cells", py_decode_cells, METH_VARARGS, NULL},
    {"encode_cells", py_encode_cells, METH_VARARGS, NULL},
    {NULL},
};
