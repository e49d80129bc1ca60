/* A PI regulator with output limits, whose integral does not wind up against them. */
#pragma once

#include <stdbool.h>

#include "core/util.h"

struct pi {
    double integral; /* in the output's unit; set it to 0 while the drive is disabled */
    bool settled;    /* needs an error of exactly 0, or an output at its limit */

    double kp;
    double ki_per_step;
};

/* The output is kp * error + ki * the integral of error over seconds. */
static inline void pi_init(struct pi *pi, double kp, double ki, double period)
{
    pi->kp = kp;
    pi->ki_per_step = ki * period;
}

/* Gains from an error in rad/s to a current in A, for a critically damped loop that crosses over
 * at `bandwidth` rad/s. Keep that under a quarter of the current loop's, and of 1 / period. */
static inline void pi_tune_speed(struct pi *pi, double inertia, double torque_constant,
                                 double bandwidth, double period)
{
    double kp = inertia * bandwidth / torque_constant;

    pi_init(pi, kp, kp * bandwidth / 4, period);
}

/* Returns the output, from low to high. The limits may change at any step. */
static inline double pi_step(struct pi *pi, double error, double low, double high)
{
    double proportional = pi->kp * error;
    double before = pi->integral;
    /* The integral may grow until the output reaches a limit, and no further. */
    double least = low - proportional < before ? low - proportional : before;
    double most = high - proportional > before ? high - proportional : before;

    pi->integral = clamp(clamp(before + pi->ki_per_step * error, least, most), low, high);
    pi->settled = pi->integral == before;
    return clamp(proportional + pi->integral, low, high);
}
