/* The scanner and Parquet's pages: checks the arguments, and works with the GIL released. */
#include "bindings.h"

#include "../native/pages.h"
#include "../native/scanner.h"

static bool refuse(const char *reason) {
    PyErr_SetString(PyExc_ValueError, reason);
    return false;
}

static bool is_aligned(const Py_buffer *spans) { return (uintptr_t)spans->buf % 8 == 0; }

static bool is_separator(int byte) {
    return byte == NONE || (byte > 0 && byte < 0x80 && byte != '\n' && byte != '\r');
}

static void free_dialect(Dialect *dialect) {
    PyMem_Free(dialect->wanted);
    PyMem_Free(dialect->place_in_wanted);
    PyMem_Free(dialect->nulls);
}

static bool read_wanted(PyObject *wanted, Dialect *dialect) {
    for (size_t i = 0; i < dialect->width; i++) dialect->place_in_wanted[i] = NONE;
    for (size_t i = 0; i < dialect->wanted_count; i++) {
        size_t position = PyLong_AsSize_t(PyTuple_GET_ITEM(wanted, i));
        if (position >= dialect->width || dialect->place_in_wanted[position] != NONE) {
            return refuse("the wanted columns must be distinct, and within the width");
        }
        dialect->wanted[i] = position;
        dialect->place_in_wanted[position] = (ptrdiff_t)i;
    }
    return true;
}

static bool read_nulls(PyObject *nulls, Dialect *dialect) {
    for (size_t i = 0; i < dialect->null_count; i++) {
        char *bytes;
        Py_ssize_t size;
        if (PyBytes_AsStringAndSize(PyTuple_GET_ITEM(nulls, i), &bytes, &size) < 0) return false;
        dialect->nulls[i] = (Text){bytes, (size_t)size};
    }
    return true;
}

/* The caller frees the dialect, whatever the result. */
static bool read_dialect(PyObject *fields, Dialect *dialect) {
    int padded, ragged, utf8;
    Py_ssize_t width, counted;
    PyObject *wanted, *nulls;
    if (!PyArg_ParseTuple(fields, "iipnppO!nO!", &dialect->delimiter, &dialect->quote, &padded,
                          &width, &ragged, &utf8, &PyTuple_Type, &wanted, &counted, &PyTuple_Type,
                          &nulls)) {
        return false;
    }
    if (!is_separator(dialect->delimiter) || !is_separator(dialect->quote) ||
        (dialect->quote != NONE && dialect->quote == dialect->delimiter)) {
        return refuse("the delimiter and the quote must be two ASCII characters, and no line end");
    }
    if (width < 1 || counted < 1 || counted > PyTuple_GET_SIZE(wanted)) {
        return refuse("at least one wanted column must be counted");
    }
    dialect->padded = padded;
    dialect->ragged = ragged;
    dialect->utf8 = utf8;
    dialect->width = (size_t)width;
    dialect->counted = (size_t)counted;
    dialect->wanted_count = (size_t)PyTuple_GET_SIZE(wanted);
    dialect->null_count = (size_t)PyTuple_GET_SIZE(nulls);
    dialect->wanted = PyMem_New(size_t, dialect->wanted_count);
    dialect->place_in_wanted = PyMem_New(ptrdiff_t, dialect->width);
    dialect->nulls = PyMem_New(Text, dialect->null_count);
    if (!dialect->wanted || !dialect->place_in_wanted || !dialect->nulls) {
        PyErr_NoMemory();
        return false;
    }
    return read_wanted(wanted, dialect) && read_nulls(nulls, dialect);
}

static PyObject *run(Scan *scan, const Py_buffer *spans) {
    scan->spans = spans->buf;
    scan->capacity = (size_t)spans->len / sizeof(Span) / scan->dialect.wanted_count;
    if (scan->capacity == 0 || !is_aligned(spans)) {
        return PyErr_Format(PyExc_ValueError, "the spans must be aligned, with room for a row");
    }
    Marks *marks = PyMem_Malloc(sizeof(Marks));
    if (!marks) return PyErr_NoMemory();
    Stop stop;
    Py_BEGIN_ALLOW_THREADS
    stop = scan_text(scan, marker_for(vectors->name), marks);
    Py_END_ALLOW_THREADS
    PyMem_Free(marks);
    return Py_BuildValue("innnnn", (int)stop, (Py_ssize_t)scan->consumed, (Py_ssize_t)scan->lines,
                         (Py_ssize_t)scan->rows, (Py_ssize_t)scan->missing,
                         (Py_ssize_t)scan->blank);
}

static PyObject *py_scan_text(PyObject *Py_UNUSED(module), PyObject *arguments) {
    int final;
    Py_buffer text, spans;
    PyObject *fields;
    if (!PyArg_ParseTuple(arguments, "w*pO!w*", &text, &final, &PyTuple_Type, &fields,
                          &spans)) {
        return NULL;
    }
    Scan scan = {.text = text.buf, .size = (size_t)text.len, .final = final};
    PyObject *result = read_dialect(fields, &scan.dialect) ? run(&scan, &spans) : NULL;
    free_dialect(&scan.dialect);
    PyBuffer_Release(&text);
    PyBuffer_Release(&spans);
    return result;
}

static PyObject *py_find_texts(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer data, spans, used;
    if (!PyArg_ParseTuple(arguments, "y*w*y*", &data, &spans, &used)) return NULL;
    size_t count = (size_t)spans.len / sizeof(Span);
    bool found = !count || (is_aligned(&spans) && (!used.len || (size_t)used.len == count));
    Py_BEGIN_ALLOW_THREADS
    found = found && find_texts(data.buf, (size_t)data.len, spans.buf, count,
                                used.len ? used.buf : NULL);
    Py_END_ALLOW_THREADS
    PyBuffer_Release(&data);
    PyBuffer_Release(&spans);
    PyBuffer_Release(&used);
    if (!found) return PyErr_Format(PyExc_ValueError, "the page does not hold %zu texts", count);
    Py_RETURN_NONE;
}

static PyObject *py_mark_codes(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer data, used;
    unsigned char width;
    int count;
    if (!PyArg_ParseTuple(arguments, "y*biw*", &data, &width, &count, &used)) return NULL;
    uint64_t sum = 0;
    bool found;
    Py_BEGIN_ALLOW_THREADS
    found = count >= 0 && mark_codes(data.buf, (size_t)data.len, width, (uint64_t)count, used.buf,
                                     (size_t)used.len, &sum);
    Py_END_ALLOW_THREADS
    PyBuffer_Release(&data);
    PyBuffer_Release(&used);
    if (!found) return PyErr_Format(PyExc_ValueError, "the page does not hold %d codes", count);
    return PyLong_FromUnsignedLongLong(sum);
}

PyMethodDef reading_methods[] = {
    {"find_texts", py_find_texts, METH_VARARGS, NULL},
    {"mark_codes", py_mark_codes, METH_VARARGS, NULL},
    {"scan_text", py_scan_text, METH_VARARGS, NULL},
    {NULL},
};
