/* A separately excited DC motor under its armature current loop. */
#pragma once

#include <stdbool.h>

#include "core/options.h"
#include "physics/filter.h"
#include "physics/winding.h"

struct dc_motor_data {
    double rated_voltage;     /* V, armature */
    double rated_current;     /* A, armature */
    double rated_speed;       /* rpm, at full field */
    double resistance;        /* ohm; counts for at most half the rated voltage at rated current */
    double inductance;        /* H */
    double field_time;        /* s, time constant of the flux */
    double inertia;           /* kg m2; copy it to the shaft's rotor_inertia */
    double current_bandwidth; /* rad/s */
};

extern const struct option_def dc_motor_options[];

struct dc_motor {
    struct dc_motor_data data;
    double field; /* input: the flux that the field supply asks for, from 0 to 1 (rated) */

    struct filter flux; /* .value is the fraction of rated; set it to 1 to start excited */
    double current;     /* A */
    double voltage;     /* V at the armature */
    double torque;      /* N m */
    double power;       /* W into the armature; negative while it brakes */
    bool settled;

    double torque_constant; /* N m/A, and V per rad/s, at full field */
    struct winding armature;
};

void dc_motor_init(struct dc_motor *motor, double period);
/* The reference is in A, the shaft's speed in rad/s; the bridge gives max_voltage either way. */
void dc_motor_step(struct dc_motor *motor, double reference, double speed, double max_voltage);
/* A step with the armature bridge off. The flux goes on following `field`. */
void dc_motor_off(struct dc_motor *motor, double speed);
/* The field that keeps the back-EMF at its rated value above rated speed; 1 below. */
double dc_motor_weakened_field(const struct dc_motor *motor, double speed);
