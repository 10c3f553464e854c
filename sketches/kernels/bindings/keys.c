/* Keys of text, and of rows and lists whose parts have keys. */
#include "buffers.h"

#include "../native/keys.h"

BORROWING(py_text_key, PyObject *module, args) {
    BORROWED(text);
    unsigned long long seed;
    if (!PyArg_ParseTuple(args, "y*K", text, &seed)) return NULL;
    return PyLong_FromUnsignedLongLong(text_key(text->buf, SIZE(*text), seed));
}

BORROWING(py_fold_field, PyObject *module, args) {
    BORROWED(folded); BORROWED(any_present); BORROWED(keys); BORROWED(present);
    unsigned long long missing;
    if (!PyArg_ParseTuple(args, "w*w*y*z*K", folded, any_present, keys, present, &missing))
        return NULL;
    size_t rows = SIZE(*any_present), absent;
    if (SIZE(*folded) != 8 * rows || SIZE(*keys) != 8 * rows || (present->buf && SIZE(*present) != rows))
        return refuse("the columns differ in length");
    Py_BEGIN_ALLOW_THREADS
    absent = fold_field(folded->buf, any_present->buf, keys->buf, present->buf, rows, missing);
    Py_END_ALLOW_THREADS
    return PyLong_FromSize_t(absent);
}

BORROWING(py_fold_lists, PyObject *module, args) {
    BORROWED(items); BORROWED(starts); BORROWED(ends);
    unsigned long long salt;
    if (!PyArg_ParseTuple(args, "y*y*y*K", items, starts, ends, &salt)) return NULL;
    size_t rows = MIN(SIZE(*starts), SIZE(*ends)) / 8;
    uint8_t *into;
    PyObject *keys = new_bytes(8 * rows, &into);
    if (!keys) return NULL;
    bool inside;
    Py_BEGIN_ALLOW_THREADS
    inside = fold_lists(items->buf, SIZE(*items) / 8, starts->buf, ends->buf, rows, salt, into);
    Py_END_ALLOW_THREADS
    if (!inside) Py_SETREF(keys, refuse("a list is outside its buffer"));
    return keys;
}

BORROWING(py_fill_missing, PyObject *module, args) {
    BORROWED(keys); BORROWED(present);
    unsigned long long missing;
    if (!PyArg_ParseTuple(args, "y*y*K", keys, present, &missing)) return NULL;
    size_t rows = MIN(SIZE(*keys) / 8, SIZE(*present));
    uint8_t *into;
    PyObject *filled = new_bytes(8 * rows, &into);
    if (filled) fill_missing(keys->buf, present->buf, rows, missing, into);
    return filled;
}

BORROWING(py_drop_missing, PyObject *module, args) {
    BORROWED(keys); BORROWED(present);
    if (!PyArg_ParseTuple(args, "y*y*", keys, present)) return NULL;
    size_t rows = MIN(SIZE(*keys) / 8, SIZE(*present));
    uint8_t *into;
    PyObject *kept = new_bytes(8 * rows, &into);
    if (!kept) return NULL;
    Py_BEGIN_ALLOW_THREADS
    rows = vectors->compact(keys->buf, present->buf, rows, into);
    Py_END_ALLOW_THREADS
    return shortened(kept, 8 * rows);
}

PyMethodDef key_methods[] = {
    {"drop_missing", py_drop_missing, METH_VARARGS, NULL},
    {"fill_missing", py_fill_missing, METH_VARARGS, NULL},
    {"fold_field", py_fold_field, METH_VARARGS, NULL},
    {"fold_lists", py_fold_lists, METH_VARARGS, NULL},
    {"text_key", py_text_key, METH_VARARGS, NULL},
    {NULL},
};
