/* The knee of a source spectrum, on logarithmic axes. It is host code. */
#ifndef SOFT_STEP_H
#define SOFT_STEP_H

#include <stddef.h>

/* For each of n values z: ln(1 + e^z), and its slope 1 / (1 + e^-z). Neither overflows. */
void soft_step(const double *z, size_t n, double *value, double *slope);

#endif
