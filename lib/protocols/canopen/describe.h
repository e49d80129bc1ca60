/* CANopen traffic in the drive's own words, for logs. */
#pragma once

#include "protocols/protocol.h"

bool canopen_produces(const struct link *link, const struct frame *frame);
bool canopen_describe(const struct link *link, const struct frame *frame, struct text *text);
size_t canopen_fields(const struct link *link, const struct frame *frame, struct field *fields);
