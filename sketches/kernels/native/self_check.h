/* A fixed task for the vector path in use, whose answer is known. It has no Python definition. */
#ifndef SKETCHES_SELF_CHECK_H
#define SKETCHES_SELF_CHECK_H

#include "common.h"

/* A hash of what each loop of the path makes of fixed inputs, or 0 if there is no memory. */
uint64_t self_check(void);

#endif
