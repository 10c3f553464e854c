/* Polynomials over binary fields. */
#include "bindings.h"

#include "../native/fields.h"

static PyObject *py_evaluate_polynomial(PyObject *module, PyObject *args) {
    Py_buffer coefficients, points;
    int bits;
    if (!PyArg_ParseTuple(args, "y*y*i", &coefficients, &points, &bits)) return NULL;
    Py_ssize_t size = bits / 8;
    PyObject *values = NULL;
    if ((bits != 64 && bits != 128) || !coefficients.len || coefficients.len % size ||
        points.len % size)
        PyErr_SetString(PyExc_ValueError, "expected whole elements of GF(2^64) or GF(2^128)");
    else if ((values = PyByteArray_FromStringAndSize(NULL, points.len))) {
        Evaluation job = {coefficients.buf, points.buf, (uint8_t *)PyByteArray_AS_STRING(values),
                          (size_t)(coefficients.len / size), (size_t)(points.len / size)};
        Py_BEGIN_ALLOW_THREADS
        evaluate_polynomial(job, (size_t)size);
        Py_END_ALLOW_THREADS
    }
    PyBuffer_Release(&coefficients);
    PyBuffer_Release(&points);
    return values;
}

PyMethodDef field_methods[] = {
    {"evaluate_polynomial", py_evaluate_polynomial, METH_VARARGS, NULL},
    {NULL},
};
