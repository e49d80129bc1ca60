#include <string.h>

#include "protocols/canopen/node.h"

enum {
    BLOCK_SEGMENTS_MAX = 127
};

/* CRC-16 with the polynomial 1021h, starting from 0. */
static uint16_t crc_of(const uint8_t *bytes, size_t count)
{
    unsigned crc = 0;

    for (size_t i = 0; i < count; i++) {
        crc ^= (unsigned)bytes[i] << 8;
        for (int bit = 0; bit < 8; bit++)
            crc = (crc << 1 ^ (crc & 0x8000 ? 0x1021 : 0)) & 0xFFFF;
    }
    return (uint16_t)crc;
}

bool sdo_is_block_segment(const struct sdo *sdo, const struct frame *frame, bool request)
{
    /* An abort looks like a last segment with the number 0, which no segment has. */
    return sdo->state == (request ? SDO_BLOCK_RECEIVING : SDO_BLOCK_SENDING) &&
           frame->data[0] != SDO_ABORT << 5;
}

bool sdo_continues_block(const struct sdo *sdo, const struct frame *request)
{
    unsigned specifier = sdo_specifier(request);

    return sdo_is_block_segment(sdo, request, true) ||
           ((specifier == SDO_BLOCK_UPLOAD || specifier == SDO_BLOCK_DOWNLOAD) &&
            sdo_block_step(request) != BLOCK_INITIATE);
}

static void begin_download(struct node *node, const struct frame *request)
{
    struct sdo *sdo = &node->sdo;

    sdo->sized = request->data[0] & BLOCK_SIZED;
    sdo->has_crc = request->data[0] & BLOCK_HAS_CRC;
    sdo->sequence = 0;
    if (sdo_begin_download(node, SDO_BLOCK_RECEIVING, request))
        sdo_respond_initiate(node, SDO_BLOCK_DOWNLOADED << 5 | BLOCK_HAS_CRC, BLOCK_SEGMENTS_MAX);
}

/* After a gap the rest of the block is passed over, and its acknowledgement asks for it again. */
static void receive_segment(struct node *node, const struct frame *request)
{
    struct sdo *sdo = &node->sdo;
    unsigned number = request->data[0] & BLOCK_SEQUENCE;
    bool last = request->data[0] & BLOCK_LAST;

    if (!number) {
        sdo_abort(node, ABORT_SEQUENCE);
        return;
    }
    if (number == sdo->sequence + 1u) {
        if (sdo_refused(node, sdo->done > sdo->size ? ACCESS_TOO_LONG : ACCESS_OK))
            return;
        memcpy(sdo->buffer + sdo->done, request->data + 1, SDO_SEGMENT_BYTES);
        sdo->done += SDO_SEGMENT_BYTES;
        sdo->sequence++;
        if (last)
            sdo->state = SDO_BLOCK_RECEIVED;
    }
    if (last || number == BLOCK_SEGMENTS_MAX) {
        struct frame answer = {.data = {SDO_BLOCK_DOWNLOADED << 5 | BLOCK_ACKNOWLEDGE,
                                        sdo->sequence, BLOCK_SEGMENTS_MAX}};
        sdo->sequence = 0;
        sdo_respond(node, &answer);
    } else if (node->quirks.sdo_timeout) {
        sdo->deadline = node->device->now + node->quirks.sdo_timeout;
    }
}

static void end_download(struct node *node, const struct frame *request)
{
    struct sdo *sdo = &node->sdo;

    sdo->done -= request->data[0] >> 2 & 7; /* the last segment's padding */
    if (sdo->done > sdo->size)
        sdo_refused(node, ACCESS_TOO_LONG);
    else if (sdo->has_crc && get_le(request->data + 1, 2) != crc_of(sdo->buffer, sdo->done))
        sdo_abort(node, ABORT_CRC);
    else if (sdo_finish_download(node))
        sdo_respond(node, &(struct frame){.data = {SDO_BLOCK_DOWNLOADED << 5 | BLOCK_END}});
}

static bool take_block_size(struct node *node, uint8_t segments)
{
    bool valid = segments >= 1 && segments <= BLOCK_SEGMENTS_MAX;

    node->sdo.block_size = segments;
    if (!valid)
        sdo_abort(node, ABORT_BLOCK_SIZE);
    return valid;
}

static void begin_upload(struct node *node, const struct frame *request)
{
    struct sdo *sdo = &node->sdo;
    uint8_t threshold = request->data[5]; /* up to which the client takes another protocol too */

    if (!take_block_size(node, request->data[4]) || !sdo_begin_upload(node))
        return;
    if (threshold && sdo->size <= threshold) {
        sdo_offer_upload(node);
        return;
    }
    sdo->state = SDO_BLOCK_OFFERED;
    sdo->has_crc = request->data[0] & BLOCK_HAS_CRC;
    sdo_respond_initiate(node, SDO_BLOCK_UPLOADED << 5 | BLOCK_HAS_CRC | BLOCK_SIZED,
                         (uint32_t)sdo->size);
}

static void send_block(struct node *node)
{
    struct sdo *sdo = &node->sdo;
    bool last = false;

    sdo->state = SDO_BLOCK_SENDING;
    sdo->sequence = 0;
    for (size_t at = sdo->done; !last && sdo->sequence < sdo->block_size; at += SDO_SEGMENT_BYTES) {
        last = sdo->size - at <= SDO_SEGMENT_BYTES;
        struct frame segment = {.data = {++sdo->sequence | (last ? BLOCK_LAST : 0)}};
        memcpy(segment.data + 1, sdo->buffer + at, smaller(sdo->size - at, SDO_SEGMENT_BYTES));
        sdo_respond(node, &segment);
    }
}

static void take_acknowledgement(struct node *node, const struct frame *request)
{
    struct sdo *sdo = &node->sdo;
    size_t received = request->data[1];

    if (received > sdo->sequence) {
        sdo_abort(node, ABORT_SEQUENCE);
        return;
    }
    sdo->done += received * SDO_SEGMENT_BYTES;
    if (received && sdo->done >= sdo->size) {
        struct frame end = {
            .data = {SDO_BLOCK_UPLOADED << 5 | (sdo->done - sdo->size) << 2 | BLOCK_END}};
        put_le(end.data + 1, 2, sdo->has_crc ? crc_of(sdo->buffer, sdo->size) : 0);
        sdo->state = SDO_BLOCK_SENT;
        sdo_respond(node, &end);
    } else if (take_block_size(node, request->data[2])) {
        send_block(node);
    }
}

void sdo_block_serve(struct node *node, const struct frame *request)
{
    enum sdo_state state = node->sdo.state;
    enum block_step step = sdo_block_step(request);
    bool downloads = sdo_specifier(request) == SDO_BLOCK_DOWNLOAD;

    if (state == SDO_BLOCK_RECEIVING)
        receive_segment(node, request);
    else if (step == BLOCK_INITIATE)
        (downloads ? begin_download : begin_upload)(node, request);
    else if (state == SDO_BLOCK_RECEIVED && downloads)
        end_download(node, request);
    else if (state == SDO_BLOCK_OFFERED && step == BLOCK_START)
        send_block(node);
    else if (state == SDO_BLOCK_SENDING && step == BLOCK_ACKNOWLEDGE)
        take_acknowledgement(node, request);
    else if (state == SDO_BLOCK_SENT && step == BLOCK_END && !downloads)
        sdo_reset(node);
    else
        sdo_abort(node, ABORT_COMMAND);
}
