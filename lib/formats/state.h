/* A drive's non-volatile memory as text: what was saved and differs from its commissioning. */
#pragma once

#include "formats/files.h"
#include "sim/unit.h"

enum {
    STATE_VERSION = 1
};

/* The file's name for a drive, which may have any name. */
const char *state_file_name(struct arena *arena, const char *drive);
/* For the caller to free. */
char *state_format(const struct unit *unit);
/* Reads each drive's file in the folder, where it has one, into its set-up. */
bool state_load(struct setup *setup, struct files *files, const char *folder, struct error *error);
