#include "output.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>

#include "say.h"

static bool is_same_file(const char *a, const char *b)
{
    struct stat first, second;
    return stat(a, &first) == 0 && stat(b, &second) == 0 && S_ISREG(first.st_mode) &&
           first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

bool output_open(const char *path, const char *input, FILE **file, struct error *error)
{
    *file = NULL;
    if (path && input && is_same_file(path, input))
        return error_set(error, "%s is also the input; choose another name for the output", path);
    return !path || (*file = fopen(path, "we")) ||
           error_set(error, "cannot write %s: %s", path, strerror(errno));
}

bool output_close(FILE *file, const char *path)
{
    if (!file)
        return true;
    bool failed = ferror(file);
    if (fclose(file) == 0 && !failed)
        return true;
    say("%s is incomplete: %s", path, strerror(errno));
    return false;
}
