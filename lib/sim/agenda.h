/* When each of many things is next due. Most drives are due together, on the grid of their model,
 * which a scan serves at a fraction of a heap's cost; a bound for each block keeps it short. */
#pragma once

#include "core/memory.h"
#include "core/simtime.h"

enum {
    AGENDA_BLOCK = 32
};

struct agenda {
    size_t count;
    usec *deadlines;
    usec *bounds; /* nothing in a block is due before its bound */
    usec next;    /* the least of those */
};

void agenda_init(struct agenda *agenda, size_t count, struct arena *arena);
/* Calls run for each that is due, in their order. It may set any deadline. */
void agenda_run(struct agenda *agenda, usec now, void (*run)(void *context, size_t which),
                void *context);

static inline void agenda_set(struct agenda *agenda, size_t which, usec deadline)
{
    usec *bound = &agenda->bounds[which / AGENDA_BLOCK];

    agenda->deadlines[which] = deadline;
    *bound = earlier(*bound, deadline);
    agenda->next = earlier(agenda->next, deadline);
}
