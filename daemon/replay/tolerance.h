/* When two messages count as the same: --tolerance, --ignore and --ignore-id. */
#pragma once

#include "session.h"

/* A CAN frame or a serial message, from the log or from a drive. */
struct message {
    const struct bus *bus;
    uint32_t id;
    uint8_t flags;
    uint16_t length;
    uint8_t bytes[MESSAGE_MAX];
};

struct tolerances {
    struct allowance *allowances;
    size_t count;
    bool ignored_ids[FRAME_ID_MAX + 1];
};

/* Adds those of the arguments. They live in the session's arena. */
bool tolerances_add(struct tolerances *tolerances, struct session *session,
                    const struct arguments *arguments, struct error *error);
/* The fields are those of the simulated message, which the unit sent. */
bool messages_agree(const struct tolerances *tolerances, const struct message *logged,
                    const struct message *simulated, const struct unit *unit,
                    const struct field *fields, size_t field_count);
