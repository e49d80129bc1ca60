/* The emergency producer, with the error register and history. */
#pragma once

#include <stdbool.h>

#include "core/simtime.h"

struct node;

struct emcy {
    const double *cob_id, *inhibit;
    double *error_register;
    uint64_t alarms_shown; /* what error_register was made from */
    bool loss_shown;
    usec not_before;
    usec next_injected;
};

void emcy_init(struct node *node);
void emcy_reset(struct node *node);
usec emcy_run(struct node *node);
void emcy_clear_history(struct node *node);
/* Queues an EMCY about communication itself. */
void emcy_signal(struct node *node, uint16_t code);
/* The identifier, if the node sends EMCY at all. */
bool emcy_id(const struct node *node, uint32_t *id);
