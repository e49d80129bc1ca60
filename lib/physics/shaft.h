/* The shaft with its load: what every motor turns, and what goes on turning without power. */
#pragma once

#include <stdbool.h>

#include "core/options.h"

struct load {
    double inertia;  /* kg m2, besides the rotor's */
    double torque;   /* N m against motion; holds a standing shaft, as a conveyor's load does */
    double friction; /* N m per 1000 rpm */
    double fan;      /* N m at 1000 rpm, rising with the square of speed */
    double active;   /* N m that push forward whatever the motion, as a lowered weight does */
    double stop_min, stop_max; /* hard stops, in revolutions */
    bool locked;
};

extern const struct option_def load_options[];

struct shaft {
    struct load load;
    double rotor_inertia; /* kg m2 */
    double speed;         /* rad/s */
};

double shaft_rpm(const struct shaft *shaft);
double shaft_revolutions(const struct shaft *shaft);
/* Call after changing load or rotor_inertia. */
void shaft_update(struct shaft *shaft);
/* Moves the shaft on by dt seconds under the motor's torque, in N m. */
void shaft_step(struct shaft *shaft, double torque, double dt);
/* Whether it stands, and would go on standing under that torque. */
bool shaft_at_rest(const struct shaft *shaft, double torque);
