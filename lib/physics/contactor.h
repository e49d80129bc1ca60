/* A contactor, whose contacts follow its coil after a delay. It is never stepped: it is told and
 * asked at given times, which must not go back. Zeroed, it is open and sound. */
#pragma once

#include <stdbool.h>

#include "core/options.h"
#include "core/simtime.h"

struct contactor_data {
    usec closing_time, opening_time;
};

extern const struct option_def contactor_options[];

enum contactor_fault {
    CONTACTOR_BURNT_COIL = 1, /* drops out, and never pulls in */
    CONTACTOR_WELDED = 2,     /* once closed, never opens */
    CONTACTOR_MISSING = 4,    /* open at once, whatever else */
};

struct contactor {
    struct contactor_data data;
    bool coil;
    unsigned faults; /* of enum contactor_fault */

    bool closed_before, closed_after; /* either side of change_at */
    usec change_at;
};

/* A pulse shorter than the delay does not move the contacts. */
void contactor_set_coil(struct contactor *contactor, bool energised, usec now);
void contactor_set_fault(struct contactor *contactor, enum contactor_fault fault, bool present,
                         usec now);
bool contactor_closed(const struct contactor *contactor, usec now);
/* The first time after now at which the contacts move; NEVER once it has settled. */
usec contactor_next_change(const struct contactor *contactor, usec now);
