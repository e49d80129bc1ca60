/* Pairs the drives' messages in a log with the simulated ones, within a window of time. */
#pragma once

#include "replay/findings.h"
#include "replay/tolerance.h"

/* Oldest first. */
struct waiting {
    struct sighting *ring;
    size_t first, count;
};

struct checker {
    struct findings *findings; /* NULL: it only remembers what the drives have sent */
    struct tolerances tolerances;
    usec window;
    usec epoch; /* log time less simulated time */
    usec end;   /* of the log, once known: it could not have shown what the drives send later */
    struct waiting logged, simulated;
};

void checker_begin(struct checker *checker);
void checker_end(struct checker *checker);

/* Times are simulated ones, and never go back. line is the log's present line. */
void checker_logged(struct checker *checker, const struct message *message, usec time, int line);
void checker_simulated(struct checker *checker, const struct message *message,
                       const struct link *sender, usec time, int line);
/* Whether a drive has lately sent a message of this identifier that the log has yet to show. */
bool checker_expects(const struct checker *checker, const struct message *message, usec time);
/* Judges all that is left. */
void checker_finish(struct checker *checker);

void message_of_frame(struct message *message, const struct bus *bus, const struct frame *frame);
void message_of_bytes(struct message *message, const struct bus *bus, const uint8_t *bytes,
                      size_t count);
