/* The digitizer on an MPS2 board. Its first UART speaks the native protocol. */
#include "converter.h"
#include "flash.h"
#include "profile.h"
#include "sr_device.h"

#define LOADED_BYTES 24576
#define OUTBOX_BYTES 8192
#define INBOX_BYTES 1024 /* a power of two */
#define TICK_HZ 1000
#define SAMPLES_PER_TICK 256 /* at most. The analogue model keeps the time, and may run far faster than it. */

static sr_device device;
static int32_t delay[PROFILE_TRACES * PROFILE_PRE_SAMPLES];
static uint32_t numbers[PROFILE_RECORDS + 1];
static uint8_t loaded[LOADED_BYTES], outbox[OUTBOX_BYTES];

static volatile uint8_t inbox[INBOX_BYTES];
static volatile uint32_t bytes_heard, bytes_kept, samples_taken; /* written by interrupts */
static volatile uint32_t bytes_read;
static uint32_t bytes_sent;

/* A byte for which there is no room is lost, and its frame fails its CRC. */
void on_uart_received(void)
{
    UART0->interrupt = UART_RX_INTERRUPT;
    while (UART0->state & UART_RX_FULL) {
        const uint8_t byte = (uint8_t)UART0->data;
        if (bytes_kept - bytes_read < INBOX_BYTES)
            inbox[bytes_kept++ % INBOX_BYTES] = byte;
        bytes_heard++;
    }
}

/* A real converter would not wait for room, and would interrupt once for each sample. */
void on_timer(void)
{
    TIMER0->interrupt = 1;
    for (int i = 0; i < SAMPLES_PER_TICK && samples_taken != CONVERTER->offered && sr_ring_room(&device.ring); i++) {
        const volatile int32_t *counts = CONVERTER->counts[samples_taken++ % CONVERTER_SAMPLES];
        sr_device_sample(&device, counts[0], counts[1], counts[2]);
    }
}

static size_t receive(void *context, uint8_t *bytes, size_t most)
{
    size_t n = 0;
    (void)context;
    while (n < most && bytes_read != bytes_kept) {
        bytes[n++] = inbox[bytes_read % INBOX_BYTES];
        bytes_read++;
    }
    return n;
}

static size_t send(void *context, const uint8_t *bytes, size_t most)
{
    size_t n = 0;
    (void)context;
    while (n < most && !(UART0->state & UART_TX_FULL))
        UART0->data = bytes[n++];
    bytes_sent += n;
    return n;
}

static void set_gain(void *context, double gain)
{
    (void)context;
    CONVERTER->gain = gain;
}

static void report(void *context, sr_board_status *status)
{
    (void)context;
    status->amplifier_saturations = CONVERTER->amplifier_saturations;
    status->converter_saturations = CONVERTER->converter_saturations;
    status->finished = CONVERTER->finished;
}

static void start_peripherals(void)
{
    const uint32_t divider = CLOCK_HZ / PROFILE_BAUD;
    UART0->baud_divider = divider > UART_LEAST_DIVIDER ? divider : UART_LEAST_DIVIDER;
    UART0->control = UART_TX_ON | UART_RX_ON | UART_RX_INTERRUPT_ON;
    (void)UART0->data; /* under QEMU, only a read lets in the bytes that came before now */
    TIMER0->reload = CLOCK_HZ / TICK_HZ - 1;
    TIMER0->control = TIMER_ON | TIMER_INTERRUPT_ON;
    INTERRUPTS_ON = 1u << UART0_RX_LINE | 1u << TIMER0_LINE;
}

/* Tell the analogue model how far the firmware has got, so that the two can keep step. */
static void tell_progress(uint32_t samples, uint32_t bytes, uint32_t hang_ups)
{
    if (samples != CONVERTER->samples_done || bytes != CONVERTER->bytes_done)
        CONVERTER->stack_bytes = stack_used_bytes();
    for (int i = 0; i < SR_SETTINGS; i++)
        CONVERTER->settings[i] = device.recorder.settings[i];
    CONVERTER->capturing = (uint32_t)device.recorder.capturing;
    CONVERTER->bytes_sent = bytes_sent;
    __sync_synchronize();
    CONVERTER->samples_done = samples;
    CONVERTER->bytes_done = bytes;
    CONVERTER->hang_ups_done = hang_ups;
    CONVERTER->running = 1;
}

int main(void)
{
    static const sr_board board = {
        NULL, receive, send, FLASH_SECTOR_BYTES, flash_read, flash_program, flash_erase, set_gain, report,
    };
    const uint32_t most_loaded = LOADED_BYTES / (SR_COMPONENTS * PROFILE_COUNT_BYTES);
    sr_device_start(&device, &profile, &board, &(sr_memory){delay, numbers, loaded, most_loaded, outbox, OUTBOX_BYTES});
    start_peripherals();
    for (;;) {
        const uint32_t samples = samples_taken, bytes = bytes_heard, hang_ups = CONVERTER->hang_ups;
        if (hang_ups != CONVERTER->hang_ups_done)
            sr_device_hang_up(&device);
        sr_device_set_clock(&device, CONVERTER->start_ns);
        sr_device_poll(&device);
        if (sr_outbox_waiting(&device.link.outbox) > 0)
            continue;
        tell_progress(samples, bytes, hang_ups);
        if (samples == samples_taken && bytes == bytes_heard)
            __asm__ volatile("wfi"); /* until the next tick at the latest */
    }
}
