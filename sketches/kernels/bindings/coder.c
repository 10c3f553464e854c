/* The entropy coder. */
#include "bindings.h"

#include "../native/coder.h"

static int is_supported(Py_ssize_t sections, Py_ssize_t length, int lowest, int highest) {
    if (sections >= 1 && sections <= MOST_SECTIONS && length >= LANES && length % LANES == 0 &&
        length <= LONGEST_SECTION && lowest <= highest && highest - lowest < MOST_SYMBOLS)
        return 1;
    PyErr_SetString(PyExc_ValueError, "the coder does not support this shape");
    return 0;
}

static Model *new_model(Py_ssize_t sections, Py_ssize_t length, int lowest, int highest,
                        size_t extra_bytes) {
    if (!is_supported(sections, length, lowest, highest)) return NULL;
    Model *model = PyMem_Malloc(sizeof(Model) + extra_bytes);
    if (!model) return (Model *)PyErr_NoMemory();
    model->sections = (size_t)sections;
    model->length = (size_t)length;
    model->lowest = lowest;
    model->highest = highest;
    return model;
}

static PyObject *py_encode_symbols(PyObject *module, PyObject *args) {
    Py_buffer symbols;
    Py_ssize_t sections;
    uint8_t lowest, highest;
    if (!PyArg_ParseTuple(args, "y*nbb", &symbols, &sections, &lowest, &highest)) return NULL;
    size_t room = room_for_symbols((size_t)symbols.len);
    Py_ssize_t length = sections > 0 ? symbols.len / sections : 0;
    Model *model = new_model(sections, length, lowest, highest, room);
    PyObject *result = NULL;
    if (model) {
        uint8_t *end = (uint8_t *)(model + 1) + room, *out;
        Py_BEGIN_ALLOW_THREADS
        out = encode_symbols(model, symbols.buf, end);
        Py_END_ALLOW_THREADS
        result = out ? PyBytes_FromStringAndSize((char *)out, end - out)
                     : PyErr_Format(PyExc_ValueError, "a symbol is outside the alphabet");
    }
    PyMem_Free(model);
    PyBuffer_Release(&symbols);
    return result;
}

static PyObject *decoded(Model *model, const uint8_t *in, const uint8_t *end) {
    if (!(in = read_counts(model, in, end))) Py_RETURN_NONE;
    Py_ssize_t size = (Py_ssize_t)(model->sections * model->length);
    PyObject *symbols = PyByteArray_FromStringAndSize(NULL, size);
    if (!symbols) return NULL;
    int valid;
    Py_BEGIN_ALLOW_THREADS
    valid = decode_symbols(model, in, end, (uint8_t *)PyByteArray_AS_STRING(symbols));
    Py_END_ALLOW_THREADS
    if (valid)
        return Py_BuildValue("NN", symbols,
                             counts_as_list(model->counts[0], model->lowest, model->highest));
    Py_DECREF(symbols);
    Py_RETURN_NONE;
}

static PyObject *py_decode_symbols(PyObject *module, PyObject *args) {
    Py_buffer data;
    Py_ssize_t sections, length;
    uint8_t lowest, highest;
    if (!PyArg_ParseTuple(args, "y*nnbb", &data, &sections, &length, &lowest, &highest))
        return NULL;
    /* A padded copy lets the loop check its bounds once for each group of lanes. */
    size_t size = (size_t)data.len;
    Model *model = new_model(sections, length, lowest, highest, size + 2 * LANES);
    PyObject *result = NULL;
    if (model) {
        uint8_t *copy = (uint8_t *)(model + 1);
        if (size) memcpy(copy, data.buf, size);
        memset(copy + size, 0, 2 * LANES);
        result = decoded(model, copy, copy + size);
    }
    PyMem_Free(model);
    PyBuffer_Release(&data);
    return result;
}

PyMethodDef coder_methods[] = {
    {"decode_symbols", py_decode_symbols, METH_VARARGS, NULL},
    {"encode_symbols", py_encode_symbols, METH_VARARGS, NULL},
    {NULL},
};
