/* Keys and labels of columns that lie in buffers. */
#include "buffers.h"

#include "../native/column.h"

#define OUTSIDE "a value is outside its buffer"

typedef struct {
    Column column;
    Py_buffer data, validity, *views;
    Buffer *buffers;
} Held;

static void release(Held *held) {
    for (size_t i = 0; i < held->column.buffer_count; i++) PyBuffer_Release(&held->views[i]);
    PyBuffer_Release(&held->data);
    PyBuffer_Release(&held->validity);
    PyMem_Free(held->views);
    PyMem_Free(held->buffers);
}

static Buffer plain(const Py_buffer *view) {
    return (Buffer){view->buf ? view->buf : (const void *)"", (size_t)view->len};
}

/* Borrows the buffers of a Layout, which must have so many rows. */
static bool hold(PyObject *layout, size_t rows, Held *held) {
    int kind, has_nat;
    Py_ssize_t width, offset;
    long long scale;
    PyObject *sources;
    if (!PyArg_ParseTuple(layout, "iny*LO!y*np", &kind, &width, &held->data, &scale, &PyTuple_Type,
                          &sources, &held->validity, &offset, &has_nat))
        return false;
    size_t count = (size_t)PyTuple_GET_SIZE(sources);
    held->views = PyMem_Calloc(count + 1, sizeof *held->views);
    held->buffers = PyMem_Calloc(count + 2, sizeof *held->buffers);
    if (!held->views || !held->buffers) return PyErr_NoMemory();
    held->column = (Column){(Kind)kind, (size_t)width, (size_t)offset, scale, has_nat,
                            plain(&held->data), plain(&held->validity), held->buffers, 0};
    for (size_t i = 0; i < count; held->column.buffer_count = ++i) {
        if (PyObject_GetBuffer(PyTuple_GET_ITEM(sources, i), &held->views[i], PyBUF_SIMPLE))
            return false;
        held->buffers[i] = plain(&held->views[i]);
    }
    held->buffers[count].bytes = (const uint8_t *)"";
    return column_has(&held->column, rows) || refuse(OUTSIDE);
}

static PyObject *run(PyObject *layout, Py_ssize_t first, const Keying *job) {
    if (first < 0) return refuse(OUTSIDE);
    if (job->rows && (uintptr_t)job->keys % 8) return refuse("the keys are not aligned");
    Held held = {0};
    PyObject *result = NULL;
    if (hold(layout, job->first + job->rows, &held)) {
        ptrdiff_t found;
        Py_BEGIN_ALLOW_THREADS
        found = column_keys(&held.column, job);
        Py_END_ALLOW_THREADS
        result = found < 0 ? refuse(OUTSIDE) : PyLong_FromSsize_t(found);
    }
    release(&held);
    return result;
}

BORROWING(py_column_keys, PyObject *module, args) {
    BORROWED(memo); BORROWED(keys); BORROWED(present);
    PyObject *layout;
    Py_ssize_t first;
    unsigned long long seed;
    if (!PyArg_ParseTuple(args, "O!nKw*w*w*", &PyTuple_Type, &layout, &first, &seed, memo, keys,
                          present))
        return NULL;
    Keying job = {(size_t)first, MIN(SIZE(*keys) / 8, SIZE(*present)), seed, memo->buf, SIZE(*memo),
                  keys->buf, present->buf, false};
    return run(layout, first, &job);
}

BORROWING(py_present_keys, PyObject *module, args) {
    BORROWED(memo); BORROWED(keys);
    PyObject *layout;
    Py_ssize_t first;
    unsigned long long seed;
    int as_set;
    if (!PyArg_ParseTuple(args, "O!nKw*w*p", &PyTuple_Type, &layout, &first, &seed, memo, keys,
                          &as_set))
        return NULL;
    Keying job = {(size_t)first, SIZE(*keys) / 8, seed, memo->buf, SIZE(*memo), keys->buf, NULL, as_set};
    return run(layout, first, &job);
}

static PyObject *label_rows(const Column *column, Py_ssize_t first, const Py_buffer *rows) {
    size_t count = SIZE(*rows) / 4, used = 0, room = 16 * count + 1, checked = 0;
    uint8_t *sizes_at, *at;
    PyObject *sizes = new_bytes(4 * count, &sizes_at), *data = sizes ? new_bytes(room, &at) : NULL;
    for (size_t i = 0; data && i < count; i++) {
        size_t row = (size_t)first + load32((uint8_t *)rows->buf + 4 * i);
        if (row >= checked && first >= 0 && column_has(column, row + 1)) checked = row + 1;
        Label label;
        if (row >= checked || !column_label(column, row, &label) ||
            label.rest.size >= INT32_MAX) {
            Py_SETREF(data, refuse(OUTSIDE));
            break;
        }
        uint32_t size = (uint32_t)label.rest.size + 1;
        if (used + size > room && _PyBytes_Resize(&data, (Py_ssize_t)(room = 2 * room + size))) break;
        at = (uint8_t *)PyBytes_AS_STRING(data) + used;
        *at = label.first;
        memcpy(at + 1, label.rest.bytes, label.rest.size);
        memcpy(sizes_at + 4 * i, &size, 4);
        used += size;
    }
    if (!data) Py_XDECREF(sizes);
    return data ? Py_BuildValue("NN", shortened(data, used), sizes) : NULL;
}

BORROWING(py_column_labels, PyObject *module, args) {
    BORROWED(rows);
    PyObject *layout;
    Py_ssize_t first;
    if (!PyArg_ParseTuple(args, "O!ny*", &PyTuple_Type, &layout, &first, rows)) return NULL;
    Held held = {0};
    PyObject *labels = hold(layout, 0, &held) ? label_rows(&held.column, first, rows) : NULL;
    release(&held);
    return labels;
}

PyMethodDef column_methods[] = {
    {"column_keys", py_column_keys, METH_VARARGS, NULL},
    {"column_labels", py_column_labels, METH_VARARGS, NULL},
    {"present_keys", py_present_keys, METH_VARARGS, NULL},
    {NULL},
};
