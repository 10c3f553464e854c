/* The base class of every sketch: `add` runs no Python code until a batch of keys has gathered. */
#include "objects.h"

enum { FIRST_ROOM = 8, BATCH = 4096 };

typedef struct {
    PyObject_HEAD
    uint64_t seed, *keys;
    Py_ssize_t count, room;
    PyObject *rule, *lone_rule; /* module-level functions, so they are in no cycle with a sketch */
} Intake;

static int intake_init(Intake *self, PyObject *args, PyObject *keywords) {
    unsigned long long seed;
    PyObject *rule, *lone_rule;
    if (!PyArg_ParseTuple(args, "KOO", &seed, &rule, &lone_rule)) return -1;
    Py_XSETREF(self->lone_rule, Py_NewRef(lone_rule));
    self->seed = seed;
    Py_XSETREF(self->rule, Py_NewRef(rule));
    return 0;
}

static void intake_dealloc(Intake *self) {
    PyMem_Free(self->keys);
    Py_XDECREF(self->rule);
    Py_XDECREF(self->lone_rule);
    Py_TYPE(self)->tp_free(self);
}

static int grow(Intake *self) {
    Py_ssize_t room = Py_MAX(FIRST_ROOM, 8 * self->room);
    uint64_t *keys = PyMem_Realloc(self->keys, 8 * (size_t)room);
    if (!keys) return -1;
    self->keys = keys;
    self->room = room;
    return 0;
}

/* The GIL makes the append atomic. Other threads may append while one waits in `_drain`. */
static PyObject *intake_add(Intake *self, PyObject *value) {
    if (UNLIKELY(!self->rule)) return PyErr_Format(PyExc_TypeError, "the sketch has no seed");
    uint64_t key;
    PyObject *rule = PyTuple_CheckExact(value) ? self->rule : self->lone_rule;
    int outcome = object_key(value, self->seed, rule, &key);
    if (UNLIKELY(outcome == KEY_ERROR)) return NULL;
    if (LIKELY(outcome == KEY_FOUND)) {
        if (UNLIKELY(self->count == self->room) && grow(self) < 0) return PyErr_NoMemory();
        self->keys[self->count++] = key;
        if (UNLIKELY(self->count >= BATCH))
            return PyObject_CallMethod((PyObject *)self, "_drain", NULL);
    }
    Py_RETURN_NONE;
}

static PyObject *intake_waiting_keys(Intake *self, PyObject *unused) {
    return PyBytes_FromStringAndSize((char *)self->keys, 8 * self->count);
}

static PyObject *intake_forget_keys(Intake *self, PyObject *argument) {
    Py_ssize_t count = PyLong_AsSsize_t(argument);
    if (count == -1 && PyErr_Occurred()) return NULL;
    if (count < 0 || count > self->count) return PyErr_Format(PyExc_ValueError, "too few keys");
    self->count -= count;
    if (self->count) {
        memmove(self->keys, self->keys + count, 8 * (size_t)self->count);
    } else {
        PyMem_Free(self->keys);
        self->keys = NULL;
        self->room = 0;
    }
    Py_RETURN_NONE;
}

static PyMethodDef methods[] = {
    {"add", (PyCFunction)intake_add, METH_O,
     "add($self, value, /)\n--\n\nCount one value. A missing value is skipped."},
    {"_waiting_keys", (PyCFunction)intake_waiting_keys, METH_NOARGS, NULL},
    {"_forget_keys", (PyCFunction)intake_forget_keys, METH_O, NULL},
    {NULL},
};

PyTypeObject IntakeType = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "sketches.kernels._native.Intake",
    .tp_basicsize = sizeof(Intake),
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE,
    .tp_new = PyType_GenericNew,
    .tp_init = (initproc)intake_init,
    .tp_dealloc = (destructor)intake_dealloc,
    .tp_methods = methods,
};

/* CPython takes its quick path into a C method only if the method belongs to the object's very
   class, so each subclass that inherits `add` gets one of its own. */
static PyObject *py_speed_up_add(PyObject *module, PyObject *subclass) {
    if (!PyType_Check(subclass) || !PyType_IsSubtype((PyTypeObject *)subclass, &IntakeType))
        return PyErr_Format(PyExc_TypeError, "expected a subclass of Intake");
    PyObject *add = PyObject_GetAttrString(subclass, "add");
    if (!add) return NULL;
    int inherited = Py_IS_TYPE(add, &PyMethodDescr_Type);
    Py_DECREF(add);
    if (inherited) {
        add = PyDescr_NewMethod((PyTypeObject *)subclass, &methods[0]);
        int failed = !add || PyObject_SetAttrString(subclass, "add", add) < 0;
        Py_XDECREF(add);
        if (failed) return NULL;
    }
    Py_RETURN_NONE;
}

PyMethodDef intake_methods[] = {{"speed_up_add", py_speed_up_add, METH_O, NULL}, {NULL}};
