/* What is used of ARM's MPS2 board with the AN386 image: a Cortex-M4 at 25 MHz, with CMSDK peripherals. */
#ifndef HARDWARE_H
#define HARDWARE_H

#include <stdint.h>

#define CLOCK_HZ 25000000u

typedef struct {
    volatile uint32_t data, state, control, interrupt, baud_divider;
} uart;
#define UART0 ((uart *)0x40004000)
enum { UART_TX_FULL = 1, UART_RX_FULL = 2 };                          /* state */
enum { UART_TX_ON = 1, UART_RX_ON = 2, UART_RX_INTERRUPT_ON = 8 }; /* control */
enum { UART_RX_INTERRUPT = 2 };                                       /* write it to clear it */
#define UART_LEAST_DIVIDER 16

/* It counts down. */
typedef struct {
    volatile uint32_t control, value, reload, interrupt;
} timer;
#define TIMER0 ((timer *)0x40000000)
enum { TIMER_ON = 1, TIMER_INTERRUPT_ON = 8 };

#define INTERRUPTS_ON (*(volatile uint32_t *)0xE000E100)
enum { UART0_RX_LINE = 0, TIMER0_LINE = 8 };

/* The 16 MB of pseudo-static RAM stand in for what the board lacks: a converter, and then flash. */
#define CONVERTER_ADDRESS 0x21000000u
#define FLASH_ADDRESS 0x21100000u
#define FLASH_SECTOR_BYTES 4096

/* From startup.c */
uint32_t stack_used_bytes(void);

/* For the program to define */
int main(void);
void on_uart_received(void);
void on_timer(void);

#endif
