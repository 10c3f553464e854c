/* Keys of columns that lie in buffers. */
#include "bindings.h"

#include "../native/keys.h"
#include "../native/text.h"

static PyObject *py_text_key(PyObject *module, PyObject *args) {
    Py_buffer text;
    unsigned long long seed;
    if (!PyArg_ParseTuple(args, "y*K", &text, &seed)) return NULL;
    uint64_t key = text_key(text.buf, (size_t)text.len, seed);
    PyBuffer_Release(&text);
    return PyLong_FromUnsignedLongLong(key);
}

static PyObject *py_fold_keys(PyObject *module, PyObject *args) {
    Py_buffer folded, keys;
    if (!PyArg_ParseTuple(args, "w*y*", &folded, &keys)) return NULL;
    Py_BEGIN_ALLOW_THREADS
    fold_keys(folded.buf, keys.buf, (size_t)MIN(folded.len, keys.len) / 8);
    Py_END_ALLOW_THREADS
    PyBuffer_Release(&folded);
    PyBuffer_Release(&keys);
    Py_RETURN_NONE;
}

static PyObject *py_drop_missing(PyObject *module, PyObject *args) {
    Py_buffer keys, present;
    if (!PyArg_ParseTuple(args, "y*y*", &keys, &present)) return NULL;
    Py_ssize_t rows = MIN(keys.len / 8, present.len), size = 0;
    PyObject *kept = PyBytes_FromStringAndSize(NULL, 8 * rows);
    if (kept) {
        uint8_t *into = (uint8_t *)PyBytes_AS_STRING(kept);
        Py_BEGIN_ALLOW_THREADS
        size = 8 * (Py_ssize_t)drop_missing(keys.buf, present.buf, (size_t)rows, into);
        Py_END_ALLOW_THREADS
        _PyBytes_Resize(&kept, size);
    }
    PyBuffer_Release(&keys);
    PyBuffer_Release(&present);
    return kept;
}

/* Returns how many rows are missing. */
static PyObject *run(const TextColumn *job, int sizes_agree) {
    ptrdiff_t missing = -1;
    Py_BEGIN_ALLOW_THREADS
    if (sizes_agree) missing = key_texts(job);
    Py_END_ALLOW_THREADS
    if (missing < 0) return PyErr_Format(PyExc_ValueError, "a span of text is outside its buffer");
    return PyLong_FromSsize_t(missing);
}

static PyObject *py_text_keys(PyObject *module, PyObject *args) {
    Py_buffer data, bounds, keys, present;
    int step;
    unsigned long long seed;
    if (!PyArg_ParseTuple(args, "y*y*iKw*w*", &data, &bounds, &step, &seed, &keys, &present))
        return NULL;
    Layout layout = step == 2 ? SPANS : bounds.itemsize == 8 ? OFFSETS_64 : OFFSETS_32;
    Py_ssize_t rows = present.len, needed = layout == SPANS ? 2 * rows : rows + 1;
    Buffer text = {data.buf, (size_t)data.len};
    TextColumn job = {layout, bounds.buf, &text, 1, (size_t)rows, seed, keys.buf, present.buf};
    PyObject *missing =
        run(&job, keys.len / 8 >= rows && bounds.len / (layout == OFFSETS_32 ? 4 : 8) >= needed);
    PyBuffer_Release(&data);
    PyBuffer_Release(&bounds);
    PyBuffer_Release(&keys);
    PyBuffer_Release(&present);
    return missing;
}

static PyObject *py_view_keys(PyObject *module, PyObject *args) {
    PyObject *sources, *missing = NULL;
    Py_buffer views, keys, present;
    unsigned long long seed;
    if (!PyArg_ParseTuple(args, "O!y*Kw*w*", &PyTuple_Type, &sources, &views, &seed, &keys,
                          &present))
        return NULL;
    /* Short text looks at buffer 0 without using it, so there is always one, if only empty. */
    Py_ssize_t count = PyTuple_GET_SIZE(sources), held = 0, rows = present.len;
    Py_buffer *buffers = PyMem_Calloc((size_t)count + 1, sizeof *buffers);
    Buffer *texts = PyMem_Calloc((size_t)count + 1, sizeof *texts);
    if (!buffers || !texts) PyErr_NoMemory();
    for (; buffers && texts && held < count; held++) {
        if (PyObject_GetBuffer(PyTuple_GET_ITEM(sources, held), &buffers[held], PyBUF_SIMPLE)) break;
        texts[held] = (Buffer){buffers[held].buf, (size_t)buffers[held].len};
    }
    if (!PyErr_Occurred()) {
        TextColumn job = {VIEWS, views.buf, texts, (size_t)count + 1, (size_t)rows, seed, keys.buf,
                          present.buf};
        missing = run(&job, keys.len / 8 >= rows && views.len / VIEW_SIZE >= rows);
    }
    while (held) PyBuffer_Release(&buffers[--held]);
    PyMem_Free(buffers);
    PyMem_Free(texts);
    PyBuffer_Release(&views);
    PyBuffer_Release(&keys);
    PyBuffer_Release(&present);
    return missing;
}

PyMethodDef key_methods[] = {
    {"drop_missing", py_drop_missing, METH_VARARGS, NULL},
    {"fold_keys", py_fold_keys, METH_VARARGS, NULL},
    {"text_key", py_text_key, METH_VARARGS, NULL},
    {"text_keys", py_text_keys, METH_VARARGS, NULL},
    {"view_keys", py_view_keys, METH_VARARGS, NULL},
    {NULL},
};
