/* Compile a function for each vector width, where the program can choose one as it loads.
 * With SR_ONE_WIDTH defined, there is only the plain one. */
#ifndef SR_WIDTHS_H
#define SR_WIDTHS_H

#include <stdint.h> /* which names the C library */

#if defined(__x86_64__) && defined(__GLIBC__) && __STDC_HOSTED__ && !defined(__clang__) && !defined(SR_ONE_WIDTH)
#define SR_EVERY_WIDTH __attribute__((target_clones("avx2", "default")))
#else
#define SR_EVERY_WIDTH
#endif

#endif
