/* Checks of a set-up that concern more than one drive or bus. */
#pragma once

#include "sim/sim.h"

bool validate_names(const struct setup *setup, struct error *error);
/* With the drives assembled: each bus has one protocol, and each address one drive. */
bool validate_buses(const struct sim *sim, struct error *error);
