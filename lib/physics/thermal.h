/* A thermal image: an I2t accumulator for a motor, a bridge or a braking resistor. It fills above
 * rated load, stands still at rated load, and empties below, in step with the heat's excess. */
#pragma once

#include <stdbool.h>

#include "core/options.h"
#include "core/util.h"

struct thermal_data {
    double overload;  /* % of rated current, above 100; for a resistor, 100 sqrt(P / rated P) */
    double trip_time; /* s from cold to a level of 1, at that overload */
    double cool_time; /* s from a level of 1 to cold, without current */
};

extern const struct option_def thermal_options[];

struct thermal {
    struct thermal_data data;
    double headroom; /* how far the level may pass 1: 0.2 for an image that trips at 120 % */

    double level; /* exactly 0 when cold, and exactly 1 + headroom when full */
    bool settled;

    double heating, cooling; /* level per step, for each rated heat too much or too little */
};

void thermal_init(struct thermal *thermal, double period);

/* A step at a power, as a multiple of the rated one. */
static inline void thermal_step_power(struct thermal *thermal, double power)
{
    double excess = power - 1;
    double change = excess * (excess > 0 ? thermal->heating : thermal->cooling);
    double level = clamp(thermal->level + change, 0, 1 + thermal->headroom);

    thermal->settled = level == thermal->level;
    thermal->level = level;
}

/* A step at a current of either sign, as a multiple of the rated one. */
static inline void thermal_step(struct thermal *thermal, double current)
{
    thermal_step_power(thermal, current * current);
}

static inline bool thermal_full(const struct thermal *thermal)
{
    return thermal->level >= 1 + thermal->headroom;
}
