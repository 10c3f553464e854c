/* Putting labels, and groups by their labels, in order. */
#ifndef SKETCHES_ORDERING_H
#define SKETCHES_ORDERING_H

#include "common.h"

/* Label i lies between the 64-bit offsets i and i + 1, which ascend. False if memory runs out. */
bool sort_labels(const uint8_t *data, const uint8_t *offsets, size_t count, uint32_t *order);

#endif
