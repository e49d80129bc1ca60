/* A speed ramp, linear or S-shaped, in any one unit of speed, and seconds. */
#pragma once

#include <stdbool.h>

#include "physics/trajectory.h"

/* Magnitudes, per second. Accelerating is moving away from zero. 0 holds; INFINITY jumps. */
struct ramp_rates {
    double accelerate_forward, decelerate_forward;
    double accelerate_reverse, decelerate_reverse;
};

struct ramp {
    struct ramp_rates rates; /* may change at any step, like the jerk */
    double jerk;             /* per second squared, for an S-ramp; 0 for a linear one */

    double value;
    double slope; /* per second, signed */
    bool settled;

    struct trajectory curve;
};

/* The rate that covers a span in so many seconds; INFINITY for 0 s. */
double ramp_rate(double span, double seconds);
/* The same rates in both directions. */
struct ramp_rates ramp_symmetric(double accelerate, double decelerate);
/* Puts the output at a value with no slope, as when catching a turning motor. */
void ramp_reset(struct ramp *ramp, double value);
/* Returns the value dt seconds later. It ends exactly on the target. */
double ramp_step(struct ramp *ramp, double target, double dt);
