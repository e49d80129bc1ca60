#include "sim/sim.h"

#include <stdlib.h>
#include <string.h>

#include "sim/assemble.h"
#include "sim/validate.h"
#include "sim/wires.h"

/* Drives that are due together run in the order of the set-up. */
static bool before(const struct unit *a, const struct unit *b)
{
    return a->deadline != b->deadline ? a->deadline < b->deadline : a < b;
}

static void place(struct sim *sim, struct unit *unit, size_t position)
{
    sim->agenda[position] = unit;
    unit->position = position;
}

void sim_reschedule(struct sim *sim, struct unit *unit)
{
    size_t at = unit->position;

    for (; at && before(unit, sim->agenda[(at - 1) / 2]); at = (at - 1) / 2)
        place(sim, sim->agenda[(at - 1) / 2], at);
    for (size_t child; (child = 2 * at + 1) < sim->unit_count; at = child) {
        if (child + 1 < sim->unit_count && before(sim->agenda[child + 1], sim->agenda[child]))
            child++;
        if (!before(sim->agenda[child], unit))
            break;
        place(sim, sim->agenda[child], at);
    }
    place(sim, unit, at);
}

static bool build(struct sim *sim, struct error *error)
{
    for (size_t i = 0; i < sim->unit_count; i++) {
        if (!unit_assemble(&sim->units[i], sim, &sim->setup->drives[i], error))
            return false;
        /* All are due now, and so in order. */
        sim->units[i].deadline = sim->now;
        place(sim, &sim->units[i], i);
    }
    return true;
}

struct sim *sim_create(const struct setup *setup, struct error *error)
{
    struct sim *sim = must_alloc(1, sizeof *sim);

    sim->setup = setup;
    sim->unit_count = setup->drive_count;
    sim->units = arena_alloc(&sim->arena, sim->unit_count, sizeof *sim->units);
    sim->agenda = arena_alloc(&sim->arena, sim->unit_count, sizeof *sim->agenda);
    buses_create(sim);
    if (validate_names(setup, error) && build(sim, error) && validate_buses(sim, error) &&
        wires_create(sim, error)) {
        buses_connect(sim);
        return sim;
    }
    sim_destroy(sim);
    return NULL;
}

static void dismantle(struct sim *sim)
{
    for (size_t i = 0; i < sim->unit_count; i++)
        arena_free(&sim->units[i].arena);
}

void sim_destroy(struct sim *sim)
{
    if (!sim)
        return;
    dismantle(sim);
    arena_free(&sim->arena);
    free(sim);
}

void sim_reset(struct sim *sim)
{
    struct error cannot_happen; /* the same set-up was built before */

    dismantle(sim);
    build(sim, &cannot_happen);
    for (size_t i = 0; i < sim->unit_count; i++)
        NOTIFY(sim, saved, &sim->units[i]);
    sim_advance(sim, sim->now);
}

void sim_observe(struct sim *sim, struct observer *observer)
{
    observer->next = sim->observers;
    sim->observers = observer;
}

void sim_forget(struct sim *sim, struct observer *observer)
{
    struct observer **at = &sim->observers;
    while (*at && *at != observer)
        at = &(*at)->next;
    if (*at)
        *at = observer->next;
}

static usec next_for_drives(const struct sim *sim)
{
    return sim->unit_count ? sim->agenda[0]->deadline : NEVER;
}

usec sim_next(const struct sim *sim)
{
    usec next = earlier(next_for_drives(sim), wires_next(sim));
    for (const struct observer *observer = sim->observers; observer; observer = observer->next)
        if (observer->due)
            next = earlier(next, observer->deadline);
    return next;
}

static void run_instant(struct sim *sim)
{
    do {
        while (next_for_drives(sim) <= sim->now) {
            unit_run(sim->agenda[0]);
            traffic_deliver(sim);
        }
        wires_run(sim);
        traffic_deliver(sim);
    } while (earlier(next_for_drives(sim), wires_next(sim)) <= sim->now);

    for (struct observer *observer = sim->observers, *next; observer; observer = next) {
        next = observer->next;
        if (observer->due && observer->deadline <= sim->now)
            observer->due(observer);
    }
}

void sim_advance(struct sim *sim, usec time)
{
    traffic_deliver(sim);
    time = later(time, sim->now);
    for (usec next; (next = sim_next(sim)) <= time;) {
        sim->now = later(next, sim->now);
        run_instant(sim);
    }
    sim->now = time;
}

bool sim_ready(const struct sim *sim)
{
    for (const struct unit *unit = sim->units; unit < sim->units + sim->unit_count; unit++)
        if (unit->power == POWER_BOOTING || unit->drive.device.network.state == NETWORK_STARTING)
            return false;
    return true;
}

struct unit *sim_unit(const struct sim *sim, const char *name, struct error *error)
{
    for (size_t i = 0; i < sim->unit_count; i++)
        if (strcmp(sim->setup->drives[i].name, name) == 0)
            return &sim->units[i];

    struct suggestion suggestion = {name};
    for (size_t i = 0; i < sim->unit_count; i++)
        suggest(&suggestion, sim->setup->drives[i].name);
    error_unknown(error, (struct place){0}, "drive", &suggestion);
    return NULL;
}

struct bus *sim_bus(const struct sim *sim, const char *name, struct error *error)
{
    for (size_t i = 0; i < sim->bus_count; i++)
        if (strcmp(sim->buses[i].setup->name, name) == 0)
            return &sim->buses[i];

    struct suggestion suggestion = {name};
    for (size_t i = 0; i < sim->bus_count; i++)
        suggest(&suggestion, sim->buses[i].setup->name);
    error_unknown(error, (struct place){0}, "bus", &suggestion);
    return NULL;
}
