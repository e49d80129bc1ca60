/* Files that the user asked for. */
#pragma once

#include <stdio.h>

#include "core/error.h"

/* With a NULL path, succeeds and gives NULL. Refuses to overwrite the file `input`, if given. */
bool output_open(const char *path, const char *input, FILE **file, struct error *error);
/* False, with a message said, if anything could not be written. */
bool output_close(FILE *file, const char *path);
