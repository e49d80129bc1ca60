/* The control socket, with a daemon's loop behind it. */
#include "live/control.h"

#include <sys/socket.h>
#include <unistd.h>

#include "control_path.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct session session;
    struct hub hub = {ev_loop_new(0), fuzz_boot(&session, "tpd32-cop")};
    struct control control;
    struct error error;
    char path[64];

    snprintf(path, sizeof path, "/tmp/drivesim-fuzz-%d", (int)getpid());
    REQUIRE(hub_start(&hub, &error) && control_open(&control, &hub, path, &error));
    int fd = control_connect(path, &error);
    REQUIRE(fd >= 0 && send(fd, data, size, MSG_NOSIGNAL) == (ssize_t)size);
    for (int turn = 0; turn < 4; turn++)
        ev_run(hub.loop, EVRUN_NOWAIT);
    close(fd);
    ev_run(hub.loop, EVRUN_NOWAIT);

    control_close(&control);
    hub_stop(&hub);
    ev_loop_destroy(hub.loop);
    sim_destroy(hub.sim);
    return 0;
}
