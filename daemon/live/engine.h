/* The daemon's side of the hub: it runs the simulation against the clock, between the ports. */
#pragma once

#include <jansson.h>

#include "hub.h"
#include "live/clock.h"
#include "sim/sim.h"

struct hub {
    struct ev_loop *loop;
    struct sim *sim;
    struct clock clock;
    void (*ready)(struct hub *hub); /* called once, when the drives have booted; or NULL */

    struct port *ports;
    const struct port *origin; /* of the input that is being applied */
    struct arrival *inbox;
    size_t inbox_count, inbox_capacity;
    struct observer observer;
    ev_prepare before_sleep;
    ev_io timer;
    usec armed; /* the monotonic time that the timer is set to */
    bool timer_expired;
    usec realtime_ahead, compared_at; /* of the monotonic clock; the real time at which it was */
    unsigned movers;                  /* of a manual clock */
    unsigned long stalls;
    bool slipped;
};

/* With loop, sim, clock and ready filled in. Time starts at the first turn of the loop. */
bool hub_start(struct hub *hub, struct error *error);
void hub_stop(struct hub *hub);

/* Applies all that the ports have by now and brings time up to date, as a command needs. */
void hub_catch_up(struct hub *hub);
void hub_flush(struct hub *hub);
/* A manual clock runs, from event to event, for as long as somebody waits for it to. */
void hub_move_clock(struct hub *hub, bool moving);
/* Adds the clock and each bus's ports to what status_all gave. */
void hub_add_status(const struct hub *hub, json_t *status);
