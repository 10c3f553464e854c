/* The extension's parts. Each checks its arguments, then runs ../native with the GIL released. */
#ifndef SKETCHES_BINDINGS_H
#define SKETCHES_BINDINGS_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "../native/vectors.h"

PyObject *counts_as_list(const uint32_t *counts, int lowest, int highest);

extern PyTypeObject IntakeType, NumberingType, StoreType;

extern PyMethodDef cell_methods[];
extern PyMethodDef coder_methods[];
extern PyMethodDef column_methods[];
extern PyMethodDef field_methods[];
extern PyMethodDef intake_methods[];
extern PyMethodDef key_methods[];
extern PyMethodDef listing_methods[];
extern PyMethodDef object_methods[];
extern PyMethodDef rarest_cell_methods[];
extern PyMethodDef parsing_methods[];
extern PyMethodDef reading_methods[];
extern PyMethodDef table_methods[];

#endif
