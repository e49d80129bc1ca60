#include "physics/dc_link.h"

#include <math.h>

#define DATUM(field, ...) OPTION(struct dc_link_data, field, REAL, __VA_ARGS__)

const struct option_def dc_link_options[] = {
    DATUM(mains_voltage, 400, 0, 2000, "V rms"),
    DATUM(capacitance, 0.001, 1e-6, 10, "F"),
    DATUM(idle_power, 30, 1, 1e4, "W that the electronics draw"),
    DATUM(brake_voltage, 750, 10, 3000, "V above which the chopper conducts"),
    DATUM(brake_resistance, 0, 0, 1e4, "ohm; 0 for no braking resistor"),
    {0},
};

double dc_link_nominal(const struct dc_link *link)
{
    return link->data.mains_voltage * M_SQRT2;
}

/* The J that the resistor takes from a capacitor that would otherwise reach sqrt(volts2). The
 * chopper holds its threshold if it can, and else conducts throughout. */
static double braking_energy(const struct dc_link *link, double volts2, double dt)
{
    const struct dc_link_data *data = &link->data;
    double excess = volts2 - data->brake_voltage * data->brake_voltage;

    if (excess <= 0 || data->brake_resistance <= 0 || link->chopper_off)
        return 0;
    /* V2 / R at the voltage after the step, which is stable however short RC is. */
    double full_on = volts2 * dt / (data->brake_resistance + 2 * dt / data->capacitance);
    return fmin(full_on, excess * data->capacitance / 2);
}

void dc_link_step(struct dc_link *link, double power, double dt)
{
    const struct dc_link_data *data = &link->data;
    double rectified = link->mains_lost ? 0 : dc_link_nominal(link);
    double drawn = (power + data->idle_power) * dt;
    double voltage = rectified;

    link->brake_power = 0;
    /* Most of the time the mains carry the load, and there is nothing to reckon. */
    if (link->voltage > rectified || drawn < 0 || rectified > data->brake_voltage) {
        double volts2_per_joule = 2 / data->capacitance;
        double volts2 = link->voltage * link->voltage - drawn * volts2_per_joule;
        double burnt = braking_energy(link, fmax(volts2, rectified * rectified), dt);

        volts2 -= burnt * volts2_per_joule;
        if (volts2 > rectified * rectified)
            voltage = sqrt(volts2);
        link->brake_power = burnt / dt;
    }
    link->settled = voltage == link->voltage;
    link->voltage = voltage;
}
