#include "bindings.h"
#include "../native/self_check.h"

static PyObject *py_use_vectors(PyObject *module, PyObject *args) {
    const char *name;
    if (!PyArg_ParseTuple(args, "s", &name)) return NULL;
    return PyBool_FromLong(choose_vectors(name));
}

static PyObject *py_vectors_in_use(PyObject *module, PyObject *unused) {
    return PyUnicode_FromString(vectors->name);
}

static PyObject *py_self_check(PyObject *module, PyObject *unused) {
    return PyLong_FromUnsignedLongLong(self_check());
}

static PyMethodDef vector_methods[] = {
    {"use_vectors", py_use_vectors, METH_VARARGS, "Switch to the named path, if it is usable."},
    {"vectors_in_use", py_vectors_in_use, METH_NOARGS, NULL},
    {"self_check", py_self_check, METH_NOARGS, "What the path in use makes of fixed inputs."},
    {NULL},
};

static struct PyModuleDef definition = {
    PyModuleDef_HEAD_INIT,
    .m_name = "sketches.kernels._native",
    .m_doc = "The hot loops. sketches.kernels.definitions says what each computes.",
    .m_size = -1,
};

PyMODINIT_FUNC PyInit__native(void) {
    PyMethodDef *groups[] = {
        cell_methods,
        coder_methods,
        column_methods,
        field_methods,
        intake_methods,
        key_methods,
        listing_methods,
        object_methods,
        rarest_cell_methods,
        parsing_methods,
        reading_methods,
        table_methods,
        vector_methods,
    };
    PyObject *module = PyModule_Create(&definition);
    PyTypeObject *types[] = {&IntakeType, &NumberingType, &StoreType};
    for (size_t i = 0; module && i < Py_ARRAY_LENGTH(types); i++)
        if (PyModule_AddType(module, types[i]) < 0) Py_CLEAR(module);
    for (size_t i = 0; module && i < Py_ARRAY_LENGTH(groups); i++)
        if (PyModule_AddFunctions(module, groups[i]) < 0) Py_CLEAR(module);
    return module;
}
