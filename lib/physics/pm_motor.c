#include "physics/pm_motor.h"

/* Three phases, each with half of what is measured between two terminals. */
#define PHASES_PER_PAIR 1.5

#define DATUM(field, ...) OPTION(struct pm_motor_data, field, REAL, __VA_ARGS__)

const struct option_def pm_motor_options[] = {
    DATUM(torque_constant, 0.7, 1e-3, 100, "N m per A rms"),
    DATUM(resistance, 3, 1e-3, 1e3, "ohm between two terminals"),
    DATUM(inductance, 0.008, 1e-6, 1, "H between two terminals"),
    DATUM(inertia, 1e-4, 1e-7, 100, "kg m2 of the rotor"),
    DATUM(current_bandwidth, 6000, 10, 1e5, "rad/s of the current loop"),
    {0},
};

void pm_motor_init(struct pm_motor *motor, double period)
{
    const struct pm_motor_data *data = &motor->data;
    struct winding_data winding = {
        .resistance = data->resistance * PHASES_PER_PAIR,
        .inductance = data->inductance * PHASES_PER_PAIR,
        .bandwidth = data->current_bandwidth,
        .emf_slew = data->torque_constant * data->torque_constant / data->inertia,
    };

    winding_init(&motor->winding, winding, period);
}

void pm_motor_off(struct pm_motor *motor)
{
    motor->settled = motor->current == 0;
    motor->current = motor->torque = motor->power = 0;
}

double pm_motor_voltage(const struct pm_motor *motor, double speed)
{
    double emf = motor->data.torque_constant * speed;

    return fabs(emf + motor->winding.resistance * motor->current) / sqrt(3);
}
