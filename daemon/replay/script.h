/* The timed # lines of a log: commands, serial bytes and marks. */
#pragma once

#include "replay/player.h"

bool script_is_power_on(const char *note);
bool script_play(struct player *player, const struct log_line *line, struct error *error);
/* Gives up the waits that are still pending. */
void script_abandon(struct player *player);
