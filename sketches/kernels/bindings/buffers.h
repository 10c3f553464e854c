/* What the bindings of columns and groups share: borrowed buffers, and results that grow. */
#ifndef SKETCHES_BUFFERS_H
#define SKETCHES_BUFFERS_H

#include "bindings.h"

typedef struct {
    Py_buffer views[4];
    size_t count;
} Loans;

/* Starts a method whose BORROWED buffers are given back however it returns. */
#define BORROWING(name, self, arguments)                                  \
    static PyObject *name##_body(self, PyObject *, Loans *);              \
    static PyObject *name(PyObject *object, PyObject *given) {            \
        Loans loans = {0};                                                \
        PyObject *result = name##_body((void *)object, given, &loans);    \
        while (loans.count) PyBuffer_Release(&loans.views[--loans.count]); \
        return result;                                                    \
    }                                                                     \
    static PyObject *name##_body(self, PyObject *arguments, Loans *loans)
#define BORROWED(name) Py_buffer *const name = &loans->views[loans->count++]
#define SIZE(buffer) ((size_t)(buffer).len)

INLINE PyObject *refuse(const char *reason) {
    PyErr_SetString(PyExc_ValueError, reason);
    return NULL;
}

/* Of 32-bit numbers. */
INLINE bool all_below(const Py_buffer *numbers, size_t limit) {
    const uint8_t *bytes = numbers->buf;
    uint32_t bound = (uint32_t)MIN(limit, UINT32_MAX), beyond = 0;
    for (size_t i = 0; i < SIZE(*numbers) / 4; i++) beyond |= load32(bytes + 4 * i) >= bound;
    return !beyond;
}

/* Bytes to be filled in through `*into`. */
INLINE PyObject *new_bytes(size_t size, uint8_t **into) {
    PyObject *bytes = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)size);
    *into = bytes ? (uint8_t *)PyBytes_AS_STRING(bytes) : NULL;
    return bytes;
}

INLINE PyObject *shortened(PyObject *bytes, size_t size) {
    if (bytes && size != (size_t)PyBytes_GET_SIZE(bytes)) _PyBytes_Resize(&bytes, (Py_ssize_t)size);
    return bytes;
}

#endif
