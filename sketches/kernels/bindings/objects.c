#include "objects.h"

#include <math.h>

enum { LONGEST_ON_STACK = 256, PREFETCH_DISTANCE = 24 };

/* Encodes on the stack: PyUnicode_AsUTF8 would leave a copy inside the user's string. */
static uint64_t short_unicode_key(PyObject *value, uint64_t seed) {
    uint8_t utf8[4 * LONGEST_ON_STACK], *end = utf8;
    int kind = PyUnicode_KIND(value);
    const void *data = PyUnicode_DATA(value);
    for (Py_ssize_t i = 0; i < PyUnicode_GET_LENGTH(value); i++) {
        Py_UCS4 point = PyUnicode_READ(kind, data, i);
        if (point < 0x80) {
            *end++ = (uint8_t)point;
            continue;
        }
        int following = 1 + (point >= 0x800) + (point >= 0x10000);
        *end++ = (uint8_t)(0xFF80 >> following | point >> 6 * following);
        while (following--) *end++ = 0x80 | (point >> 6 * following & 0x3F);
    }
    return text_key(utf8, (size_t)(end - utf8), seed);
}

static int tuple_key(PyObject *fields, uint64_t seed, PyObject *rule, uint64_t *key) {
    Py_ssize_t width = PyTuple_GET_SIZE(fields);
    uint64_t folded = domain_salt(seed, TUPLE_DOMAIN + (uint64_t)width), field = 0;
    int outcome = KEY_MISSING;
    if (Py_EnterRecursiveCall(" while reading a nested tuple")) return KEY_ERROR;
    for (Py_ssize_t i = 0; i < width && outcome != KEY_ERROR; i++) {
        int found = object_key(PyTuple_GET_ITEM(fields, i), seed, rule, &field);
        if (found == KEY_MISSING) field = domain_salt(seed, MISSING_DOMAIN);
        else outcome = found;
        folded = mix(folded ^ field);
    }
    Py_LeaveRecursiveCall();
    *key = width == 1 ? field : folded;
    return outcome;
}

int rarer_object_key(PyObject *value, uint64_t seed, PyObject *rule, uint64_t *key) {
    if (value == Py_None) return KEY_MISSING;
    if (PyBytes_CheckExact(value)) {
        *key = text_key((uint8_t *)PyBytes_AS_STRING(value), (size_t)PyBytes_GET_SIZE(value), seed);
        return KEY_FOUND;
    }
    if (PyUnicode_CheckExact(value) && PyUnicode_IS_COMPACT(value) &&
        PyUnicode_GET_LENGTH(value) <= LONGEST_ON_STACK) {
        *key = short_unicode_key(value, seed);
        return KEY_FOUND;
    }
    if (PyFloat_CheckExact(value)) {
        double number = PyFloat_AS_DOUBLE(value);
        if (isnan(number)) return KEY_MISSING;
        if (fabs(number) < 0x1p63) {
            int64_t whole = (int64_t)number;
            *key = (double)whole == number ? (uint64_t)whole
                                           : mix(domain_salt(seed, FLOAT_DOMAIN) ^ load64(&number));
            return KEY_FOUND;
        }
    }
    if (PyTuple_CheckExact(value)) return tuple_key(value, seed, rule, key);

    PyObject *answer = PyObject_CallFunction(rule, "OK", value, (unsigned long long)seed);
    if (!answer) return KEY_ERROR;
    int outcome = answer == Py_None ? KEY_MISSING : KEY_FOUND;
    if (outcome == KEY_FOUND) *key = PyLong_AsUnsignedLongLong(answer);
    Py_DECREF(answer);
    return PyErr_Occurred() ? KEY_ERROR : outcome;
}

static PyObject *take_exception(void) {
    PyObject *type, *error, *traceback;
    PyErr_Fetch(&type, &error, &traceback);
    if (!type) Py_RETURN_NONE;
    PyErr_NormalizeException(&type, &error, &traceback);
    if (traceback) PyException_SetTraceback(error, traceback);
    Py_DECREF(type);
    Py_XDECREF(traceback);
    return error;
}

static PyObject *py_object_keys(PyObject *module, PyObject *args) {
    PyObject *source, *rule;
    Py_ssize_t start;
    unsigned long long seed;
    Py_buffer keys, present;
    if (!PyArg_ParseTuple(args, "OnKOw*w*", &source, &start, &seed, &rule, &keys, &present))
        return NULL;
    Py_ssize_t room = MIN(keys.len / 8, present.len), rows = 0, found = 0;
    uint8_t *key_bytes = keys.buf, *flags = present.buf;
    int is_list = PyList_CheckExact(source) && start >= 0;
    if (!is_list && !PyIter_Check(source)) {
        PyErr_SetString(PyExc_TypeError, "expected a list or an iterator");
        room = 0;
    }
    for (; rows < room; rows++) {
        uint64_t key = 0;
        int outcome;
        if (is_list) {
            Py_ssize_t left = PyList_GET_SIZE(source) - start - rows;
            if (left <= 0) break;
            PyObject **item = &PyList_GET_ITEM(source, start + rows);
            if (left > PREFETCH_DISTANCE) {
                PREFETCH(item[PREFETCH_DISTANCE]);
                PREFETCH((char *)item[PREFETCH_DISTANCE] + 63);
            }
            outcome = object_key(*item, seed, rule, &key);
        } else {
            PyObject *value = PyIter_Next(source);
            if (!value) break;
            outcome = object_key(value, seed, rule, &key);
            Py_DECREF(value);
        }
        if (UNLIKELY(outcome == KEY_ERROR)) break;
        store64(key_bytes + 8 * rows, outcome ? key : 0);
        flags[rows] = (uint8_t)outcome;
        found += outcome;
    }
    PyObject *error = take_exception();
    PyBuffer_Release(&keys);
    PyBuffer_Release(&present);
    return Py_BuildValue("nnN", rows, rows - found, error);
}

PyMethodDef object_methods[] = {{"object_keys", py_object_keys, METH_VARARGS, NULL}, {NULL}};
