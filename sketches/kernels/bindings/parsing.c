/* Numbers, instants, JSON and logs: checks the arguments, and works with the GIL released. */
#include "bindings.h"

#include "../native/json_fields.h"
#include "../native/log_lines.h"
#include "../native/parsing.h"

static bool is_aligned(const Py_buffer *words) { return !words->len || (uintptr_t)words->buf % 8 == 0; }

static PyObject *parse(PyObject *arguments, Parsing what) {
    Py_buffer data, spans, out;
    int in_ns = 0;
    const char *format = what == PARSE_MICROSECONDS ? "y*y*w*p" : "y*y*w*";
    if (!PyArg_ParseTuple(arguments, format, &data, &spans, &out, &in_ns)) return NULL;
    size_t count = (size_t)spans.len / sizeof(Span);
    bool fits = is_aligned(&spans) && is_aligned(&out) && (size_t)out.len == 8 * count;
    ptrdiff_t missing = -1;
    if (fits) {
        Py_BEGIN_ALLOW_THREADS
        missing = parse_cells(in_ns ? PARSE_NANOSECONDS : what, data.buf, (size_t)data.len,
                              spans.buf, count, out.buf);
        Py_END_ALLOW_THREADS
    }
    PyBuffer_Release(&data);
    PyBuffer_Release(&spans);
    PyBuffer_Release(&out);
    if (!fits) return PyErr_Format(PyExc_ValueError, "there must be an aligned word for each span");
    return PyLong_FromSsize_t(missing);
}

static PyObject *py_parse_integers(PyObject *Py_UNUSED(module), PyObject *arguments) {
    return parse(arguments, PARSE_INTEGERS);
}

static PyObject *py_parse_doubles(PyObject *Py_UNUSED(module), PyObject *arguments) {
    return parse(arguments, PARSE_DOUBLES);
}

static PyObject *py_parse_instants(PyObject *Py_UNUSED(module), PyObject *arguments) {
    return parse(arguments, PARSE_MICROSECONDS);
}

static bool read_nodes(PyObject *tuple, Fields *fields) {
    Py_ssize_t count = PyTuple_Size(tuple), size, first, children, column, last = -1;
    bool is_tree = count > 1;
    for (Py_ssize_t i = 0; is_tree && i < count; i++) {
        Node *node = fields->nodes + i;
        if (!PyArg_ParseTuple(PyTuple_GetItem(tuple, i), "y#nnn", &node->key.bytes, &size, &first,
                              &children, &column)) {
            return false;
        }
        is_tree = children == 0 || (children > 0 && first > i && children <= count - first);
        *node = (Node){{node->key.bytes, (size_t)size}, (size_t)first, (size_t)children, column, 0, 0};
        last = column > last ? column : last;
    }
    fields->columns = (size_t)last + 1;
    if (is_tree && last >= 0 && last < count) return true;
    PyErr_SetString(PyExc_ValueError, "the nodes must be a tree, with columns counted from 0");
    return false;
}

static PyObject *search(Fields *fields, const Py_buffer *lines, const Py_buffer *values,
                        const Py_buffer *spans) {
    size_t count = (size_t)lines->len / sizeof(Span);
    fields->values = values->buf;
    fields->spans = spans->buf;
    fields->capacity = (size_t)spans->len / sizeof(Span) / fields->columns;
    if (!is_aligned(lines) || !is_aligned(spans) || fields->capacity < count ||
        (size_t)values->len < fields->size) {
        return PyErr_Format(PyExc_ValueError, "the buffers must be aligned, and have room");
    }
    bool is_usual;
    Py_BEGIN_ALLOW_THREADS
    is_usual = find_fields(fields, lines->buf, count);
    Py_END_ALLOW_THREADS
    if (!is_usual) Py_RETURN_NONE;
    return Py_BuildValue("ny#", (Py_ssize_t)fields->missing, fields->holds,
                         (Py_ssize_t)fields->columns);
}

static PyObject *py_find_fields(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer data, lines, values, spans;
    PyObject *nodes, *result = NULL;
    int checks;
    Py_ssize_t counted;
    if (!PyArg_ParseTuple(arguments, "y*y*O!inw*w*", &data, &lines, &PyTuple_Type, &nodes,
                          &checks, &counted, &values, &spans)) {
        return NULL;
    }
    Fields fields = {
        .data = data.buf,
        .size = (size_t)data.len,
        .checks = checks,
        .counted = (size_t)counted,
        .nodes = PyMem_New(Node, PyTuple_Size(nodes)),
        .holds = PyMem_Calloc((size_t)PyTuple_Size(nodes), 1),
    };
    if (!fields.nodes || !fields.holds) {
        PyErr_NoMemory();
    } else if (read_nodes(nodes, &fields)) {
        result = search(&fields, &lines, &values, &spans);
    }
    PyMem_Free(fields.nodes);
    PyMem_Free(fields.holds);
    PyBuffer_Release(&data);
    PyBuffer_Release(&lines);
    PyBuffer_Release(&values);
    PyBuffer_Release(&spans);
    return result;
}

static bool fits_log(const LogLines *log, const Span *lines, size_t count) {
    bool fits = count <= log->capacity;
    for (size_t column = 0; column < log->columns; column++) fits &= log->wanted[column] >= 0;
    for (size_t row = 0; row < count; row++) {
        Span line = lines[row];
        fits &= 0 <= line.start && line.start <= line.end && (uint64_t)line.end <= log->size;
    }
    return fits;
}

static PyObject *py_split_lines(PyObject *Py_UNUSED(module), PyObject *arguments) {
    Py_buffer data, lines, wanted, spans, widths;
    int splitting;
    if (!PyArg_ParseTuple(arguments, "iy*y*y*w*w*", &splitting, &data, &lines, &wanted, &spans, &widths)) {
        return NULL;
    }
    size_t count = (size_t)lines.len / sizeof(Span), columns = (size_t)wanted.len / 4, missing = 0;
    size_t capacity = columns ? (size_t)spans.len / sizeof(Span) / columns : 0;
    LogLines log = {(Splitting)splitting, data.buf, (size_t)data.len, wanted.buf, columns, spans.buf, capacity, widths.buf};
    bool fits = columns && is_aligned(&lines) && is_aligned(&spans) && (size_t)widths.len >= 4 * count &&
                (uintptr_t)wanted.buf % 4 == 0 && (!count || (uintptr_t)widths.buf % 4 == 0);
    Py_BEGIN_ALLOW_THREADS
    if ((fits = fits && fits_log(&log, lines.buf, count))) missing = split_lines(&log, lines.buf, count);
    Py_END_ALLOW_THREADS
    Py_buffer *buffers[] = {&data, &lines, &wanted, &spans, &widths};
    for (size_t i = 0; i < Py_ARRAY_LENGTH(buffers); i++) PyBuffer_Release(buffers[i]);
    if (!fits) return PyErr_Format(PyExc_ValueError, "the buffers must be aligned, and have room");
    return PyLong_FromSize_t(missing);
}

PyMethodDef parsing_methods[] = {
    {"split_lines", py_split_lines, METH_VARARGS, NULL},
    {"find_fields", py_find_fields, METH_VARARGS, NULL},
    {"parse_doubles", py_parse_doubles, METH_VARARGS, NULL},
    {"parse_instants", py_parse_instants, METH_VARARGS, NULL},
    {"parse_integers", py_parse_integers, METH_VARARGS, NULL},
    {NULL},
};
