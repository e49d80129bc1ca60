#include "protocols/profibus/fdl.h"

#include <string.h>

enum {
    START_NO_DATA = 0x10,  /* SD1 */
    START_VARIABLE = 0x68, /* SD2 */
    START_FIXED = 0xA2,    /* SD3 */
    END = 0x16,
};

enum {
    VARIABLE_HEADER = 4,
    BODY_MIN = 3, /* two addresses and the frame control byte */
    BODY_FIXED = BODY_MIN + 8,
    BODY_MAX = 249,
    HAS_SAP = 0x80,
};

/* Longer than a character at the lowest bit rate, and shorter than any master's time-out. */
#define PAUSE (2 * MSEC)

static uint8_t checksum(const uint8_t *body, size_t size)
{
    uint8_t sum = 0;
    while (size--)
        sum += *body++;
    return sum;
}

static bool parse_body(const uint8_t *body, size_t size, struct telegram *telegram)
{
    const uint8_t *data = body + BODY_MIN;
    size_t saps = !!(body[0] & HAS_SAP) + !!(body[1] & HAS_SAP);

    if (body[size] != checksum(body, size) || body[size + 1] != END || size < BODY_MIN + saps)
        return false;
    *telegram = (struct telegram){
        .to = body[0] & ~HAS_SAP,
        .from = body[1] & ~HAS_SAP,
        .control = body[2],
        .to_sap = body[0] & HAS_SAP ? data[0] : FDL_NO_SAP,
        .from_sap = body[1] & HAS_SAP ? data[saps - 1] : FDL_NO_SAP,
        .data = data + saps,
        .size = size - BODY_MIN - saps,
    };
    return true;
}

int fdl_parse(const uint8_t *bytes, size_t count, struct telegram *telegram)
{
    size_t header = 1, body;

    if (count == 0)
        return FDL_INCOMPLETE;
    switch (bytes[0]) {
    case START_NO_DATA:
        body = BODY_MIN;
        break;
    case START_FIXED:
        body = BODY_FIXED;
        break;
    case START_VARIABLE:
        header = VARIABLE_HEADER;
        if (count < header)
            return FDL_INCOMPLETE;
        body = bytes[1];
        if (body < BODY_MIN || body > BODY_MAX || bytes[2] != body || bytes[3] != START_VARIABLE)
            return FDL_MALFORMED;
        break;
    default:
        return FDL_MALFORMED;
    }

    size_t length = header + body + FDL_TRAILER;
    if (count < length)
        return FDL_INCOMPLETE;
    return parse_body(bytes + header, body, telegram) ? (int)length : FDL_MALFORMED;
}

size_t fdl_build(const struct telegram *telegram, uint8_t *bytes)
{
    bool to_sap = telegram->to_sap != FDL_NO_SAP, from_sap = telegram->from_sap != FDL_NO_SAP;
    size_t size = BODY_MIN + to_sap + from_sap + telegram->size;
    uint8_t *next = bytes;

    if (size == BODY_MIN || size == BODY_FIXED) {
        *next++ = size == BODY_MIN ? START_NO_DATA : START_FIXED;
    } else {
        *next++ = START_VARIABLE;
        *next++ = size;
        *next++ = size;
        *next++ = START_VARIABLE;
    }

    uint8_t *body = next;
    *next++ = telegram->to | (to_sap ? HAS_SAP : 0);
    *next++ = telegram->from | (from_sap ? HAS_SAP : 0);
    *next++ = telegram->control;
    if (to_sap)
        *next++ = telegram->to_sap;
    if (from_sap)
        *next++ = telegram->from_sap;
    if (telegram->size)
        memcpy(next, telegram->data, telegram->size);
    body[size] = checksum(body, size);
    body[size + 1] = END;
    return (size_t)(body - bytes) + size + FDL_TRAILER;
}

static void discard(struct fdl_receiver *receiver, size_t count)
{
    receiver->count -= count;
    receiver->after_pause -= smaller(count, receiver->after_pause);
    memmove(receiver->bytes, receiver->bytes + count, receiver->count);
}

/* Drops noise from the front. A telegram that comes to light only after later bytes have arrived
 * goes too: its master has stopped waiting for the reply. */
static bool ends_telegram(struct fdl_receiver *receiver, struct telegram *telegram)
{
    for (;;) {
        int length = fdl_parse(receiver->bytes, receiver->count, telegram);
        if (length == FDL_INCOMPLETE)
            return false;
        if (length == (int)receiver->count)
            return true;
        discard(receiver, length == FDL_MALFORMED ? 1 : (size_t)length);
    }
}

/* On a real line, a pause ends a broken telegram. Ptys and USB adapters also pause within good
 * ones, so here it only marks a second place where a telegram may start. */
bool fdl_receive(struct fdl_receiver *receiver, uint8_t byte, usec now, struct telegram *telegram)
{
    if (now - receiver->last_byte_at >= PAUSE)
        receiver->after_pause = receiver->count;
    receiver->last_byte_at = now;
    receiver->bytes[receiver->count++] = byte;

    size_t fresh = receiver->count - receiver->after_pause;
    bool found =
        fdl_parse(receiver->bytes + receiver->after_pause, fresh, telegram) == (int)fresh ||
        ends_telegram(receiver, telegram);
    if (found)
        receiver->count = receiver->after_pause = 0;
    return found;
}
