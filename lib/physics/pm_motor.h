/* A three-phase permanent-magnet servo motor under its current loop. Currents are rms. */
#pragma once

#include <stdbool.h>

#include "core/options.h"
#include "physics/winding.h"

/* The motor is reckoned as the DC machine of the same current, torque and power, whose voltage is
 * three times the phase voltage. An inverter gives at most link / sqrt(6) to a phase. */
#define PM_VOLTS_PER_LINK_VOLT 1.224744871391589

struct pm_motor_data {
    double torque_constant;   /* N m/A; it also fixes the back-EMF */
    double resistance;        /* ohm, between two terminals */
    double inductance;        /* H, between two terminals */
    double inertia;           /* kg m2; copy it to the shaft's rotor_inertia */
    double current_bandwidth; /* rad/s */
};

extern const struct option_def pm_motor_options[];

struct pm_motor {
    struct pm_motor_data data;

    double current; /* A, with the sign of the torque */
    double torque;  /* N m */
    double power;   /* W from the DC link; negative while it brakes */
    bool settled;

    struct winding winding;
};

/* The discretisation is exact, so while the reference and speed stand still, one step of 128 us
 * gives the current of two of 64 us. */
void pm_motor_init(struct pm_motor *motor, double period);
/* A step with the power stage off. */
void pm_motor_off(struct pm_motor *motor);
/* V rms between two terminals, at a steady current. */
double pm_motor_voltage(const struct pm_motor *motor, double speed);

/* The reference is in A, the shaft's speed in rad/s. */
static inline void pm_motor_step(struct pm_motor *motor, double reference, double speed,
                                 double link_voltage)
{
    double emf = motor->data.torque_constant * speed;
    double current = winding_step(&motor->winding, motor->current, reference, emf,
                                  link_voltage * PM_VOLTS_PER_LINK_VOLT);

    motor->settled = current == motor->current;
    motor->current = current;
    motor->torque = motor->data.torque_constant * current;
    motor->power = (emf + motor->winding.resistance * current) * current;
}
