/* PROFIBUS telegrams (FDL, layer 2): their bytes, and finding them in a noisy stream. */
#pragma once

#include <stdbool.h>

#include "core/simtime.h"
#include "core/util.h"

enum {
    FDL_TELEGRAM_MAX = 255,
    FDL_TRAILER = 2, /* checksum and end delimiter */
    FDL_BROADCAST = 127,
    FDL_SHORT_ACK = 0xE5,
    FDL_NO_SAP = -1,
};

/* The frame control byte. */
enum {
    FC_FUNCTION = 0x0F,
    FC_COUNT_VALID = 0x10,
    FC_COUNT = 0x20,
    FC_REQUEST = 0x40,
};

enum fdl_request {
    FDL_SDN_LOW = 0x4, /* send data, with no reply */
    FDL_SDN_HIGH = 0x6,
    FDL_STATUS = 0x9,
    FDL_SRD_LOW = 0xC, /* send and request data */
    FDL_SRD_HIGH = 0xD,
};

enum fdl_response {
    FDL_OK = 0x0,
    FDL_NO_SERVICE = 0x3,
    FDL_DATA_LOW = 0x8,
    FDL_DATA_HIGH = 0xA, /* asks the master to read the diagnosis */
};

struct telegram {
    uint8_t to, from;
    uint8_t control;
    int to_sap, from_sap;
    const uint8_t *data;
    size_t size;
};

enum {
    FDL_INCOMPLETE = 0,
    FDL_MALFORMED = -1,
};

/* Gives the length of the telegram at the start of bytes, which it then points into, or one of the
 * above. Tokens and short acknowledgements count as malformed: no slave has a use for them. */
int fdl_parse(const uint8_t *bytes, size_t count, struct telegram *telegram);
/* Gives the length. bytes has room for FDL_TELEGRAM_MAX. */
size_t fdl_build(const struct telegram *telegram, uint8_t *bytes);

struct fdl_receiver {
    uint8_t bytes[FDL_TELEGRAM_MAX];
    size_t count;
    size_t after_pause; /* where the bytes since the line was last idle begin */
    usec last_byte_at;
};

/* True if this byte ends a telegram, which holds until the next call. */
bool fdl_receive(struct fdl_receiver *receiver, uint8_t byte, usec now, struct telegram *telegram);
