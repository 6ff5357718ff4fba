/* What a three-component firmware would hold, so that a cross-compiled build shows its size.
 * The delay memory's cells and the records are left out: they depend on the profile. */
#include "sr_delay.h"
#include "sr_measure.h"
#include "sr_trigger.h"

sr_bank_coeffs coeffs;
sr_bank_state banks[3];
sr_trigger_config trigger_config;
sr_trigger_state trigger;
sr_delay delays[3];
sr_measurement measurement;

/* A compiler may call these two even in freestanding code. */
void *memset(void *to, int byte, size_t n)
{
    while (n--)
        ((volatile char *)to)[n] = (char)byte;
    return to;
}

void *memcpy(void *to, const void *from, size_t n)
{
    while (n--)
        ((volatile char *)to)[n] = ((const char *)from)[n];
    return to;
}
