# The whole firmware, on the board whose line and flash are memory. It is part of core.pyx.

from libc.stdint cimport int64_t, uint8_t


cdef extern from "memory_board.h" nogil:
    enum: SR_SETTINGS, SR_MAX_CHANNELS, SR_MAX_LOADED, SR_COMPONENTS
    const uint32_t SR_NO_SLOT

    ctypedef struct sr_profile:
        const char *description
        double settings[SR_SETTINGS]
        double rate_hz
        uint64_t period_ns, period_remainder, period_divisor
        int32_t bits, clip_low, clip_high, trigger_floor
        uint32_t pre_samples, record_samples, records, stream_batch
        sr_window p_window
        sr_bank_coeffs bank
        uint32_t channels
        sr_cascade_coeffs analyser[SR_MAX_CHANNELS]

    ctypedef struct sr_board_status:
        uint64_t amplifier_saturations, converter_saturations
        uint32_t finished

    ctypedef struct sr_record_info:
        uint32_t number
        int64_t start_ns
        uint32_t samples, trigger
        double gain
        uint32_t crc

    ctypedef struct sr_store:
        pass

    ctypedef struct sr_recorder:
        sr_store store
        double settings[SR_SETTINGS]
        uint64_t samples
        uint32_t triggers, records_lost
        int capturing

    ctypedef struct sr_outbox:
        pass

    ctypedef struct sr_link:
        sr_outbox outbox

    ctypedef struct sr_device:
        sr_recorder recorder
        sr_link link

    ctypedef struct memory_board:
        sr_device device
        sr_board_status status

    memory_board *memory_board_new(const sr_profile *, uint32_t, uint32_t, uint32_t)
    void memory_board_free(memory_board *)
    void memory_board_sample(memory_board *, const int32_t *, size_t, size_t)
    void memory_board_write(memory_board *, const uint8_t *, size_t)
    size_t memory_board_read(memory_board *, uint8_t *, size_t)

    void sr_device_set_clock(sr_device *, int64_t)
    void sr_device_hang_up(sr_device *)
    uint32_t sr_outbox_waiting(const sr_outbox *)
    void sr_recorder_flush(sr_recorder *)
    int sr_recorder_trigger(sr_recorder *)
    uint32_t sr_store_after(const sr_store *, uint32_t)
    void sr_store_info(const sr_store *, uint32_t, sr_record_info *)
    void sr_store_read(const sr_store *, uint32_t, uint32_t, uint32_t, uint32_t, int32_t *, size_t)
    void sr_store_remove(sr_store *, uint32_t)


cdef uint32_t SECTOR_BYTES = 4096, OUTBOX_BYTES = 1 << 17


cdef class Firmware:
    """It keeps the GIL, since a server's thread and its owner's may both reach one device."""

    cdef object table  # which owns the description
    cdef sr_profile profile
    cdef memory_board *board

    def __init__(self, table, int64_t start_ns):
        memory_board_free(self.board)
        self.board = NULL
        self.table = table
        self.profile = table
        self.board = memory_board_new(&self.profile, SECTOR_BYTES, SR_MAX_LOADED, OUTBOX_BYTES)
        if self.board == NULL:
            raise MemoryError("there is no memory for the record store")
        self.set_clock(start_ns)

    def __dealloc__(self):
        memory_board_free(self.board)

    @property
    def samples(self):
        return self.board.device.recorder.samples

    @property
    def triggers(self):
        return self.board.device.recorder.triggers

    @property
    def lost(self):
        return self.board.device.recorder.records_lost

    @property
    def capturing(self):
        return bool(self.board.device.recorder.capturing)

    @property
    def settings(self):
        return tuple(self.board.device.recorder.settings)

    @property
    def unsent(self):
        return sr_outbox_waiting(&self.board.device.link.outbox)

    def set_clock(self, int64_t start_ns):
        sr_device_set_clock(&self.board.device, start_ns)

    def feed(self, const int32_t[:, ::1] counts):
        if counts.shape[0] != SR_COMPONENTS:
            raise ValueError("counts must be shaped (3, samples)")
        if counts.shape[1]:
            memory_board_sample(self.board, &counts[0, 0], counts.shape[1], counts.shape[1])

    def force_trigger(self):
        sr_recorder_trigger(&self.board.device.recorder)

    def flush(self):
        sr_recorder_flush(&self.board.device.recorder)

    def receive(self, bytes data, status):
        self.board.status = sr_board_status(status[0], status[1], status[2])
        memory_board_write(self.board, data, len(data))

    def transmit(self):
        cdef bytearray data = bytearray(self.unsent)
        return bytes(data[: memory_board_read(self.board, data, len(data))])

    def hang_up(self):
        sr_device_hang_up(&self.board.device)

    def stored(self, bint remove):
        """The description and the counts of each record, oldest first."""
        cdef sr_store *store = &self.board.device.recorder.store
        cdef uint32_t traces = SR_COMPONENTS + self.profile.channels, slot = sr_store_after(store, 0)
        cdef sr_record_info info
        cdef int32_t[:, ::1] rows
        records = []
        while slot != SR_NO_SLOT:
            sr_store_info(store, slot, &info)
            rows = counts = np.empty((traces, info.samples), np.int32)
            sr_store_read(store, slot, 0, info.samples, traces, &rows[0, 0], info.samples)
            records.append((info, counts))
            if remove:
                sr_store_remove(store, slot)
            slot = sr_store_after(store, info.number)
        return records
