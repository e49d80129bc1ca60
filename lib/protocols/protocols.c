#include "protocols/protocol.h"

/* The build makes PROTOCOLS from the names that each folder's meson.build gives. */
#define PROTOCOL(name) extern const struct protocol name##_protocol;
PROTOCOLS
#undef PROTOCOL

#define PROTOCOL(name) &name##_protocol,
static const struct protocol *const protocols[] = {PROTOCOLS NULL};

const struct protocol *protocol_find(const char *name, struct place place, struct error *error)
{
    const char *names[COUNT_OF(protocols)] = {0};

    for (size_t i = 0; protocols[i]; i++)
        names[i] = protocols[i]->name;
    int found = choose(name, names, "protocol", place, error);
    return found < 0 ? NULL : protocols[found];
}
