#include "physics/contactor.h"

const struct option_def contactor_options[] = {
    OPTION(struct contactor_data, closing_time, DURATION, 0.04, 0, 60, "s from coil on to closed"),
    OPTION(struct contactor_data, opening_time, DURATION, 0.03, 0, 60, "s from coil off to open"),
    {0},
};

bool contactor_closed(const struct contactor *contactor, usec now)
{
    return now >= contactor->change_at ? contactor->closed_after : contactor->closed_before;
}

usec contactor_next_change(const struct contactor *contactor, usec now)
{
    bool moving = contactor_closed(contactor, now) != contactor->closed_after;

    return moving ? contactor->change_at : NEVER;
}

static void follow_coil(struct contactor *contactor, usec now)
{
    bool present = !(contactor->faults & CONTACTOR_MISSING);
    bool closed = present && contactor_closed(contactor, now);
    bool pulled = present && contactor->coil && !(contactor->faults & CONTACTOR_BURNT_COIL);
    bool closes = pulled || (closed && contactor->faults & CONTACTOR_WELDED);

    contactor->closed_before = closed;
    if (closes != contactor->closed_after) {
        contactor->closed_after = closes;
        contactor->change_at =
            now + (closes ? contactor->data.closing_time : contactor->data.opening_time);
    }
}

void contactor_set_coil(struct contactor *contactor, bool energised, usec now)
{
    contactor->coil = energised;
    follow_coil(contactor, now);
}

void contactor_set_fault(struct contactor *contactor, enum contactor_fault fault, bool present,
                         usec now)
{
    contactor->faults = present ? contactor->faults | fault : contactor->faults & ~(unsigned)fault;
    follow_coil(contactor, now);
}
