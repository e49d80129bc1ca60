/* The SDO server: expedited and segmented transfers. */
#pragma once

#include "core/frame.h"
#include "core/params.h"
#include "core/simtime.h"

struct node;

/* The top three bits of a frame's first byte. */
enum sdo_request {
    SDO_DOWNLOAD_SEGMENT,
    SDO_DOWNLOAD,
    SDO_UPLOAD,
    SDO_UPLOAD_SEGMENT,
    SDO_ABORT,
};

enum sdo_response {
    SDO_UPLOADED_SEGMENT,
    SDO_DOWNLOADED_SEGMENT,
    SDO_UPLOADED,
    SDO_DOWNLOADED,
};

/* The rest of that byte. */
enum {
    SDO_SIZED = 0x01,
    SDO_EXPEDITED = 0x02,
    SDO_LAST = 0x01,
    SDO_TOGGLE = 0x10
};

static inline unsigned sdo_specifier(const struct frame *frame)
{
    return frame->data[0] >> 5;
}

static inline size_t sdo_expedited_size(const struct frame *frame)
{
    return frame->data[0] & SDO_SIZED ? 4u - (frame->data[0] >> 2 & 3) : 4;
}

static inline size_t sdo_segment_size(const struct frame *frame)
{
    return 7u - (frame->data[0] >> 1 & 7);
}

struct sdo {
    enum {
        SDO_IDLE,
        SDO_SENDING,
        SDO_RECEIVING
    } state;
    uint16_t index;
    uint8_t sub;
    const struct param *param; /* of the latest transfer, if it named one */
    uint8_t *buffer;           /* holds any parameter */
    size_t size, done;
    bool sized;
    uint8_t toggle;
    usec deadline;
};

void sdo_init(struct node *node);
void sdo_reset(struct node *node);
void sdo_receive(struct node *node, const struct frame *request);
usec sdo_run(struct node *node);
/* What this node means by an abort code, or NULL. */
const char *sdo_abort_reason(const struct node *node, unsigned index, uint32_t code);
