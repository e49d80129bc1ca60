#include "live/keeper.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "formats/state.h"
#include "say.h"

enum {
    RETRY_S = 2
};

struct slot {
    const char *name, *temporary;
    bool changed; /* the loop's own */
    char *text;   /* under the lock: the latest state, until it is on disk */
    bool failing; /* the thread's own */
};

struct keeper {
    const char *folder;
    int fd;
    struct arena arena;
    struct sim *sim;
    struct ev_loop *loop;
    struct observer observer;
    ev_prepare before_sleep;
    struct slot *slots;

    pthread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t work;
    bool has_news, stopping;
};

static int make_folders(char *path)
{
    for (char *slash = strchr(path + (*path != '\0'), '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        mkdir(path, 0777);
        *slash = '/';
    }
    if (mkdir(path, 0777) < 0 && errno != EEXIST)
        return -1;
    return open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
}

struct keeper *keeper_open(const char *folder, struct error *error)
{
    struct keeper *keeper = must_alloc(1, sizeof *keeper);

    keeper->folder = folder;
    keeper->fd = make_folders(arena_copy(&keeper->arena, folder));
    if (keeper->fd < 0 || faccessat(keeper->fd, ".", W_OK, 0) < 0)
        error_set(error, "cannot use %s for state: %s", folder, strerror(errno));
    else if (flock(keeper->fd, LOCK_EX | LOCK_NB) < 0)
        error_set(error, "another daemon keeps its state in %s; give each a folder of its own",
                  folder);
    else
        return keeper;
    keeper_close(keeper);
    return NULL;
}

/* The old file stays whole until the new one is, and rename swaps them in one step. */
static bool replace(const struct keeper *keeper, const struct slot *slot, const char *text)
{
    int fd = openat(keeper->fd, slot->temporary, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    bool written = fd >= 0 && dprintf(fd, "%s\n", text) == (int)strlen(text) + 1 &&
                   fsync(fd) == 0 &&
                   renameat(keeper->fd, slot->temporary, keeper->fd, slot->name) == 0;
    int cause = errno;

    if (fd >= 0)
        close(fd);
    if (written)
        fsync(keeper->fd);
    else
        unlinkat(keeper->fd, slot->temporary, 0);
    errno = cause;
    return written;
}

/* With the lock held, which it lets go of meanwhile. */
static void write_slot(struct keeper *keeper, struct slot *slot)
{
    char *text = slot->text;

    slot->text = NULL;
    pthread_mutex_unlock(&keeper->lock);
    bool written = replace(keeper, slot, text);
    if (!written && !slot->failing)
        say("cannot save %s/%s: %s; the earlier state is kept, and saving is tried again",
            keeper->folder, slot->name, strerror(errno));
    else if (written && slot->failing)
        say("saved %s/%s after all", keeper->folder, slot->name);
    slot->failing = !written;
    pthread_mutex_lock(&keeper->lock);

    if (!written && !slot->text)
        slot->text = text;
    else
        free(text);
}

static void *write_forever(void *argument)
{
    struct keeper *keeper = argument;

    pthread_mutex_lock(&keeper->lock);
    for (bool last_round = false; !last_round;) {
        bool failing = false;

        last_round = keeper->stopping;
        keeper->has_news = false;
        for (size_t i = 0; i < keeper->sim->unit_count; i++) {
            if (keeper->slots[i].text)
                write_slot(keeper, &keeper->slots[i]);
            failing |= keeper->slots[i].failing;
        }
        if (keeper->has_news || keeper->stopping)
            continue;
        if (failing)
            pthread_cond_timedwait(&keeper->work, &keeper->lock,
                                   &(struct timespec){time(NULL) + RETRY_S});
        else
            pthread_cond_wait(&keeper->work, &keeper->lock);
    }
    pthread_mutex_unlock(&keeper->lock);
    return NULL;
}

static void hand_over(struct keeper *keeper, bool stopping)
{
    ev_prepare_stop(keeper->loop, &keeper->before_sleep);
    pthread_mutex_lock(&keeper->lock);
    for (size_t i = 0; i < keeper->sim->unit_count; i++) {
        struct slot *slot = &keeper->slots[i];
        if (!slot->changed)
            continue;
        slot->changed = false;
        free(slot->text);
        slot->text = state_format(&keeper->sim->units[i]);
    }
    keeper->has_news = true;
    keeper->stopping = stopping;
    pthread_cond_signal(&keeper->work);
    pthread_mutex_unlock(&keeper->lock);
}

static void before_sleep(struct ev_loop *loop UNUSED, ev_prepare *watcher, int events UNUSED)
{
    hand_over(CONTAINER_OF(watcher, struct keeper, before_sleep), false);
}

/* The event runs after the hub's turn, and so after the answer has gone out. */
static void on_saved(struct observer *observer, const struct unit *unit)
{
    struct keeper *keeper = CONTAINER_OF(observer, struct keeper, observer);

    keeper->slots[unit - keeper->sim->units].changed = true;
    ev_prepare_start(keeper->loop, &keeper->before_sleep);
    ev_feed_event(keeper->loop, &keeper->before_sleep, EV_PREPARE);
}

bool keeper_start(struct keeper *keeper, struct ev_loop *loop, struct sim *sim, struct error *error)
{
    keeper->sim = sim;
    keeper->slots = arena_alloc(&keeper->arena, sim->unit_count, sizeof *keeper->slots);
    for (size_t i = 0; i < sim->unit_count; i++) {
        keeper->slots[i].name = state_file_name(&keeper->arena, sim->units[i].setup->name);
        keeper->slots[i].temporary = arena_printf(&keeper->arena, ".%s.new", keeper->slots[i].name);
        unlinkat(keeper->fd, keeper->slots[i].temporary, 0);
    }
    pthread_mutex_init(&keeper->lock, NULL);
    pthread_cond_init(&keeper->work, NULL);
    int failure = pthread_create(&keeper->thread, NULL, write_forever, keeper);
    if (failure)
        return error_set(error, "cannot start a thread to save state: %s", strerror(failure));

    keeper->loop = loop;
    ev_prepare_init(&keeper->before_sleep, before_sleep);
    ev_set_priority(&keeper->before_sleep, EV_MINPRI);
    keeper->observer = (struct observer){.saved = on_saved};
    sim_observe(sim, &keeper->observer);
    return true;
}

bool keeper_close(struct keeper *keeper)
{
    bool all_saved = true;

    if (!keeper)
        return true;
    if (keeper->loop) {
        sim_forget(keeper->sim, &keeper->observer);
        hand_over(keeper, true);
        pthread_join(keeper->thread, NULL);
    }
    for (size_t i = 0; keeper->loop && i < keeper->sim->unit_count; i++) {
        if (keeper->slots[i].text)
            say("%s/%s lacks the drive's latest changes", keeper->folder, keeper->slots[i].name);
        all_saved &= !keeper->slots[i].text;
        free(keeper->slots[i].text);
    }
    if (keeper->fd >= 0)
        close(keeper->fd);
    arena_free(&keeper->arena);
    free(keeper);
    return all_saved;
}
