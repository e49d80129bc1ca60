#include "physics/trajectory.h"

#include <math.h>

#include "core/util.h"

/* Wide enough for any unit, and narrow enough that their squares and quotients stay finite. */
#define MIN_RATE 1e-9
#define MAX_RATE 1e18

#define TIME_TOLERANCE 1e-9 /* s; a sum of steps may fall this short of the time it stands for */

static double usable_rate(double rate)
{
    return clamp(rate, MIN_RATE, MAX_RATE);
}

static double braking_distance(double speed, double deceleration)
{
    return speed * fabs(speed) / (2 * deceleration);
}

/* Extends the plan by a phase that ends at the given speed. */
static void add_phase(struct trajectory *trajectory, double duration, double speed,
                      double acceleration)
{
    struct trajectory_phase *start = &trajectory->phases[trajectory->last];

    start->acceleration = acceleration;
    trajectory->phases[++trajectory->last] = (struct trajectory_phase){
        .time = start->time + duration,
        .position = start->position + (start->speed + speed) / 2 * duration,
        .speed = speed,
    };
}

static struct trajectory_phase plan_end(const struct trajectory *trajectory)
{
    return trajectory->phases[trajectory->last];
}

static void add_speed_change(struct trajectory *trajectory, double speed, double rate)
{
    double change = speed - plan_end(trajectory).speed;

    add_phase(trajectory, fabs(change) / rate, speed, copysign(rate, change));
}

/* The trapezoid, from a state in which the target can be reached without turning round. */
static void add_approach(struct trajectory *trajectory, double top, double up, double down)
{
    struct trajectory_phase start = plan_end(trajectory);
    double distance = trajectory->target - start.position;
    double direction = copysign(1, distance), pace = fabs(start.speed);
    double apex = sqrt((2 * fabs(distance) * up + pace * pace) * down / (up + down));
    double peak = fmin(fmax(apex, pace), top);

    add_speed_change(trajectory, direction * peak, peak > pace ? up : down);
    double cruise = direction * (trajectory->target - plan_end(trajectory).position) -
                    braking_distance(peak, down);
    if (peak == top && cruise > 0)
        add_phase(trajectory, cruise / peak, direction * peak, 0);
    add_speed_change(trajectory, 0, down);
    trajectory->phases[trajectory->last].position = trajectory->target;
}

/* Whether braking at once would carry it past the target by more than rounding explains. */
static bool must_turn(const struct trajectory *trajectory, double deceleration)
{
    double distance = trajectory->target - trajectory->position;
    double braking = braking_distance(trajectory->speed, deceleration);
    double rounding = 1e-14 * (fabs(trajectory->target) + fabs(distance));

    return distance * trajectory->speed <= 0 || fabs(braking) > fabs(distance) + rounding;
}

void trajectory_reset(struct trajectory *trajectory, double position, double speed)
{
    *trajectory = (struct trajectory){.position = position, .speed = speed, .target = position};
}

static void begin_plan(struct trajectory *trajectory, struct trajectory_limits limits)
{
    trajectory_reset(trajectory, trajectory->position, trajectory->speed);
    trajectory->limits = limits;
    trajectory->phases[0].position = trajectory->position;
    trajectory->phases[0].speed = trajectory->speed;
}

static bool same_limits(struct trajectory_limits a, struct trajectory_limits b)
{
    return a.speed == b.speed && a.acceleration == b.acceleration &&
           a.deceleration == b.deceleration;
}

void trajectory_move(struct trajectory *trajectory, double target, struct trajectory_limits limits)
{
    double up = usable_rate(limits.acceleration), down = usable_rate(limits.deceleration);
    struct trajectory_limits usable = {clamp(limits.speed, 0, MAX_RATE), up, down};

    if (target == trajectory->target && same_limits(usable, trajectory->limits))
        return;
    begin_plan(trajectory, usable);
    trajectory->target = target;

    bool waits = usable.speed < MIN_RATE;
    if (waits || must_turn(trajectory, down))
        add_speed_change(trajectory, 0, down);
    if (!waits)
        add_approach(trajectory, usable.speed, up, down);
}

void trajectory_stop(struct trajectory *trajectory, double deceleration)
{
    /* No move has an acceleration of 0, so these limits mark a stop. */
    struct trajectory_limits limits = {.deceleration = usable_rate(deceleration)};

    if (same_limits(limits, trajectory->limits))
        return;
    begin_plan(trajectory, limits);
    add_speed_change(trajectory, 0, limits.deceleration);
    trajectory->target = plan_end(trajectory).position;
}

double trajectory_step(struct trajectory *trajectory, double dt)
{
    if (trajectory->phase == trajectory->last) {
        trajectory->settled = trajectory->speed == 0;
        trajectory->speed = 0;
        return trajectory->position;
    }

    trajectory->elapsed += dt;
    while (trajectory->phase < trajectory->last &&
           trajectory->elapsed + TIME_TOLERANCE >= trajectory->phases[trajectory->phase + 1].time)
        trajectory->phase++;

    const struct trajectory_phase *phase = &trajectory->phases[trajectory->phase];
    double time = trajectory->elapsed > phase->time ? trajectory->elapsed - phase->time : 0;

    trajectory->acceleration = phase->acceleration;
    trajectory->speed = phase->speed + phase->acceleration * time;
    trajectory->position = phase->position + (phase->speed + trajectory->speed) / 2 * time;
    return trajectory->position;
}

bool trajectory_done(const struct trajectory *trajectory)
{
    return trajectory->position == trajectory->target && trajectory->speed == 0;
}
