/* Building a drive from its profile and its entry in the config. */
#pragma once

#include "sim/unit.h"

/* On failure, unit->arena still has to be freed. */
bool unit_assemble(struct unit *unit, struct sim *sim, const struct drive_setup *setup,
                   struct error *error);

enum {
    OPTION_GROUPS_MAX = 32
};

/* The options that a drive takes, each group with the struct that holds its values. */
struct live_group {
    const struct option_group *group;
    void *fields;
};

size_t unit_option_groups(struct unit *unit, struct live_group groups[OPTION_GROUPS_MAX]);
