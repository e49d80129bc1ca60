#include "physics/thermal.h"

#include <math.h>

#define MIN_EXCESS 1e-3 /* of the rated heat */

#define DATUM(field, ...) OPTION(struct thermal_data, field, REAL, __VA_ARGS__)

const struct option_def thermal_options[] = {
    DATUM(overload, 150, 101, 1e4, "% of rated current"),
    DATUM(trip_time, 60, 0.01, 1e5, "s from cold to the trip, at that overload"),
    DATUM(cool_time, 240, 0.01, 1e5, "s from the trip to cold, without current"),
    {0},
};

void thermal_init(struct thermal *thermal, double period)
{
    const struct thermal_data *data = &thermal->data;
    double current = data->overload / 100;
    /* Drives derive these data from parameters, which may leave no overload or no time. */
    double excess = fmax(current * current - 1, MIN_EXCESS);

    thermal->heating = period / (excess * fmax(data->trip_time, period));
    thermal->cooling = period / fmax(data->cool_time, period);
}
