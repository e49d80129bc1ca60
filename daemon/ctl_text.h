/* The results of control verbs, for people. */
#pragma once

#include <jansson.h>

void ctl_print(const char *verb, const json_t *result);
