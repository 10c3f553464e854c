#include "kernels.h"

static struct PyModuleDef definition = {
    PyModuleDef_HEAD_INIT,
    .m_name = "sketches.kernels._native",
    .m_doc = "The hot loops. sketches.kernels.definitions says what each computes.",
    .m_size = -1,
};

PyMODINIT_FUNC PyInit__native(void) {
    PyMethodDef *groups[] = {
        cell_methods, coder_methods, exact_methods, field_methods,
        intake_methods, key_methods, reading_methods, table_methods, text_methods, vector_methods,
    };
    choose_best_vectors();
    PyObject *module = PyModule_Create(&definition);
    if (module && PyModule_AddType(module, &IntakeType) < 0) Py_CLEAR(module);
    for (size_t i = 0; module && i < Py_ARRAY_LENGTH(groups); i++)
        if (PyModule_AddFunctions(module, groups[i]) < 0) Py_CLEAR(module);
    return module;
}
