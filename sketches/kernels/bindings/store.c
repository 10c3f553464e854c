/* The keys of many groups. One thread at a time may use it. */
#include "buffers.h"

#include "../native/store.h"

#define NO_GROUP "there is no such group"

enum { AHEAD = 16 };

typedef struct {
    PyObject_HEAD
    Store store;
    size_t count;
    bool is_settled;
} Object;

static PyObject *create(PyTypeObject *type, PyObject *args, PyObject *keywords) {
    Py_ssize_t limit, bins;
    unsigned long long salt;
    if (!PyArg_ParseTuple(args, "nnK", &limit, &bins, &salt)) return NULL;
    if (limit < -1 || limit > 1 << 22 || bins < 0 || bins == 1 || bins > 1 << 26 ||
        bins & (bins - 1) || (bins && limit < 0))
        return refuse("no store has this limit and these bins");
    Object *self = (Object *)type->tp_alloc(type, 0);
    if (self) self->store = (Store){.limit = limit, .bins = (size_t)bins, .salt = salt};
    return (PyObject *)self;
}

static void dealloc(Object *self) {
    free_store(&self->store);
    Py_TYPE(self)->tp_free(self);
}

static PyObject *outcome(bool fine) { return fine ? Py_NewRef(Py_None) : PyErr_NoMemory(); }

static bool settled(Object *self) {
    if (self->is_settled) return true;
    Py_BEGIN_ALLOW_THREADS
    self->is_settled = store_settle(&self->store);
    Py_END_ALLOW_THREADS
    return self->is_settled || PyErr_NoMemory();
}

static bool has_groups(Object *self, const Py_buffer *groups) {
    return all_below(groups, self->count) || refuse(NO_GROUP);
}

static PyObject *grow(Object *self, PyObject *args) {
    Py_ssize_t count;
    if (!PyArg_ParseTuple(args, "n", &count)) return NULL;
    if (count < 0 || count > INT32_MAX) return refuse(NO_GROUP);
    if (!store_grow(&self->store, (size_t)count)) return PyErr_NoMemory();
    self->count = MAX(self->count, (size_t)count);
    Py_RETURN_NONE;
}

BORROWING(add, Object *self, args) {
    BORROWED(groups); BORROWED(keys); BORROWED(present);
    if (!PyArg_ParseTuple(args, "y*y*z*", groups, keys, present)) return NULL;
    size_t rows = SIZE(*groups) / 4;
    if (SIZE(*keys) != 8 * rows || (present->buf && SIZE(*present) != rows))
        return refuse("the columns differ in length");
    if (!has_groups(self, groups)) return NULL;
    bool fine;
    self->is_settled = false;
    Py_BEGIN_ALLOW_THREADS
    fine = store_add(&self->store, groups->buf, keys->buf, present->buf, rows);
    Py_END_ALLOW_THREADS
    return outcome(fine);
}

BORROWING(promote, Object *self, args) {
    BORROWED(cells);
    Py_ssize_t group;
    int cutoff;
    if (!PyArg_ParseTuple(args, "ny*i", &group, cells, &cutoff)) return NULL;
    if ((size_t)group >= self->count) return refuse(NO_GROUP);
    if (SIZE(*cells) != self->store.bins || cutoff < 0 || cutoff >= MOST_LEVELS)
        return refuse("the table does not fit the store");
    self->is_settled = false;
    return outcome(store_promote(&self->store, (size_t)group, cells->buf, cutoff));
}

BORROWING(take_in, Object *self, args) {
    BORROWED(groups);
    Object *other;
    if (!PyArg_ParseTuple(args, "O!y*", Py_TYPE(self), &other, groups)) return NULL;
    if (other == self || SIZE(*groups) != 4 * other->count) return refuse(NO_GROUP);
    if (!has_groups(self, groups) || !settled(other)) return NULL;
    bool fine;
    self->is_settled = false;
    Py_BEGIN_ALLOW_THREADS
    fine = store_take_in(&self->store, &other->store, groups->buf, other->count);
    Py_END_ALLOW_THREADS
    return outcome(fine);
}

static PyObject *handed_back(Object *self, PyObject *args) {
    int all;
    if (!PyArg_ParseTuple(args, "p", &all) || (all && !settled(self))) return NULL;
    Growing *runs = &self->store.runs, *keys = &self->store.spilled;
    PyObject *result = Py_BuildValue(
        "y#y#", runs->size ? (char *)runs->bytes : "", (Py_ssize_t)runs->size,
        keys->size ? (char *)keys->bytes : "", (Py_ssize_t)keys->size);
    if (result) runs->size = keys->size = 0;
    return result;
}

static size_t group_at(const Py_buffer *groups, size_t i) {
    return load32((const uint8_t *)groups->buf + 4 * i);
}

static size_t size_up_to(const Store *store, size_t group, size_t most) {
    size_t size = store_size(store, group);
    return store->limit < 0 || store_large(store, group) ? most + 1 : MIN(size, most + 1);
}

BORROWING(sizes, Object *self, args) {
    BORROWED(groups);
    unsigned most;
    if (!PyArg_ParseTuple(args, "y*I", groups, &most)) return NULL;
    if (!has_groups(self, groups) || !settled(self)) return NULL;
    uint8_t *into;
    PyObject *found = new_bytes(SIZE(*groups) / 4 * 4, &into);
    for (size_t i = 0, count = SIZE(*groups) / 4; found && i < count; i++) {
        if (i + AHEAD < count) store_fetch(&self->store, group_at(groups, i + AHEAD));
        ((uint32_t *)into)[i] = (uint32_t)size_up_to(&self->store, group_at(groups, i), most);
    }
    return found;
}

BORROWING(keys, Object *self, args) {
    BORROWED(groups);
    unsigned most;
    if (!PyArg_ParseTuple(args, "y*I", groups, &most)) return NULL;
    if (!has_groups(self, groups) || !settled(self)) return NULL;
    size_t count = SIZE(*groups) / 4, total = 0, size;
    for (size_t i = 0; i < count; i++)
        if ((size = size_up_to(&self->store, group_at(groups, i), most)) <= most) total += size;
    uint8_t *into;
    PyObject *found = new_bytes(8 * total, &into);
    for (size_t i = 0; found && i < count; i++)
        if ((size = size_up_to(&self->store, group_at(groups, i), most)) <= most) {
            store_keys(&self->store, group_at(groups, i), (uint64_t *)into);
            into += 8 * size;
        }
    return found;
}

/* With its cut-off raised, and the counts of its cells. NULL after an error, or if it has none. */
static Large *table_of(Object *self, PyObject *args, uint32_t *counts) {
    Py_ssize_t group;
    if (!PyArg_ParseTuple(args, "n", &group) || !settled(self)) return NULL;
    if ((size_t)group >= self->count) return refuse(NO_GROUP), NULL;
    Large *large = self->store.bins ? store_large(&self->store, (size_t)group) : NULL;
    if (large) store_raise(&self->store, large, counts);
    return large;
}

static PyObject *table(Object *self, PyObject *args) {
    uint32_t counts[256];
    const Large *large = table_of(self, args, counts);
    if (!large) return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
    size_t bins = self->store.bins;
    PyObject *cells = PyByteArray_FromStringAndSize(NULL, (Py_ssize_t)bins);
    if (!cells) return NULL;
    uint8_t *restrict into = (uint8_t *)PyByteArray_AS_STRING(cells), cutoff = (uint8_t)cutoff_of(large);
    const uint8_t *restrict from = large->cells;
    for (size_t i = 0; i < bins; i++) into[i] = MAX(from[i], cutoff);
    return Py_BuildValue("Ni", cells, cutoff);
}

static PyObject *fit(Object *self, PyObject *args) {
    uint32_t counts[256];
    const Large *large = table_of(self, args, counts);
    if (!large) return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
    Fit found = fit_levels(counts, self->store.bins, cutoff_of(large));
    return Py_BuildValue("dd", found.count, found.error);
}

static PyObject *footprint(Object *self, PyObject *unused) {
    return PyLong_FromSize_t(self->store.arena.total - self->store.arena.left);
}

static PyMethodDef methods[] = {
    {"add", (PyCFunction)add, METH_VARARGS, NULL},
    {"fit", (PyCFunction)fit, METH_VARARGS, NULL},
    {"footprint", (PyCFunction)footprint, METH_NOARGS, NULL},
    {"grow", (PyCFunction)grow, METH_VARARGS, NULL},
    {"handed_back", (PyCFunction)handed_back, METH_VARARGS, NULL},
    {"keys", (PyCFunction)keys, METH_VARARGS, NULL},
    {"promote", (PyCFunction)promote, METH_VARARGS, NULL},
    {"sizes", (PyCFunction)sizes, METH_VARARGS, NULL},
    {"table", (PyCFunction)table, METH_VARARGS, NULL},
    {"take_in", (PyCFunction)take_in, METH_VARARGS, NULL},
    {NULL},
};

PyTypeObject StoreType = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "sketches.kernels._native.Store",
    .tp_basicsize = sizeof(Object),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = create,
    .tp_dealloc = (destructor)dealloc,
    .tp_methods = methods,
};
