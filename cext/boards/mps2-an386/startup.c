/* From reset to main, and what a C library would otherwise give. */
#include <stddef.h>

#include "hardware.h"

#define PAINT 0x5AC3A53Cu /* in the words of the stack that have never been used */
#define CORE_VECTORS 16
#define SYSTEM_RESET (*(volatile uint32_t *)0xE000ED0C = 0x05FA0004)

extern uint32_t stack_bottom[], stack_top[], data_image[], data_start[], data_end[], bss_start[], bss_end[];

void reset(void)
{
    uint32_t *in_use;
    __asm__ volatile("mov %0, sp" : "=r"(in_use));
    for (volatile uint32_t *word = stack_bottom; word < in_use; word++)
        *word = PAINT;
    for (uint32_t *from = data_image, *to = data_start; to < data_end;)
        *to++ = *from++;
    for (uint32_t *word = bss_start; word < bss_end; word++)
        *word = 0;
    main();
    SYSTEM_RESET;
}

/* The records are safe in flash, so the best that a fault can do is to begin again. */
static void on_fault(void)
{
    SYSTEM_RESET;
}

static const struct {
    uint32_t *stack;
    void (*handlers[CORE_VECTORS + TIMER0_LINE])(void); /* from vector 1 */
} vectors __attribute__((section(".vectors"), used)) = {
    stack_top,
    {reset, on_fault, on_fault, [CORE_VECTORS + UART0_RX_LINE - 1] = on_uart_received,
     [CORE_VECTORS + TIMER0_LINE - 1] = on_timer},
};

uint32_t stack_used_bytes(void)
{
    const volatile uint32_t *word = stack_bottom;
    while (word < stack_top && *word == PAINT)
        word++;
    return (uint32_t)(stack_top - word) * sizeof *word;
}

/* A compiler may call these two even in freestanding code. */
void *memset(void *to, int byte, size_t n)
{
    for (volatile char *at = to; n > 0; n--)
        *at++ = (char)byte;
    return to;
}

void *memcpy(void *to, const void *from, size_t n)
{
    const char *source = from;
    for (volatile char *at = to; n > 0; n--)
        *at++ = *source++;
    return to;
}
