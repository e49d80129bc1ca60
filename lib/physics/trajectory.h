/* A trapezoidal move to a position, in any one unit of length, and seconds. */
#pragma once

#include <stdbool.h>

/* Magnitudes. With a speed of 0 the move brakes and waits; a rate of 0 is next to no motion, and
 * INFINITY is a jump in speed. */
struct trajectory_limits {
    double speed, acceleration, deceleration;
};

/* The state in which a stretch of constant acceleration begins. */
struct trajectory_phase {
    double time; /* s after the plan was made */
    double position, speed;
    double acceleration;
};

struct trajectory {
    double position, speed;
    double acceleration; /* signed, for feed-forward */
    double target;       /* after trajectory_stop, where it will stand */
    bool settled;

    struct trajectory_limits limits;
    struct trajectory_phase phases[5]; /* turn round, reach the top speed, cruise, brake, stand */
    unsigned phase, last;
    double elapsed;
};

/* Takes over a position and speed, as when a mode begins. Follow a speed other than 0 with a move
 * or a stop; otherwise the next step stands. */
void trajectory_reset(struct trajectory *trajectory, double position, double speed);
/* Heads for the target from the present position and speed, turning round if it is too near to
 * stop at. Call it at any time; repeating the same request costs next to nothing. */
void trajectory_move(struct trajectory *trajectory, double target, struct trajectory_limits limits);
/* Gives up the target and brakes. This too may be repeated. */
void trajectory_stop(struct trajectory *trajectory, double deceleration);
/* Returns the position dt seconds later. */
double trajectory_step(struct trajectory *trajectory, double dt);
/* Whether it stands exactly on its target. */
bool trajectory_done(const struct trajectory *trajectory);
