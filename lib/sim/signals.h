/* The signals of a drive: those that every model has, and then the model's own. */
#pragma once

#include "sim/unit.h"

struct signal {
    const struct signal_def *def;
    int n;
    char name[48];
};

/* Start with a position of 0; false after the last. */
bool signal_next(const struct unit *unit, size_t *position, struct signal *signal);
