#include "protocols/sbc/ranges.h"

#include <math.h>

enum {
    TORQUE = 1 << MODE_TORQUE,
    LOCK = 1 << MODE_LOCK,
    CAM = 1 << MODE_CAM,
    CAMS = CAM | 1 << MODE_TWO_CAMS,
    BUS = 1 << MODE_BUS,
    ANY_MODE = 0xFFFF,
};

#define MODULE_MAX 0x1p18
#define PHASE_MAX 0x1p23

/* 3.9 to 3.14. Pr102 and Pr103 reach as far as the laws and the four tables of 3.12.3 need. */
static const struct rule {
    unsigned modes, number, words;
    struct sbc_range range;
} rules[] = {
    {TORQUE, PR_TORQUE_MAX_SPEED, 1, {0, 9000}},
    {LOCK, PR_LOCK_RAMP, 1, {0, 30000}},
    {LOCK, PR_ADDED_SPEED, 1, {-6000, 6000}},
    {LOCK, PR_LOCK_POSITION, 2, {.read_only = true}},
    {LOCK, PR_MOVE_POSITION, 2, {.read_only = true}},
    {LOCK | CAMS, PR_MOVE_RAMP, 1, {2, 30000}},
    {CAM, PR_JOG_SPEED, 1, {-6000, 6000}},
    {CAM, PR_JOG_RAMP, 1, {2, 30000}},
    {CAMS, PR_SELECTOR, 1, {0, 14}},
    {CAMS, PR_TABLE_POINTER, 1, {0, 1756}},
    {CAMS, PR_TABLE_VALUE, 1, {0, 10000}},
    {CAMS, PR_MASTER_MODULE, 2, {0, MODULE_MAX}},
    {CAMS, PR_SLAVE_MODULE, 2, {0, MODULE_MAX}},
    {CAMS, PR_MASTER_OFFSET, 2, {0, PHASE_MAX}},
    {CAMS, PR_PRESET_PHASE, 2, {0, PHASE_MAX}},
    {CAMS, PR_CAPTURED_PHASE, 2, {0, PHASE_MAX}},
    {CAMS, PR_ENGAGE_PHASE, 2, {0, PHASE_MAX}},
    {CAMS, PR_RELEASE_PHASE, 2, {0, PHASE_MAX}},
    {CAMS, PR_RAMP_PHASE, 2, {0, PHASE_MAX}},
    {CAMS, PR_CAM_POSITION, 2, {.read_only = true}},
    {CAMS, PR_RAMP_STEPS, 2, {0, 0x1p15}},
    {BUS, PR_FEED_FORWARD, 1, {-9000, 9000}},
    {ANY_MODE, PR_SWITCH_POSITION, 2, {0, INT32_MAX}},
    {ANY_MODE, PR_SWITCH_MODULE, 2, {0, INT32_MAX}},
    {ANY_MODE, PR_SWITCH_FIRST, 2, {0, INT32_MAX}},
    {ANY_MODE, PR_SWITCH_SECOND, 2, {0, INT32_MAX}},
};

static const struct rule *rule_for(const struct sbc_memory *memory, unsigned number)
{
    unsigned mode = BIT((unsigned)sbc_pr(memory, PR_MODE) % 16);

    for (const struct rule *rule = rules; rule < rules + COUNT_OF(rules); rule++)
        if (rule->modes & mode && number - rule->number < rule->words)
            return rule;
    return NULL;
}

struct sbc_range sbc_word_range(const struct sbc_memory *memory, unsigned number)
{
    const struct param *word = &memory->words[number];
    const struct rule *rule = rule_for(memory, number);

    if (!rule)
        return (struct sbc_range){word->min, word->max};
    if (rule->words == 1)
        return rule->range;
    if (number == rule->number)
        return (struct sbc_range){word->min, word->max, rule->range.read_only};
    return (struct sbc_range){floor(rule->range.min / 0x1p16), floor(rule->range.max / 0x1p16),
                              rule->range.read_only};
}

static enum access check(struct sbc_range range, double value)
{
    if (range.read_only)
        return ACCESS_READ_ONLY;
    return value > range.max ? ACCESS_TOO_HIGH : value < range.min ? ACCESS_TOO_LOW : ACCESS_OK;
}

enum access sbc_check_word(const struct sbc_memory *memory, unsigned number, double value)
{
    return check(sbc_word_range(memory, number), value);
}

enum access sbc_check_pair(const struct sbc_memory *memory, unsigned number, int32_t value)
{
    const struct rule *rule = rule_for(memory, number);

    return rule && rule->words == 2 && rule->number == number ? check(rule->range, value)
                                                              : ACCESS_OK;
}
