#include "live/engine.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "say.h"
#include "sim/status.h"

/* Later than this, the loop may have slept through frames that came before a time-out. */
#define LATE (2 * MSEC)
#define STALLED (250 * MSEC)
/* For how long the real-time clock, which can be set, is trusted to keep its distance. */
#define CLOCKS_AGREE (10 * MSEC)
/* How long one turn of the loop may compute, and in what steps of simulated time it checks. */
#define TURN_BUDGET (200 * MSEC)
#define TURN_STEP (20 * MSEC)

enum {
    CHUNK_MAX = 64
};

struct arrival {
    usec stamp; /* CLOCK_REALTIME */
    size_t order;
    struct port *port;
    size_t count; /* of serial bytes; 0 for a frame */
    union {
        struct frame frame;
        uint8_t bytes[CHUNK_MAX];
    };
};

struct ev_loop *hub_loop(const struct hub *hub)
{
    return hub->loop;
}

size_t hub_bus_count(const struct hub *hub)
{
    return hub->sim->bus_count;
}

const char *hub_bus_name(const struct hub *hub, size_t bus)
{
    return hub->sim->buses[bus].setup->name;
}

uint32_t hub_bus_bitrate(const struct hub *hub, size_t bus)
{
    return hub->sim->buses[bus].setup->bitrate;
}

bool hub_bus_is_serial(const struct hub *hub, size_t bus)
{
    return hub->sim->buses[bus].setup->medium == MEDIUM_SERIAL;
}

void hub_attach(struct hub *hub, struct port *port)
{
    port->hub = hub;
    port->next = hub->ports;
    hub->ports = port;
}

static struct arrival *arrive(struct port *port, usec stamp, size_t count)
{
    struct hub *hub = port->hub;

    if (hub->inbox_count == hub->inbox_capacity)
        hub->inbox = must_realloc(hub->inbox, hub->inbox_capacity = 2 * hub->inbox_count + 256,
                                  sizeof *hub->inbox);
    struct arrival *arrival = &hub->inbox[hub->inbox_count];
    *arrival =
        (struct arrival){.stamp = stamp, .order = hub->inbox_count++, .port = port, .count = count};
    return arrival;
}

void hub_receive(struct port *port, const struct frame *frame, const struct timespec *stamp)
{
    arrive(port, stamp ? from_timespec(stamp) : realtime_now(), 0)->frame = *frame;
}

void hub_receive_bytes(struct port *port, const uint8_t *bytes, size_t count)
{
    usec stamp = realtime_now();

    for (size_t chunk; count; bytes += chunk, count -= chunk) {
        chunk = smaller(count, CHUNK_MAX);
        memcpy(arrive(port, stamp, chunk)->bytes, bytes, chunk);
    }
}

static bool is_destination(const struct port *port, const struct bus *bus,
                           const struct link *sender)
{
    return port->bus == bus->index && (sender || port != port->hub->origin);
}

static void on_frame(struct observer *observer, const struct bus *bus, const struct frame *frame,
                     const struct link *sender)
{
    for (struct port *port = CONTAINER_OF(observer, struct hub, observer)->ports; port;
         port = port->next)
        if (is_destination(port, bus, sender) && port->ops->send)
            port->ops->send(port, frame);
}

static void on_bytes(struct observer *observer, const struct bus *bus, const uint8_t *bytes,
                     size_t count, const struct link *sender)
{
    for (struct port *port = CONTAINER_OF(observer, struct hub, observer)->ports; port;
         port = port->next)
        if (is_destination(port, bus, sender) && port->ops->send_bytes)
            port->ops->send_bytes(port, bytes, count);
}

void hub_flush(struct hub *hub)
{
    for (struct port *port = hub->ports; port; port = port->next)
        if (port->ops->flush)
            port->ops->flush(port);
}

static void drain(struct hub *hub)
{
    for (struct port *port = hub->ports; port; port = port->next)
        if (port->ops->drain)
            port->ops->drain(port);
}

static bool is_manual(const struct hub *hub)
{
    return hub->clock.factor == 0;
}

/* If the drives need more than the processor has, the clock slips rather than the loop starving. */
static void advance(struct hub *hub, usec monotonic, usec began)
{
    struct sim *sim = hub->sim;
    usec target = clock_simulated(&hub->clock, monotonic);

    while (sim_next(sim) < target - TURN_STEP) {
        sim_advance(sim, sim_next(sim) + TURN_STEP);
        hub_flush(hub);
        usec now = monotonic_now();
        if (now - began < TURN_BUDGET)
            continue;
        clock_align(&hub->clock, sim->now, now);
        if (!hub->slipped)
            say("warning: this machine cannot keep up; simulated time is falling behind the clock");
        hub->slipped = true;
        return;
    }
    sim_advance(sim, target);
}

static int by_arrival(const void *a, const void *b)
{
    const struct arrival *first = a, *second = b;
    if (first->stamp != second->stamp)
        return first->stamp < second->stamp ? -1 : 1;
    return first->order < second->order ? -1 : 1;
}

/* Frames of several ports take their turns by stamp, but each port's stay in its own order. */
static void sort_inbox(struct hub *hub)
{
    bool one_port = true;

    for (size_t i = 1; i < hub->inbox_count; i++) {
        if (hub->inbox[i].port == hub->inbox[i - 1].port)
            hub->inbox[i].stamp = later(hub->inbox[i].stamp, hub->inbox[i - 1].stamp);
        else
            one_port = false;
    }
    if (!one_port)
        qsort(hub->inbox, hub->inbox_count, sizeof *hub->inbox, by_arrival);
}

static void apply_inbox(struct hub *hub, usec now)
{
    sort_inbox(hub);
    for (size_t i = 0; i < hub->inbox_count; i++) {
        const struct arrival *arrival = &hub->inbox[i];
        struct bus *bus = &hub->sim->buses[arrival->port->bus];

        if (!is_manual(hub))
            advance(hub, earlier(arrival->stamp - hub->realtime_ahead, now), now);
        hub->origin = arrival->port;
        if (arrival->count)
            sim_input_bytes(hub->sim, bus, arrival->bytes, arrival->count);
        else
            sim_input(hub->sim, bus, &arrival->frame);
        hub->origin = NULL;
    }
    hub->inbox_count = 0;
}

static void report_stall(struct hub *hub, usec late)
{
    if (late < STALLED)
        return;
    hub->stalls++;
    say("warning: stalled for %.2f s; frames that came meanwhile count at their own times",
        to_seconds(late));
}

/* The time is read before the ports are, so no frame that came before it can still be unread. */
static void catch_up(struct hub *hub, bool surely)
{
    usec now = monotonic_now(), late = hub->armed == NEVER ? 0 : now - hub->armed;

    if (surely || late > LATE)
        drain(hub);
    if (hub->inbox_count) {
        hub->compared_at = realtime_now();
        hub->realtime_ahead = hub->compared_at - (surely || late > LATE ? monotonic_now() : now);
        late = later(late, now - (hub->inbox[0].stamp - hub->realtime_ahead));
        apply_inbox(hub, now);
    }
    if (is_manual(hub))
        return;
    report_stall(hub, late);
    advance(hub, now, now);
}

/* Within a burst of requests, a fresh frame's stamp tells the time. That spares two system calls on
 * a kernel whose clock needs them, such as User Mode Linux. */
static bool serve_by_stamp(struct hub *hub)
{
    if (hub->inbox_count != 1 || hub->timer_expired)
        return false;

    usec stamp = hub->inbox[0].stamp, age = from_seconds(ev_now(hub->loop)) - stamp;
    if (llabs(age) > LATE || llabs(stamp - hub->compared_at) > CLOCKS_AGREE)
        return false;
    apply_inbox(hub, stamp - hub->realtime_ahead);
    return true;
}

static bool must_move(const struct hub *hub)
{
    return is_manual(hub) && (hub->movers || hub->ready) && sim_next(hub->sim) != NEVER;
}

static void check_ready(struct hub *hub)
{
    void (*ready)(struct hub *) = hub->ready;

    if (!ready || !sim_ready(hub->sim))
        return;
    hub->ready = NULL;
    hub_flush(hub);
    ready(hub);
}

static void move_manual_clock(struct hub *hub)
{
    usec began = monotonic_now();

    for (unsigned events = 1; must_move(hub); events++) {
        sim_advance(hub->sim, sim_next(hub->sim));
        check_ready(hub);
        if (events % 256 == 0 && monotonic_now() - began > TURN_STEP)
            break;
    }
}

static void arm(struct hub *hub)
{
    usec next = sim_next(hub->sim);
    usec when = must_move(hub)                    ? 1
                : is_manual(hub) || next == NEVER ? NEVER
                                                  : clock_monotonic(&hub->clock, next);
    struct itimerspec spec = {0};

    /* Setting it also clears an expiry, which spares reading it. */
    if (when == hub->armed)
        return;
    if (when != NEVER)
        spec.it_value = (struct timespec){when / SEC, when % SEC * 1000};
    timerfd_settime(hub->timer.fd, TFD_TIMER_ABSTIME, &spec, NULL);
    hub->armed = when;
}

void hub_catch_up(struct hub *hub)
{
    catch_up(hub, true);
    sim_catch_up(hub->sim);
    arm(hub);
}

static void before_sleep(struct ev_loop *loop UNUSED, ev_prepare *watcher, int events UNUSED)
{
    struct hub *hub = CONTAINER_OF(watcher, struct hub, before_sleep);

    if (!is_manual(hub) && !hub->clock.origin)
        clock_align(&hub->clock, hub->sim->now, monotonic_now());
    if (!serve_by_stamp(hub))
        catch_up(hub, false);
    hub->timer_expired = false;
    check_ready(hub);
    if (must_move(hub))
        move_manual_clock(hub);
    hub_flush(hub);
    arm(hub);
}

/* before_sleep does the work, after every port has been read. */
static void on_timer(struct ev_loop *loop UNUSED, ev_io *watcher, int events UNUSED)
{
    CONTAINER_OF(watcher, struct hub, timer)->timer_expired = true;
}

void hub_move_clock(struct hub *hub, bool moving)
{
    hub->movers += moving ? 1 : -1;
}

bool hub_start(struct hub *hub, struct error *error)
{
    int fd = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);

    hub->armed = NEVER;
    ev_io_init(&hub->timer, on_timer, fd, EV_READ);
    ev_prepare_init(&hub->before_sleep, before_sleep);
    if (fd < 0)
        return error_set(error, "cannot create a timer: %s", strerror(errno));
    ev_io_start(hub->loop, &hub->timer);
    ev_prepare_start(hub->loop, &hub->before_sleep);
    hub->observer = (struct observer){.frame = on_frame, .bytes = on_bytes};
    sim_observe(hub->sim, &hub->observer);
    return true;
}

void hub_stop(struct hub *hub)
{
    hub_flush(hub);
    while (hub->ports) {
        struct port *port = hub->ports;
        hub->ports = port->next;
        port->ops->close(port);
    }
    sim_forget(hub->sim, &hub->observer);
    ev_prepare_stop(hub->loop, &hub->before_sleep);
    ev_io_stop(hub->loop, &hub->timer);
    if (hub->timer.fd >= 0)
        close(hub->timer.fd);
    free(hub->inbox);
}

void hub_add_status(const struct hub *hub, json_t *status)
{
    json_t *bus;
    size_t i;

    json_object_set_new(status, "clock",
                        json_pack("{sb sf sI sb}", "manual", is_manual(hub), "factor",
                                  hub->clock.factor, "stalls", (json_int_t)hub->stalls, "slipped",
                                  hub->slipped));
    json_array_foreach (json_object_get(status, "buses"), i, bus) {
        const char *name = json_string_value(json_object_get(bus, "name"));
        json_t *ports = json_array();
        for (const struct port *port = hub->ports; port; port = port->next)
            if (strcmp(hub_bus_name(hub, port->bus), name) == 0)
                json_array_insert_new(ports, 0,
                                      json_pack("{ss so so sI}", "kind", port->kind, "address",
                                                json_text(port->address), "state",
                                                json_text(port->state), "dropped",
                                                (json_int_t)port->dropped));
        json_object_set_new(bus, "ports", ports);
    }
}
