/* Who may use the front panel.
 *
 * Any web page can make a browser send requests to this machine. Such a request has that page's
 * Origin; or, if its author has pointed a name of theirs at this machine, that name as its Host. */
#pragma once

#include <limits.h>

#include "core/error.h"

struct gate {
    bool loopback;
    const char *token;               /* or NULL */
    const char *address;             /* as the user gave it */
    char machine[HOST_NAME_MAX + 1]; /* its name */
};

/* For a socket that listens at address. Beyond loopback, it fails without a token. */
bool gate_open(struct gate *gate, int fd, const char *address, const char *token,
               struct error *error);

/* These take a header's value, or NULL for one that was not sent. */
bool gate_knows_host(const struct gate *gate, const char *host);
bool gate_knows_origin(const char *origin, const char *host);
bool gate_authorizes(const struct gate *gate, const char *authorization);
