/* Collects what happens, in words: messages on the buses, the drives' notes, and commands. */
#pragma once

#include <jansson.h>

#include "sim/sim.h"

/* Must not move once it is started. */
struct journal {
    struct observer observer;
    struct sim *sim;
    usec epoch;
    json_t *entries;
    /* Each kind has its own room, so that a busy bus cannot crowd out an alarm. */
    struct room {
        size_t size, asked;
    } messages, events;
};

/* Beyond these numbers it only counts, until it is emptied. With no room for messages, it ignores
 * them. */
void journal_start(struct journal *journal, struct sim *sim, usec epoch, size_t messages_max,
                   size_t events_max);
/* Takes a zeroed journal too. */
void journal_stop(struct journal *journal);
/* Empties it, and gives {skipped, entries: [{time, kind, bus, data, subject, text}...]}. The kind
 * is master or drive for a message, by its sender; or else note or command. */
json_t *journal_take(struct journal *journal);
