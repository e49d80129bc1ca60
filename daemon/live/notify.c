#include "live/notify.h"

#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "core/text.h"
#include "say.h"

static void tell(const struct notifier *notifier, const char *message)
{
    if (notifier->socket >= 0)
        sendto(notifier->socket, message, strlen(message), MSG_DONTWAIT,
               (const struct sockaddr *)&notifier->address, notifier->address_size);
}

static void feed_watchdog(struct ev_loop *loop UNUSED, ev_timer *timer, int events UNUSED)
{
    tell(CONTAINER_OF(timer, struct notifier, watchdog), "WATCHDOG=1");
}

static void find_supervisor(struct notifier *notifier, struct ev_loop *loop)
{
    const char *path = getenv("NOTIFY_SOCKET"), *watchdog = getenv("WATCHDOG_USEC");
    size_t length = path ? strlen(path) : 0;
    double period_us;

    if (!length || length >= sizeof notifier->address.sun_path)
        return;
    memcpy(notifier->address.sun_path, path, length);
    if (*path == '@') /* in the abstract namespace */
        notifier->address.sun_path[0] = '\0';
    notifier->address_size = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + length);
    notifier->socket = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);

    if (watchdog && parse_number(watchdog, &period_us) && period_us >= 1000) {
        ev_timer_set(&notifier->watchdog, 0, period_us / 2e6);
        ev_timer_start(loop, &notifier->watchdog);
    }
}

bool notifier_open(struct notifier *notifier, struct ev_loop *loop, const char *ready_fd,
                   struct error *error)
{
    long fd = -1;

    *notifier = (struct notifier){-1, -1, {AF_UNIX}};
    ev_timer_init(&notifier->watchdog, feed_watchdog, 0, 0);
    /* Ours are all closed on exec, and an inherited one cannot be. */
    if (ready_fd && (!parse_integer(ready_fd, 1, INT_MAX, &fd) || fcntl((int)fd, F_GETFD) != 0))
        return error_set(error,
                         "--ready-fd %.20s: give the number of an open descriptor, as in 3>FILE",
                         ready_fd);
    notifier->ready_fd = (int)fd;
    find_supervisor(notifier, loop);
    unsetenv("NOTIFY_SOCKET");
    unsetenv("WATCHDOG_USEC");
    unsetenv("WATCHDOG_PID");
    return true;
}

void notifier_ready(struct notifier *notifier)
{
    tell(notifier, "READY=1");
    if (notifier->ready_fd >= 0 && write(notifier->ready_fd, "\n", 1) != 1)
        say("warning: cannot write to --ready-fd %d", notifier->ready_fd);
    if (notifier->ready_fd > STDERR_FILENO)
        close(notifier->ready_fd);
}

void notifier_close(struct notifier *notifier, struct ev_loop *loop)
{
    ev_timer_stop(loop, &notifier->watchdog);
    tell(notifier, "STOPPING=1");
    if (notifier->socket >= 0)
        close(notifier->socket);
}
