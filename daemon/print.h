/* Results on stdout: as JSON for programs, and as tables for people. */
#pragma once

#include <jansson.h>
#include <stdio.h>

/* On one line. */
void print_json(const json_t *value);
/* A string without its quotes, a number, yes or no; nothing for null. */
void print_bare(const json_t *value);
/* One row for each object of the list, with these keys as its columns. The keys end with NULL. */
void print_table(const json_t *rows, const char *const *keys);
