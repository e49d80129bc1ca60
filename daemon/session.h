/* From the command line to a simulation, with the files that it was built from. */
#pragma once

#include "cli.h"
#include "sim/sim.h"
#include "sim/values.h"

/* Must not move once it is begun. */
struct session {
    struct setup setup;
    struct files files;
    struct sim *sim;
};

void session_begin(struct session *session);
/* From -c, -d, -i and --state-dir. */
bool session_load(struct session *session, const struct arguments *arguments, struct error *error);
void session_end(struct session *session);
/* What an imported file had wrong, and was forgiven. */
void say_warnings(const struct profile *profile);

/* Runs the simulation until its drives are on their buses, or plainly never will be. */
void session_boot(struct session *session);
/* Splits DRIVE.NAME. Gives NAME; or the whole text and a NULL drive, if it starts with no drive. */
const char *session_split_name(const struct session *session, const char *text, struct unit **unit);
/* For -v: says each note with its simulated time, plus *epoch. */
struct narrator {
    struct observer observer;
    const struct sim *sim;
    const usec *epoch;
};

void narrator_start(struct narrator *narrator, struct sim *sim, const usec *epoch);
