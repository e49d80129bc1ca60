/* Encoder CAN (3.14.7): a drive sends a count every 1.024 ms, and others follow it. */
#pragma once

#include "protocols/sbc/memory.h"

struct encoder_can {
    const struct param *in, *out; /* the counts, which the model takes and gives */
    const struct param *enabled;  /* b70.8 as it was at power-on */
    bool on;
    usec due;
};

bool encoder_can_init(struct encoder_can *encoder, const struct device *device,
                      struct error *error);
void encoder_can_start(struct encoder_can *encoder, const struct sbc_memory *memory);
/* For the acceptance filter: any sender may become the one that the drive follows. */
bool encoder_can_listens(const struct encoder_can *encoder, uint32_t id);
/* False if it is not the count that this drive listens to. */
bool encoder_can_receive(const struct encoder_can *encoder, const struct sbc_memory *memory,
                         const struct frame *frame);
/* Call while `on`. Sends the count if it is due, and gives the next deadline. */
usec encoder_can_run(struct encoder_can *encoder, const struct sbc_memory *memory,
                     struct link *link);
/* The identifier on which a node sends. */
uint32_t encoder_can_id(int node);
void encoder_can_describe(const struct frame *frame, struct text *text);
