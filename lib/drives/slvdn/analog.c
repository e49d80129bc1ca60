/* The two analogue inputs and the analogue output (3.5, 3.14.5). */
#include "drives/slvdn/slvdn.h"

enum {
    MAIN_INPUT,
    AUXILIARY_INPUT,
};

#define INPUT_VOLTS 9.76 /* full scale */
#define INPUT_COUNTS 8000.0
#define INPUT_MAX_COUNTS 8192.0
#define MAX_OFFSET_VOLTS 0.2
#define OUTPUT_VOLTS 4.096
#define OUTPUT_COUNTS 512.0
#define PR38_VOLTS 4.5

void analog_read(struct slvdn *s)
{
    const double *volts = s->drive->analog_in;
    double counts = volts[MAIN_INPUT] * (INPUT_COUNTS / INPUT_VOLTS);
    double share = clamp(volts[AUXILIARY_INPUT] * (1 / INPUT_VOLTS), -1.024, 1.024);

    set_pr(s, PR_ANALOG_INPUT, clamp(counts, -INPUT_MAX_COUNTS, INPUT_MAX_COUNTS));
    /* In steps of 0.2 %. */
    set_pr(s, PR_AUXILIARY_INPUT, share * FULL_SCALE / 2);
    set_pr(s, PR_AUXILIARY_INPUT, 2 * pr(s, PR_AUXILIARY_INPUT));
}

double analog_reference(const struct slvdn *s)
{
    int full_scale = pr(s, flag(s, B_SECOND_SCALE) ? PR_FULL_SCALE_2 : PR_FULL_SCALE_1);

    return (pr(s, PR_ANALOG_INPUT) + pr(s, PR_ANALOG_OFFSET)) / INPUT_COUNTS * full_scale;
}

const char *analog_null_offset(struct slvdn *s)
{
    if (fabs(s->drive->analog_in[MAIN_INPUT]) >= MAX_OFFSET_VOLTS)
        return "the analogue reference must be under 200 mV";
    analog_read(s);
    set_pr(s, PR_ANALOG_OFFSET, -pr(s, PR_ANALOG_INPUT));
    return NULL;
}

/* What the output shows, where 1 is its full scale. */
static double monitored(const struct slvdn *s)
{
    unsigned number = (unsigned)pr(s, PR_MONITOR_POINTER) % PR_COUNT;
    double divider = BIT((unsigned)pr(s, PR_MONITOR_SCALE) % 16);

    if (flag(s, B_OUTPUT_PR38))
        return pr(s, PR_ANALOG_OUTPUT) * (PR38_VOLTS / OUTPUT_VOLTS / FULL_SCALE);
    if (number == PR_TORQUE || (number == PR_SPEED && flag(s, B_OUTPUT_TORQUE)))
        return s->motor.current / (s->peak_current * divider);
    if (number == PR_SPEED)
        return pr(s, PR_SPEED) / (clamp(pr(s, PR_RATED_SPEED), 1, INT16_MAX) * divider);
    return pr(s, number) / (OUTPUT_COUNTS * divider);
}

void analog_write(struct slvdn *s)
{
    double counts = clamp(monitored(s), -1, 1) * OUTPUT_COUNTS;

    s->drive->analog_out[0] =
        (int)(counts + copysign(0.5, counts)) * (OUTPUT_VOLTS / OUTPUT_COUNTS);
}
