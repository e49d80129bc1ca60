/* A node that only holds values, and what the CiA 402 servo shares with it. */
#pragma once

#include "drives/model.h"

void generic_written(struct drive *drive, const struct write *write);
void generic_alarm(struct drive *drive, const struct alarm *raised);
size_t generic_leds(const struct drive *drive, struct led *leds);
