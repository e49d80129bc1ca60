#include "control_path.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

const char *control_path_default(struct arena *arena, struct error *error)
{
    const char *runtime = getenv("XDG_RUNTIME_DIR");
    bool usable = runtime && access(runtime, W_OK) == 0;
    const char *folder = usable ? arena_printf(arena, "%s/drivesim", runtime)
                                : arena_printf(arena, "/tmp/drivesim-%u", (unsigned)geteuid());
    struct stat status;

    if ((mkdir(folder, 0700) < 0 && errno != EEXIST) || lstat(folder, &status) < 0)
        error_set(error, "cannot make %s: %s; give --control PATH", folder, strerror(errno));
    else if (!S_ISDIR(status.st_mode) || status.st_uid != geteuid() || status.st_mode & 077)
        error_set(error, "%s is not a folder for you alone; remove it, or give --control PATH",
                  folder);
    else
        return arena_printf(arena, "%s/control", folder);
    return NULL;
}

const char *control_path_find(struct arena *arena, const char *option, struct error *error)
{
    const char *path = option ? option : getenv(CONTROL_VARIABLE);
    return path && *path ? path : control_path_default(arena, error);
}

const char *control_path_absolute(struct arena *arena, const char *path)
{
    char folder[PATH_MAX];
    return *path == '/' || !getcwd(folder, sizeof folder)
               ? path
               : arena_printf(arena, "%s/%s", folder, path);
}

const char *control_path_of_buses(struct arena *arena, const char *control)
{
    return arena_printf(arena, "%s.can", control_path_absolute(arena, control));
}

int control_connect(const char *path, struct error *error)
{
    struct sockaddr_un address = {AF_UNIX};

    if (strlen(path) >= sizeof address.sun_path) {
        error_set(error, "%s is too long for a socket; use a path of at most %zu bytes", path,
                  sizeof address.sun_path - 1);
        return -1;
    }
    memcpy(address.sun_path, path, strlen(path) + 1);
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd >= 0 && connect(fd, (struct sockaddr *)&address, sizeof address) == 0)
        return fd;
    error_set(error,
              "no daemon answers at %s (%s); start one with `drivesim run`, or give --control PATH",
              path, strerror(errno));
    if (fd >= 0)
        close(fd);
    return -1;
}
