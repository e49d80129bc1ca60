/* Network management: the node's state, and its two resets. */
#pragma once

#include "core/frame.h"

struct node;

/* As a heartbeat carries them. */
enum nmt_state {
    NMT_BOOT_UP = 0,
    NMT_STOPPED = 4,
    NMT_OPERATIONAL = 5,
    NMT_PRE_OPERATIONAL = 127,
};

enum nmt_command {
    NMT_START = 1,
    NMT_STOP = 2,
    NMT_ENTER_PRE_OPERATIONAL = 128,
    NMT_RESET_NODE = 129,
    NMT_RESET_COMMUNICATION = 130,
};

const char *nmt_state_name(unsigned state);
bool nmt_is_addressed(const struct node *node, const struct frame *frame);
bool nmt_receive(struct node *node, const struct frame *frame);
void nmt_enter(struct node *node, enum nmt_state state);
void nmt_reset_communication(struct node *node);
