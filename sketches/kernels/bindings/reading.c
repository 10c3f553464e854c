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
    PyMem_Free(dialect->is_whole_number);
    PyMem_Free(dialect->nulls.items);
    PyMem_Free(dialect->header.items);
    PyMem_Free(dialect->prefixes.items);
    PyMem_Free(dialect->markers.items);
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

static bool read_texts(PyObject *tuple, Py_ssize_t least_size, Texts *texts) {
    texts->count = (size_t)PyTuple_GET_SIZE(tuple);
    if (!(texts->items = PyMem_New(Text, texts->count))) return PyErr_NoMemory();
    for (size_t i = 0; i < texts->count; i++) {
        char *bytes;
        Py_ssize_t size;
        if (PyBytes_AsStringAndSize(PyTuple_GET_ITEM(tuple, i), &bytes, &size) < 0) return false;
        if (size < least_size) return refuse("a prefix or a marker is too short");
        texts->items[i] = (Text){bytes, (size_t)size};
    }
    return true;
}

static bool read_whole_numbers(PyObject *columns, Dialect *dialect) {
    for (Py_ssize_t i = 0; i < PyTuple_GET_SIZE(columns); i++) {
        size_t column = PyLong_AsSize_t(PyTuple_GET_ITEM(columns, i));
        if (column >= dialect->wanted_count) return refuse("there is no such wanted column");
        dialect->is_whole_number[column] = true;
    }
    return true;
}

/* The caller frees the dialect, whatever the result. */
static bool read_dialect(PyObject *fields, Dialect *dialect) {
    int padded, ragged, utf8, suspicious, skip_header;
    Py_ssize_t width, counted, comment_size;
    PyObject *wanted, *nulls, *header, *prefixes, *markers, *whole_numbers;
    PyTypeObject *tuple = &PyTuple_Type;
    if (!PyArg_ParseTuple(fields, "iipnppO!nO!iy#pO!pO!O!O!", &dialect->delimiter, &dialect->quote,
                          &padded, &width, &ragged, &utf8, tuple, &wanted, &counted, tuple, &nulls,
                          &dialect->escape, &dialect->comment.bytes, &comment_size, &suspicious,
                          tuple, &header, &skip_header, tuple, &prefixes, tuple, &markers, tuple,
                          &whole_numbers)) {
        return false;
    }
    const int delimiter = dialect->delimiter, quote = dialect->quote, escape = dialect->escape;
    if (!is_separator(delimiter) || !is_separator(quote) || !is_separator(escape) ||
        (quote != NONE && quote == delimiter) ||
        (escape != NONE && (escape == delimiter || escape == quote))) {
        return refuse("the delimiter, quote and escape must be different ASCII, and no line end");
    }
    if (width < 1 || counted < 1 || counted > PyTuple_GET_SIZE(wanted)) {
        return refuse("at least one wanted column must be counted");
    }
    if (PyTuple_GET_SIZE(header) && PyTuple_GET_SIZE(header) != width) {
        return refuse("the header must have the table's width");
    }
    dialect->padded = padded;
    dialect->ragged = ragged;
    dialect->utf8 = utf8;
    dialect->suspicious = suspicious;
    dialect->skip_header = skip_header;
    dialect->comment.size = (size_t)comment_size;
    dialect->width = (size_t)width;
    dialect->counted = (size_t)counted;
    dialect->wanted_count = (size_t)PyTuple_GET_SIZE(wanted);
    dialect->wanted = PyMem_New(size_t, dialect->wanted_count);
    dialect->place_in_wanted = PyMem_New(ptrdiff_t, dialect->width);
    dialect->is_whole_number = PyMem_Calloc(dialect->wanted_count, sizeof(bool));
    if (!dialect->wanted || !dialect->place_in_wanted || !dialect->is_whole_number) {
        return PyErr_NoMemory();
    }
    return read_wanted(wanted, dialect) && read_whole_numbers(whole_numbers, dialect) &&
           read_texts(nulls, 0, &dialect->nulls) && read_texts(header, 0, &dialect->header) &&
           read_texts(prefixes, 1, &dialect->prefixes) && read_texts(markers, 2, &dialect->markers);
}

static PyObject *list_oddities(const Scan *scan) {
    PyObject *list = PyList_New(0);
    for (int kind = 0; kind < ODD_KINDS; kind++) {
        for (size_t i = 0; list && i < scan->odd_count[kind]; i++) {
            Odd odd = scan->odd[kind][i];
            PyObject *entry = Py_BuildValue("innn", kind, (Py_ssize_t)odd.start,
                                            (Py_ssize_t)odd.end, (Py_ssize_t)odd.column);
            if (!entry || PyList_Append(list, entry) < 0) Py_CLEAR(list);
            Py_XDECREF(entry);
        }
    }
    if (list && PyList_Sort(list) < 0) Py_CLEAR(list);
    return list;
}

static PyObject *run(Scan *scan, const Py_buffer *spans) {
    scan->spans = spans->buf;
    scan->capacity = (size_t)spans->len / sizeof(Span) / scan->dialect.wanted_count;
    if (scan->capacity == 0 || !is_aligned(spans)) {
        return PyErr_Format(PyExc_ValueError, "the spans must be aligned, with room for a row");
    }
    Stop stop;
    Py_BEGIN_ALLOW_THREADS
    stop = scan_text(scan, marker_for(vectors->name));
    Py_END_ALLOW_THREADS
    return Py_BuildValue("innnnnNN", (int)stop, (Py_ssize_t)scan->consumed, (Py_ssize_t)scan->lines,
                         (Py_ssize_t)scan->rows, (Py_ssize_t)scan->missing, (Py_ssize_t)scan->blank,
                         PyBool_FromLong(scan->non_ascii), list_oddities(scan));
}

static PyObject *py_scan_text(PyObject *Py_UNUSED(module), PyObject *arguments) {
    int final;
    Py_buffer text, spans;
    PyObject *fields, *result = NULL;
    if (!PyArg_ParseTuple(arguments, "w*pO!w*", &text, &final, &PyTuple_Type, &fields,
                          &spans)) {
        return NULL;
    }
    Scan *scan = PyMem_Malloc(sizeof(Scan));
    if (scan) {
        memset(scan, 0, offsetof(Scan, marks));
        scan->text = text.buf;
        scan->size = (size_t)text.len;
        scan->final = final;
        if (read_dialect(fields, &scan->dialect)) result = run(scan, &spans);
        free_dialect(&scan->dialect);
    } else {
        PyErr_NoMemory();
    }
    PyMem_Free(scan);
    PyBuffer_Release(&text);
    PyBuffer_Release(&spans);
    return result;
}

static PyObject *py_find_texts(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer data, spans;
    if (!PyArg_ParseTuple(arguments, "y*w*", &data, &spans)) return NULL;
    size_t count = (size_t)spans.len / sizeof(Span);
    bool found = !count || is_aligned(&spans);
    Py_BEGIN_ALLOW_THREADS
    found = found && find_texts(data.buf, (size_t)data.len, spans.buf, count);
    Py_END_ALLOW_THREADS
    PyBuffer_Release(&data);
    PyBuffer_Release(&spans);
    if (!found) return PyErr_Format(PyExc_ValueError, "the page does not hold %zu texts", count);
    Py_RETURN_NONE;
}

static PyObject *py_read_codes(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer data, codes;
    unsigned char width;
    int limit;
    if (!PyArg_ParseTuple(arguments, "y*biw*", &data, &width, &limit, &codes)) return NULL;
    size_t count = (size_t)codes.len / 4;
    uint64_t sum = 0;
    bool found = !count || is_aligned(&codes);
    Py_BEGIN_ALLOW_THREADS
    found = found && read_codes(data.buf, (size_t)data.len, width, limit, codes.buf, count, &sum);
    Py_END_ALLOW_THREADS
    PyBuffer_Release(&data);
    PyBuffer_Release(&codes);
    if (!found) return PyErr_Format(PyExc_ValueError, "the page does not hold %zu codes", count);
    return PyLong_FromUnsignedLongLong(sum);
}

static PyObject *py_spread_codes(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer rows, codes;
    if (!PyArg_ParseTuple(arguments, "w*y*", &rows, &codes)) return NULL;
    bool fits = (!rows.len || is_aligned(&rows)) && (!codes.len || is_aligned(&codes));
    Py_BEGIN_ALLOW_THREADS
    fits = fits && spread_codes(rows.buf, (size_t)rows.len / 4, codes.buf, (size_t)codes.len / 4);
    Py_END_ALLOW_THREADS
    PyBuffer_Release(&rows);
    PyBuffer_Release(&codes);
    if (!fits) return PyErr_Format(PyExc_ValueError, "there must be a code for each present row");
    Py_RETURN_NONE;
}

PyMethodDef reading_methods[] = {
    {"find_texts", py_find_texts, METH_VARARGS, NULL},
    {"read_codes", py_read_codes, METH_VARARGS, NULL},
    {"spread_codes", py_spread_codes, METH_VARARGS, NULL},
    {"scan_text", py_scan_text, METH_VARARGS, NULL},
    {NULL},
};
