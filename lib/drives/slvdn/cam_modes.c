/* Operating modes 14 and 11 (3.11, 3.12): how cams and positioner make the position reference. */
#include "drives/slvdn/slvdn.h"

enum {
    POINTER_STRIDE = 500, /* of Pr103, from one table to the next (3.12.3) */
    SCALE_CAM2 = 13,      /* values of Pr102 */
    SCALE_CAM1 = 14,
};

static void select_function(struct slvdn *s)
{
    int function = pr(s, PR_SELECTOR);

    if (function == SCALE_CAM1 || function == SCALE_CAM2) {
        double *sector = s->hidden.sectors + (function == SCALE_CAM2 ? 2 : 0);
        sector[0] = pair(s, PR_SECTOR_START);
        sector[1] = pair(s, PR_SECTOR_SPACE);
    } else if (!cam_fill(s->tables, function, pr(s, PR_TABLE_CONSTANT))) {
        if (pr(s, PR_MODE) == MODE_CAM)
            return;
        if (function == SELECT_CAM)
            set_flag(s, B_CAM1_ENGAGED, true);
    }
    set_pr(s, PR_SELECTOR, 0);
    s->busy = true;
}

void cams_obey(struct slvdn *s, unsigned number)
{
    int table = pr(s, PR_TABLE_POINTER) / POINTER_STRIDE;
    int point = pr(s, PR_TABLE_POINTER) % POINTER_STRIDE;

    if (number == PR_SELECTOR)
        select_function(s);
    if (pr(s, PR_TABLE_POINTER) >= 0 && table < CAM_TABLES && point < CAM_POINTS) {
        uint8_t *bytes = cam_point(s->tables, table, point);
        if (number == PR_TABLE_VALUE)
            put_le(bytes, 2, (uint32_t)clamp(pr(s, PR_TABLE_VALUE), 0, CAM_FULL));
        set_pr(s, PR_TABLE_VALUE, (int16_t)get_le(bytes, 2));
    }
}

static int32_t master_steps(const struct slvdn *s, const struct motion *motion)
{
    return flag(s, B_READ_MASTER) ? motion->master : 0;
}

/* A step of the positioner towards a target; false once it is there. */
static bool approach(struct slvdn *s, int32_t target, int32_t *steps)
{
    struct cams *cams = &s->cams;

    *steps = positioner_step(s, (int32_t)((int64_t)target - cams->move_position));
    cams->move_position = (int32_t)((int64_t)cams->move_position + *steps);
    return cams->move_position != target || !positioner_rests(s);
}

/* b150.3: the positioner adds Pr118:119 to the master. */
static int32_t shift_master(struct slvdn *s)
{
    int32_t steps = 0;
    bool wanted = flag(s, B_SHIFT_MASTER) && pr(s, PR_SELECTOR) != SELECT_POSITIONER;

    if (wanted && !s->cams.shifting) {
        positioner_reset(s, 0);
        s->cams.move_position = 0;
    }
    s->cams.shifting = wanted && approach(s, pair(s, PR_TARGET), &steps);
    if (wanted)
        set_flag(s, B_SHIFT_MASTER, s->cams.shifting);
    return steps;
}

/* The move begins at the speed that the reference has, and may end beyond the module. */
static int32_t position(struct slvdn *s, int64_t cam_steps)
{
    int32_t steps;

    if (!s->cams.positioning) {
        positioner_reset(s, clamp(s->position.feed_forward.value, -MAX_REFERENCE, MAX_REFERENCE));
        s->cams.move_position = (int32_t)(pair(s, PR_POSITION_REFERENCE) + cam_steps);
    }
    s->cams.positioning = approach(s, pair(s, PR_TARGET), &steps);
    if (!s->cams.positioning)
        set_pr(s, PR_SELECTOR, SELECT_HALT);
    return steps;
}

static int32_t jog(struct slvdn *s)
{
    double rate = rpm_per_second(s, PR_JOG_RAMP);

    s->position.ramp.rates = ramp_symmetric(rate, rate);
    return position_steps_at(s, ramp_step(&s->position.ramp, pr(s, PR_JOG_SPEED), TICK_S));
}

double cam_tick(struct slvdn *s, const struct motion *motion)
{
    int64_t master = master_steps(s, motion);

    if (!s->position.on) {
        set_pr(s, PR_SELECTOR, SELECT_HALT);
        cams_follow(s, (int32_t)master, motion->capture);
        return 0;
    }

    int64_t steps = cams_follow(s, (int32_t)(master + shift_master(s)), motion->capture).first;
    int selector = pr(s, PR_SELECTOR);
    if (selector == SELECT_POSITIONER)
        steps += position(s, steps);
    else
        s->cams.positioning = false;
    if (selector == SELECT_SPEED)
        steps += jog(s);
    else
        s->position.ramp.value = s->position.feed_forward.value;

    add_to_pair(s, PR_POSITION_REFERENCE, steps);
    return position_feed_forward(s, (int32_t)steps);
}

double two_cams_tick(struct slvdn *s, const struct motion *motion)
{
    int64_t master = master_steps(s, motion);
    int32_t moved = 0;

    if (s->position.on) {
        bool moving = approach(s, pair(s, PR_TARGET), &moved);
        master += flag(s, B_SHIFT_MASTER) ? moved : 0;
        if (s->cams.positioning && !moving)
            set_flag(s, B_SHIFT_MASTER, false);
        s->cams.positioning = moving;
    }
    add_to_pair(s, PR_MASTER_POSITION, master);

    struct cam_steps cams = cams_follow(s, (int32_t)master, motion->capture);
    if (!s->position.on)
        return 0;
    add_to_pair(s, PR_GLOBAL_COUNT,
                flag(s, B_COUNT_CAM1) * cams.first + flag(s, B_COUNT_CAM2) * cams.second +
                    flag(s, B_COUNT_MOVE) * (int64_t)moved);

    int32_t sum = (int32_t)(flag(s, B_USE_CAM1) * cams.first + flag(s, B_USE_CAM2) * cams.second +
                            !flag(s, B_DROP_MOVE) * (int64_t)moved);
    int32_t steps = gear_step(&s->cams.sum, sum, pr(s, PR_SUM_MULTIPLIER), pr(s, PR_SUM_DIVIDER));
    if (pair(s, PR_SLAVE_MODULE) > 0)
        set_pair(s, PR_SUM_IN_MODULE,
                 modulo((int64_t)pair(s, PR_SUM_IN_MODULE) + sum, pair(s, PR_SLAVE_MODULE)));
    add_to_pair(s, PR_POSITION_REFERENCE, steps);
    return position_feed_forward(s, steps);
}
