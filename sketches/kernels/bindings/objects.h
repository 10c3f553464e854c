/* The 64-bit key of the commonest Python objects. */
#ifndef SKETCHES_OBJECTS_H
#define SKETCHES_OBJECTS_H

#include "bindings.h"

#include "../native/keys.h"

enum { KEY_ERROR = -1, KEY_MISSING = 0, KEY_FOUND = 1 };

int rarer_object_key(PyObject *value, uint64_t seed, PyObject *rule, uint64_t *key);

/* `rule` is the Python function that knows every type. Returns one of KEY_*. */
INLINE int object_key(PyObject *value, uint64_t seed, PyObject *rule, uint64_t *key) {
    if (PyUnicode_CheckExact(value) && PyUnicode_IS_COMPACT_ASCII(value)) {
        const uint8_t *text = (const uint8_t *)((PyASCIIObject *)value + 1);
        *key = text_key(text, (size_t)PyUnicode_GET_LENGTH(value), seed);
        return KEY_FOUND;
    }
    if (PyLong_CheckExact(value)) {
        int overflow;
        *key = (uint64_t)PyLong_AsLongLongAndOverflow(value, &overflow);
        if (LIKELY(!overflow)) return KEY_FOUND;
    }
    /* The value may be borrowed from a list that Python code changes meanwhile. */
    Py_INCREF(value);
    int outcome = rarer_object_key(value, seed, rule, key);
    Py_DECREF(value);
    return outcome;
}

#endif
