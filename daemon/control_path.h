/* Where a daemon's sockets are, for the daemon and for its clients. */
#pragma once

#include "core/error.h"
#include "core/memory.h"

#define CONTROL_VARIABLE "DRIVESIM_CONTROL"

/* The user's own default, in a folder that this makes if need be and that nobody else can enter. */
const char *control_path_default(struct arena *arena, struct error *error);
/* A client's: the option if it is given, else the variable, else the default. */
const char *control_path_find(struct arena *arena, const char *option, struct error *error);
/* One that still holds after a change of folder. */
const char *control_path_absolute(struct arena *arena, const char *path);
/* The socket of the emulated buses lies beside the control socket. */
const char *control_path_of_buses(struct arena *arena, const char *control);
/* A blocking connection, or -1. */
int control_connect(const char *path, struct error *error);
