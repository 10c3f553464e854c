/* The hash table from a group's word to its number. One thread at a time may use it. */
#include "buffers.h"

#include "../native/numbering.h"

typedef struct {
    PyObject_HEAD
    Numbering numbering;
} Object;

static void dealloc(Object *self) {
    free_numbering(&self->numbering);
    Py_TYPE(self)->tp_free(self);
}

static Py_ssize_t length(Object *self) { return (Py_ssize_t)self->numbering.count; }

BORROWING(enter, Object *self, args) {
    BORROWED(words);
    if (!PyArg_ParseTuple(args, "y*", words)) return NULL;
    size_t rows = SIZE(*words) / 8;
    uint8_t *numbers_at, *new_at;
    PyObject *numbers = new_bytes(4 * rows, &numbers_at);
    PyObject *new_rows = numbers ? new_bytes(4 * rows, &new_at) : NULL;
    ptrdiff_t added = -1;
    Py_BEGIN_ALLOW_THREADS
    if (new_rows && rows <= UINT32_MAX)
        added = number_words(&self->numbering, words->buf, rows, (uint32_t *)numbers_at,
                             (uint32_t *)new_at);
    Py_END_ALLOW_THREADS
    if (added >= 0) return Py_BuildValue("NN", numbers, shortened(new_rows, 4 * (size_t)added));
    Py_XDECREF(numbers);
    Py_XDECREF(new_rows);
    return PyErr_NoMemory();
}

static PyObject *find(Object *self, PyObject *args) {
    unsigned long long word;
    if (!PyArg_ParseTuple(args, "K", &word)) return NULL;
    return PyLong_FromSsize_t(find_number(&self->numbering, word));
}

static PyObject *keep(Object *self, PyObject *args) {
    Py_ssize_t count;
    if (!PyArg_ParseTuple(args, "n", &count)) return NULL;
    keep_numbers(&self->numbering, (size_t)count);
    Py_RETURN_NONE;
}

BORROWING(words, Object *self, args) {
    BORROWED(numbers);
    if (!PyArg_ParseTuple(args, "y*", numbers)) return NULL;
    if (!all_below(numbers, self->numbering.count)) return refuse("there is no such number");
    uint8_t *into;
    PyObject *found = new_bytes(SIZE(*numbers) / 4 * 8, &into);
    for (size_t i = 0; found && i < SIZE(*numbers) / 4; i++)
        store64(into + 8 * i, self->numbering.words[1 + load32((uint8_t *)numbers->buf + 4 * i)]);
    return found;
}

static PyMethodDef methods[] = {
    {"enter", (PyCFunction)enter, METH_VARARGS, NULL},
    {"find", (PyCFunction)find, METH_VARARGS, NULL},
    {"keep", (PyCFunction)keep, METH_VARARGS, NULL},
    {"words", (PyCFunction)words, METH_VARARGS, NULL},
    {NULL},
};

PyTypeObject NumberingType = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "sketches.kernels._native.Numbering",
    .tp_basicsize = sizeof(Object),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = PyType_GenericNew,
    .tp_dealloc = (destructor)dealloc,
    .tp_as_sequence = &(PySequenceMethods){.sq_length = (lenfunc)length},
    .tp_methods = methods,
};
