#include "live/recorder.h"

#include <errno.h>
#include <string.h>

#include "log_writer.h"
#include "output.h"
#include "say.h"

/* At most so much is lost if the daemon is killed. */
#define FLUSH_DELAY_S 0.2

static void flush(struct ev_loop *loop UNUSED, ev_timer *timer, int events UNUSED)
{
    struct recorder *recorder = CONTAINER_OF(timer, struct recorder, flush);

    if (fflush(recorder->out) == 0 || recorder->failed)
        return;
    recorder->failed = true;
    say("cannot write %s: %s; the run goes on, but its log will be incomplete", recorder->path,
        strerror(errno));
}

/* Gives the time for a line that is about to be written. */
static usec begin_line(struct recorder *recorder)
{
    if (!ev_is_active(&recorder->flush)) {
        ev_timer_set(&recorder->flush, FLUSH_DELAY_S, 0);
        ev_timer_start(recorder->loop, &recorder->flush);
    }
    return recorder->epoch + recorder->sim->now;
}

static void on_frame(struct observer *observer, const struct bus *bus, const struct frame *frame,
                     const struct link *sender)
{
    struct recorder *recorder = CONTAINER_OF(observer, struct recorder, observer);
    usec time = begin_line(recorder);

    if (!sender && bus_produces(bus, frame))
        log_note(recorder->out, time, "input");
    log_frame(recorder->out, time, bus->setup->name, frame);
}

static void on_bytes(struct observer *observer, const struct bus *bus, const uint8_t *bytes,
                     size_t count, const struct link *sender)
{
    struct recorder *recorder = CONTAINER_OF(observer, struct recorder, observer);
    log_bytes(recorder->out, begin_line(recorder), bus->setup->name, !sender, bytes, count);
}

static void on_command(struct observer *observer, int count, const char *const *words)
{
    struct recorder *recorder = CONTAINER_OF(observer, struct recorder, observer);
    log_command(recorder->out, begin_line(recorder), count, words);
}

static void write_header(FILE *out, const struct files *files, const struct arguments *arguments)
{
    fprintf(out, "# drivesim-log %d (drivesim " DRIVESIM_VERSION ")\n", LOG_VERSION);
    if (arguments->config)
        log_setup(out, "-c", arguments->config);
    for (size_t i = 0; i < arguments->drives.count; i++)
        log_setup(out, "-d", arguments->drives.items[i]);
    if (arguments->interface)
        log_setup(out, "-i", arguments->interface);
    if (arguments->state_dir)
        log_setup(out, "--state-dir", arguments->state_dir);
    for (size_t i = 0; i < files->count; i++)
        if (!files->list[i].shipped)
            log_file(out, files->list[i].path, files->list[i].text);
}

bool recorder_open(struct recorder *recorder, struct ev_loop *loop, struct session *session,
                   const struct arguments *arguments, usec epoch, struct error *error)
{
    *recorder = (struct recorder){{.frame = on_frame, .bytes = on_bytes, .command = on_command},
                                  session->sim,
                                  loop,
                                  .path = arguments->log,
                                  .epoch = epoch};
    if (!output_open(arguments->log, arguments->config, &recorder->out, error))
        return false;
    if (!recorder->out)
        return true;

    ev_timer_init(&recorder->flush, flush, 0, 0);
    write_header(recorder->out, &session->files, arguments);
    log_note(recorder->out, begin_line(recorder), "power-on");
    sim_observe(recorder->sim, &recorder->observer);
    return true;
}

bool recorder_close(struct recorder *recorder)
{
    if (!recorder->out)
        return true;
    log_note(recorder->out, begin_line(recorder), "end");
    ev_timer_stop(recorder->loop, &recorder->flush);
    sim_forget(recorder->sim, &recorder->observer);
    return output_close(recorder->out, recorder->path);
}
