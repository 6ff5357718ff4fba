/* Count the firmware's instructions on the MPS2 board. Under `qemu -icount shift=0`, a tick is 40 of them.
 * Each line of the output is a name and a count. */
#include "flash.h"
#include "profile.h"
#include "sr_bytes.h"
#include "sr_requests.h"

#define INSTRUCTIONS_PER_TICK 40
#define BANK_SAMPLES 4096
#define SECONDS 40
#define EARTHQUAKE_S 10

static sr_device device;
static int32_t delay[PROFILE_TRACES * PROFILE_PRE_SAMPLES], noise[BANK_SAMPLES];
static uint32_t numbers[PROFILE_RECORDS + 1], began;
static uint8_t loaded[16], outbox[8192], line[4096];
static sr_outbox request = {line, sizeof line, 0, 0};

void on_uart_received(void) {}
void on_timer(void) {}

static void start_counting(void)
{
    began = TIMER0->value;
}

static uint32_t counted(void)
{
    return (began - TIMER0->value) * INSTRUCTIONS_PER_TICK;
}

static void print(const char *name, uint32_t count)
{
    uint8_t bytes[64];
    sr_text text = {.kept = bytes, .room = sizeof bytes};
    sr_text_string(&text, name);
    sr_text_whole(&text, count);
    sr_text_char(&text, '\n');
    for (uint32_t i = 0; i < text.size; i++) {
        while (UART0->state & UART_TX_FULL)
            ;
        UART0->data = bytes[i];
    }
}

static size_t receive(void *context, uint8_t *bytes, size_t most)
{
    size_t n = 0;
    (void)context;
    while (n < most && sr_outbox_waiting(&request))
        bytes[n++] = line[request.sent++ % sizeof line];
    return n;
}

/* As costly as a UART, without the output. */
static size_t send(void *context, const uint8_t *bytes, size_t most)
{
    static volatile uint8_t data;
    (void)context;
    for (size_t n = 0; n < most && !(UART0->state & UART_TX_FULL); n++)
        data = bytes[n];
    return (void)data, most;
}

static void set_gain(void *context, double gain)
{
    (void)context, (void)gain;
}

static uint32_t ask(uint8_t kind, uint32_t size, uint32_t a, uint32_t b, uint32_t c)
{
    const uint32_t payload[] = {a, b, c};
    sr_outbox_add(&request, &(sr_frame){SR_PROTOCOL_VERSION, kind, kind, (const uint8_t *)payload, size, 0}, 0);
    start_counting();
    sr_device_poll(&device);
    return device.link.reply.kind == (kind | SR_REPLY) ? counted() : 0;
}

static uint32_t bank(void)
{
    static sr_bank_state state;
    state = (sr_bank_state){0};
    start_counting();
    sr_bank_counts(&profile.bank, &state, sr_bank_portable, noise, BANK_SAMPLES, profile.bits, NULL);
    return counted();
}

/* With a stream, a trigger and a record, and a poll after every sample. */
static uint32_t busiest_second(void)
{
    uint32_t most = 0;
    for (uint32_t second = 0, at = 0; second < SECONDS; second++) {
        const int quieter = second == EARTHQUAKE_S ? 0 : profile.bits - 2;
        start_counting();
        for (int i = 0; i < (int)profile.rate_hz; i++, at++) {
            const int32_t count = noise[at % BANK_SAMPLES] >> quieter;
            sr_device_sample(&device, count, count, count);
            sr_device_poll(&device);
        }
        const uint32_t instructions = counted();
        most = instructions > most ? instructions : most;
    }
    return most;
}

int main(void)
{
    static const sr_board board = {
        NULL, receive, send, FLASH_SECTOR_BYTES, flash_read, flash_program, flash_erase, set_gain, NULL,
    };
    UART0->baud_divider = UART_LEAST_DIVIDER;
    UART0->control = UART_TX_ON;
    TIMER0->reload = UINT32_MAX;
    TIMER0->control = TIMER_ON;
    for (uint32_t i = 0, chance = 1; i < BANK_SAMPLES; i++)
        noise[i] = (int32_t)(chance = chance * 1664525 + 1013904223) >> (32 - profile.bits);
    print("bank_samples ", BANK_SAMPLES);
    print("bank ", bank());

    sr_device_start(&device, &profile, &board, &(sr_memory){delay, numbers, loaded, 1, outbox, sizeof outbox});
    ask(SR_STREAM, 1, 1, 0, 0);
    print("second ", busiest_second());
    print("measure ", ask(SR_MEASURE, 4, 1, 0, 0));
    print("fetch ", ask(SR_FETCH, 10, 1, 0, SR_MAX_PAYLOAD / (PROFILE_TRACES * PROFILE_COUNT_BYTES)));
    return 0;
}
