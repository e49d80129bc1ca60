/* --state-dir: keeps each drive's non-volatile memory in a file. A thread of its own does the
 * writing, so that a slow disk never delays an answer on the bus. */
#pragma once

#include <ev.h>

#include "sim/sim.h"

struct keeper;

/* Makes the folder if need be, and locks it against other daemons. Do this before reading it. */
struct keeper *keeper_open(const char *folder, struct error *error);
bool keeper_start(struct keeper *keeper, struct ev_loop *loop, struct sim *sim,
                  struct error *error);
/* Waits for the last writes; false if some drive's latest state is not on disk. Takes NULL. */
bool keeper_close(struct keeper *keeper);
