/* Simulated time: whole microseconds since the simulation began. */
#pragma once

#include <math.h>
#include <stdint.h>

typedef int64_t usec;

#define MSEC INT64_C(1000)
#define SEC INT64_C(1000000)
#define NEVER INT64_MAX

static inline usec earlier(usec a, usec b)
{
    return a < b ? a : b;
}

static inline usec later(usec a, usec b)
{
    return a > b ? a : b;
}

static inline double to_seconds(usec time)
{
    return (double)time / SEC;
}

static inline usec from_seconds(double seconds)
{
    return llround(seconds * SEC);
}

/* The first multiple of period after now. */
static inline usec next_on_grid(usec now, usec period)
{
    return (now / period + 1) * period;
}
