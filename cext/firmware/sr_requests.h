/* The requests of the native protocol. See docs/protocol.md. Internal. */
#ifndef SR_REQUESTS_H
#define SR_REQUESTS_H

#include "sr_device.h"

enum {
    SR_IDENTIFY = 0x01,
    SR_CONFIGURE,
    SR_STATUS,
    SR_LIST,
    SR_FETCH,
    SR_MEASURE,
    SR_ACKNOWLEDGE,
    SR_STREAM,
    SR_TRIGGER,
    SR_LOAD,
    SR_SCAN,
    SR_REPLY = 0x80, /* added to a request's kind */
    SR_SAMPLES = 0xF0,
    SR_NAK = 0xFE,
    SR_ERROR = 0xFF,
};

/* Carry out a request, and leave the reply or the refusal in device->link.reply. */
void sr_answer(sr_device *device, const sr_frame *request);

#endif
