/* Telling a supervisor that the daemon is ready and alive: sd_notify's protocol, and --ready-fd. */
#pragma once

#include <ev.h>
#include <sys/un.h>

#include "core/error.h"

struct notifier {
    int ready_fd;
    int socket;
    struct sockaddr_un address;
    socklen_t address_size;
    ev_timer watchdog;
};

/* Takes the supervisor's variables out of the environment, so that COMMAND does not answer for
 * the daemon. Needs notifier_close in any case. */
bool notifier_open(struct notifier *notifier, struct ev_loop *loop, const char *ready_fd,
                   struct error *error);
void notifier_ready(struct notifier *notifier);
void notifier_close(struct notifier *notifier, struct ev_loop *loop);
