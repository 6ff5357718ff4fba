#include "sr_requests.h"

#include "sr_bytes.h"

#define DESCRIPTION_HEADER 8 /* size and CRC */
#define DESCRIPTION_CHUNK 256
#define SETTING_BYTES 9
#define WINDOW_BYTES 28
#define LIST_PAGE 8
#define MAX_ONSETS 64
#define REASON_BYTES 400
#define FETCH_CHUNK 16
#define LOADED_NUMBER UINT32_MAX /* of the record that Load has injected */
#define UNIT_WEIGHT ((int32_t)1 << SR_COEFF_BITS)

typedef enum { DONE, WRONG_VERSION, UNKNOWN_REQUEST, BAD_ARGUMENT, NO_SUCH_RECORD, NOT_NOW } outcome;

/* One request on its way to a reply. A handler writes to `out` or to `why`, which share their bytes. */
typedef struct {
    sr_device *device;
    const uint8_t *in, *end;
    uint8_t *out;
    sr_text why;
} exchange;

static uint32_t unread(const exchange *x)
{
    return (uint32_t)(x->end - x->in);
}

static outcome refuse(exchange *x, outcome code, const char *reason)
{
    sr_text_string(&x->why, reason);
    return code;
}

static outcome refuse_number(exchange *x, outcome code, const char *before, uint32_t number, const char *after)
{
    sr_text_string(&x->why, before);
    sr_text_whole(&x->why, number);
    return refuse(x, code, after);
}

static outcome no_such_record(exchange *x, uint32_t number)
{
    return refuse_number(x, NO_SUCH_RECORD, "record ", number, " is not in the store");
}

static void stop_stream(sr_link *link)
{
    link->streaming = 0;
    link->streamed = 0;
    sr_outbox_clear(&link->outbox);
}

static outcome identify(exchange *x)
{
    sr_text text = {.kept = x->out + DESCRIPTION_HEADER, .from = sr_get_u32(&x->in), .room = DESCRIPTION_CHUNK};
    stop_stream(&x->device->link); /* a host that has just arrived does not want its predecessor's */
    sr_settings_describe(x->device->profile, x->device->recorder.settings, &text);
    sr_put(&x->out, text.length, 4);
    sr_put(&x->out, text.crc, 4);
    x->out += text.size;
    return DONE;
}

static outcome configure(exchange *x)
{
    sr_recorder *recorder = &x->device->recorder;
    double settings[SR_SETTINGS];
    int sets_gain = 0;
    if (unread(x) % SETTING_BYTES != 0)
        return refuse(x, BAD_ARGUMENT, "each setting takes 9 bytes");
    for (int i = 0; i < SR_SETTINGS; i++)
        settings[i] = recorder->settings[i];
    while (unread(x) > 0) {
        const uint32_t number = *x->in++, which = number - 1;
        const sr_double given = {.bits = sr_get(&x->in, 8)};
        if (which >= SR_SETTINGS)
            return refuse_number(x, BAD_ARGUMENT, "setting ", number, " is not known");
        settings[which] = which == SR_ENABLED ? given.value != 0 : given.value;
        sets_gain |= which == SR_GAIN;
    }
    if (sets_gain && recorder->capturing)
        return refuse(x, NOT_NOW, "a record is under way; change the gain when it has ended");
    if (!sr_settings_check(settings, &x->why))
        return BAD_ARGUMENT;
    sr_recorder_configure(recorder, settings);
    return DONE;
}

static outcome status(exchange *x)
{
    const sr_device *device = x->device;
    const sr_recorder *recorder = &device->recorder;
    sr_board_status board = {0};
    device->board->report(device->board->context, &board);
    sr_put(&x->out, (uint64_t)sr_recorder_time_ns(recorder, recorder->samples), 8);
    sr_put(&x->out, recorder->samples, 8);
    sr_put(&x->out, recorder->store.held, 4);
    sr_put(&x->out, device->profile->records, 4);
    sr_put(&x->out, recorder->triggers, 4);
    sr_put(&x->out, recorder->records_lost, 4);
    sr_put(&x->out, board.amplifier_saturations, 8);
    sr_put(&x->out, board.converter_saturations + recorder->analyser_saturations, 8);
    *x->out++ = (uint8_t)sr_recorder_armed(recorder);
    *x->out++ = (uint8_t)recorder->capturing;
    *x->out++ = board.finished && !recorder->capturing;
    sr_put(&x->out, recorder->missed, 8);
    sr_put(&x->out, device->memory.most_loaded, 4);
    return DONE;
}

static outcome list(exchange *x)
{
    const sr_store *store = &x->device->recorder.store;
    sr_record_info info = {.number = sr_get_u32(&x->in)};
    uint8_t *count = x->out++;
    for (*count = 0; *count < LIST_PAGE; ++*count) {
        const uint32_t slot = sr_store_after(store, info.number);
        if (slot == SR_NO_SLOT)
            break;
        sr_store_info(store, slot, &info);
        sr_put_info(&x->out, &info);
    }
    return DONE;
}

static outcome fetch(exchange *x)
{
    const sr_store *store = &x->device->recorder.store;
    const uint32_t traces = sr_traces(store->profile), width = sr_count_bytes(store->profile);
    const uint32_t number = sr_get_u32(&x->in), first = sr_get_u32(&x->in), samples = (uint32_t)sr_get(&x->in, 2);
    const uint32_t slot = sr_store_find(store, number);
    int32_t counts[SR_MAX_TRACES * FETCH_CHUNK];
    sr_record_info info;
    if (slot == SR_NO_SLOT)
        return no_such_record(x, number);
    sr_store_info(store, slot, &info);
    if ((uint64_t)first + samples > info.samples || samples * traces * width > SR_MAX_PAYLOAD)
        return refuse(x, BAD_ARGUMENT, "the samples must lie in the record and fit one frame");
    for (uint32_t done = 0; done < samples; done += FETCH_CHUNK) {
        const uint32_t n = samples - done < FETCH_CHUNK ? samples - done : FETCH_CHUNK;
        sr_store_read(store, slot, first + done, n, traces, counts, FETCH_CHUNK);
        for (uint32_t i = 0; i < n; i++)
            for (uint32_t t = 0; t < traces; t++)
                sr_put(&x->out, (uint32_t)counts[t * FETCH_CHUNK + i], width);
    }
    return DONE;
}

/* A record in the store, or the loaded samples if its slot is SR_NO_SLOT. */
typedef struct {
    sr_device *device;
    uint32_t slot;
} subject;

static void read_subject(const void *context, uint32_t first, uint32_t n, int32_t counts[3][SR_MEASURE_CHUNK])
{
    const subject *s = context;
    const uint32_t width = sr_count_bytes(s->device->profile);
    if (s->slot != SR_NO_SLOT) {
        sr_store_read(&s->device->recorder.store, s->slot, first, n, SR_COMPONENTS, (int32_t *)counts, SR_MEASURE_CHUNK);
        return;
    }
    const uint8_t *cursor = s->device->memory.loaded + first * SR_COMPONENTS * width;
    for (uint32_t i = 0; i < n; i++)
        for (int c = 0; c < SR_COMPONENTS; c++)
            counts[c][i] = sr_signed((uint32_t)sr_get(&cursor, width), 8 * width);
}

static void keep_up(const void *context)
{
    sr_device_keep_up(((const subject *)context)->device);
}

static sr_window get_window(const uint8_t **cursor)
{
    sr_window window;
    window.start = sr_get_u32(cursor);
    window.length = sr_get_u32(cursor);
    window.taper = sr_get_u32(cursor);
    window.noise_length = sr_get_u32(cursor);
    for (int c = 0; c < SR_COMPONENTS; c++)
        window.weight[c] = (int32_t)sr_get_u32(cursor);
    return window;
}

static int fits(const sr_window *window, uint32_t samples)
{
    for (int c = 0; c < SR_COMPONENTS; c++)
        if (window->weight[c] < -UNIT_WEIGHT || window->weight[c] > UNIT_WEIGHT)
            return 0;
    const int inside = (uint64_t)window->start + window->length <= samples && window->noise_length <= samples;
    return inside && window->length > 0 && window->taper <= window->length;
}

/* A record is too short for its energy to fill 96 bits. */
static void put_energy(uint8_t **cursor, sr_u128 energy)
{
    sr_put(cursor, energy.low, 8);
    sr_put(cursor, energy.high, 4);
}

static void put_measurement(uint8_t **cursor, const sr_window *window, const sr_measurement *m, uint32_t bands)
{
    sr_put(cursor, window->start, 4);
    sr_put(cursor, window->length, 4);
    sr_put(cursor, window->taper, 4);
    sr_put(cursor, window->noise_length, 4);
    for (int c = 0; c < SR_COMPONENTS; c++)
        sr_put(cursor, (uint32_t)window->weight[c], 4);
    sr_put(cursor, m->noise_samples, 4);
    sr_put(cursor, m->clipped, 4);
    sr_put(cursor, m->saturations, 4);
    sr_put(cursor, bands, 1);
    for (uint32_t b = 0; b < bands; b++) {
        sr_put(cursor, m->peak_to_peak[b], 4);
        sr_put(cursor, m->duration[b], 4);
        put_energy(cursor, m->energy[b]);
        put_energy(cursor, m->noise_energy[b]);
    }
}

static outcome measure(exchange *x)
{
    sr_device *device = x->device;
    const sr_profile *profile = device->profile;
    const uint32_t number = sr_get_u32(&x->in);
    const int own_window = unread(x) == 0, loaded = number == LOADED_NUMBER && !own_window;
    const subject s = {device, loaded ? SR_NO_SLOT : sr_store_find(&device->recorder.store, number)};
    const sr_source source = {read_subject, keep_up, &s, profile->bits, profile->clip_low, profile->clip_high};
    sr_record_info info = {.samples = device->link.loaded};
    sr_measurement result;
    if (!loaded && s.slot == SR_NO_SLOT)
        return no_such_record(x, number);
    if (!loaded)
        sr_store_info(&device->recorder.store, s.slot, &info);
    if (!own_window && unread(x) < WINDOW_BYTES)
        return refuse(x, BAD_ARGUMENT, "a window takes 28 bytes");
    const sr_window window = own_window ? profile->p_window : get_window(&x->in);
    if (!fits(&window, info.samples))
        return refuse_number(x, BAD_ARGUMENT, "the window does not fit a record of ", info.samples,
                             " samples; keep the window and noise span inside the record, the taper inside the "
                             "window and the weights from -1 to 1");
    sr_measure_source(&profile->bank, device->path, &source, &window, &result);
    put_measurement(&x->out, &window, &result, profile->bank.bands);
    return DONE;
}

static outcome acknowledge(exchange *x)
{
    sr_store *store = &x->device->recorder.store;
    const uint32_t number = sr_get_u32(&x->in), crc = sr_get_u32(&x->in), slot = sr_store_find(store, number);
    sr_record_info info;
    if (slot == SR_NO_SLOT)
        return DONE;
    sr_store_info(store, slot, &info);
    if (info.crc != crc)
        return refuse_number(x, BAD_ARGUMENT, "the CRC is not that of record ", number, ", which is kept");
    sr_store_remove(store, slot);
    return DONE;
}

static outcome stream(exchange *x)
{
    if (*x->in)
        x->device->link.streaming = 1;
    else
        stop_stream(&x->device->link);
    return DONE;
}

static outcome trigger(exchange *x)
{
    if (!sr_recorder_trigger(&x->device->recorder))
        return refuse(x, NOT_NOW, "a record is under way, or the delay memory is not yet full");
    sr_put(&x->out, x->device->recorder.triggers, 4);
    return DONE;
}

static outcome load(exchange *x)
{
    sr_device *device = x->device;
    const uint32_t width = SR_COMPONENTS * sr_count_bytes(device->profile), most = device->memory.most_loaded;
    const uint32_t first = sr_get_u32(&x->in), samples = unread(x) / width;
    if (unread(x) % width != 0 || first > device->link.loaded || first + samples > most)
        return refuse_number(x, BAD_ARGUMENT, "load up to ", most, " whole samples, in order");
    for (uint8_t *to = device->memory.loaded + first * width; unread(x) > 0;)
        *to++ = *x->in++;
    device->link.loaded = first + samples;
    return DONE;
}

static outcome scan(exchange *x)
{
    sr_device *device = x->device;
    const subject loaded = {device, SR_NO_SLOT};
    const uint32_t samples = device->link.loaded;
    sr_trigger_state state = {0};
    int32_t counts[SR_COMPONENTS][SR_MEASURE_CHUNK];
    uint8_t *onsets = x->out++;
    *onsets = 0;
    for (uint32_t done = 0; done < samples && *onsets < MAX_ONSETS;) {
        const uint32_t n = samples - done < SR_MEASURE_CHUNK ? samples - done : SR_MEASURE_CHUNK;
        sr_device_keep_up(device);
        read_subject(&loaded, done, n, counts);
        const uint32_t quiet = (uint32_t)sr_trigger_run(&device->recorder.trigger_config, &state, counts[0], n);
        done += quiet;
        if (quiet < n) {
            sr_put(&x->out, done++, 4);
            ++*onsets;
        }
    }
    return DONE;
}

/* A handler may read its least bytes without looking. Bytes after those that it knows are ignored. */
static const struct {
    outcome (*handle)(exchange *);
    uint32_t least_bytes;
} requests[] = {
    [SR_IDENTIFY] = {identify, 4},
    [SR_CONFIGURE] = {configure, 0},
    [SR_STATUS] = {status, 0},
    [SR_LIST] = {list, 4},
    [SR_FETCH] = {fetch, 10},
    [SR_MEASURE] = {measure, 4},
    [SR_ACKNOWLEDGE] = {acknowledge, 8},
    [SR_STREAM] = {stream, 1},
    [SR_TRIGGER] = {trigger, 0},
    [SR_LOAD] = {load, 4},
    [SR_SCAN] = {scan, 0},
};

static outcome dispatch(exchange *x, const sr_frame *request)
{
    if (request->version != SR_PROTOCOL_VERSION)
        return refuse_number(x, WRONG_VERSION, "this device speaks protocol version ", SR_PROTOCOL_VERSION, "");
    if (request->kind >= sizeof requests / sizeof *requests || !requests[request->kind].handle)
        return refuse_number(x, UNKNOWN_REQUEST, "request ", request->kind, " is not known");
    if (request->size < requests[request->kind].least_bytes)
        return refuse_number(x, BAD_ARGUMENT, "this request takes ", requests[request->kind].least_bytes, " bytes");
    return requests[request->kind].handle(x);
}

void sr_answer(sr_device *device, const sr_frame *request)
{
    uint8_t *payload = device->link.reply_payload;
    exchange x = {device, request->payload, request->payload + request->size, payload, {0}};
    x.why = (sr_text){.kept = payload + 1, .room = REASON_BYTES};
    const outcome code = dispatch(&x, request);
    device->link.reply = (sr_frame){
        .version = SR_PROTOCOL_VERSION,
        .kind = code == DONE ? request->kind | SR_REPLY : SR_ERROR,
        .sequence = request->sequence,
        .payload = payload,
        .size = code == DONE ? (uint32_t)(x.out - payload) : 1 + x.why.size,
    };
    if (code != DONE)
        payload[0] = (uint8_t)code;
}
