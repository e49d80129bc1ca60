#include "protocols/protocol.h"

#include <string.h>

/* The build makes PROTOCOLS from the names that each folder's meson.build gives. */
#define PROTOCOL(name) extern const struct protocol name##_protocol;
PROTOCOLS
#undef PROTOCOL

#define PROTOCOL(name) &name##_protocol,
static const struct protocol *const protocols[] = {PROTOCOLS NULL};

const struct protocol *protocol_find(const char *name, struct place place, struct error *error)
{
    for (size_t i = 0; protocols[i]; i++)
        if (strcmp(protocols[i]->name, name) == 0)
            return protocols[i];

    struct suggestion suggestion = {name};
    for (size_t i = 0; protocols[i]; i++)
        suggest(&suggestion, protocols[i]->name);
    error_unknown(error, place, "protocol", &suggestion);
    return NULL;
}
