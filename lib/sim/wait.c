#include "sim/wait.h"

#include <string.h>
#include <strings.h>

static const char *const comparisons[] = {"eq", "ne", "lt", "le", "gt", "ge", NULL};

bool condition_parse(const struct sim *sim, const char *const *words, struct condition *condition,
                     struct error *error)
{
    *condition = (struct condition){sim_unit(sim, words[0], error)};
    if (!condition->unit || !value_find(condition->unit, words[1], &condition->ref, error))
        return false;
    int comparison = choose(words[2], comparisons, "comparison", (struct place){0}, error);
    if (comparison < 0)
        return false;

    struct text name = TEXT_IN(condition->name), text = TEXT_IN(condition->text);
    text_put(&name, words[1]);
    text_put(&text, words[3]);
    condition->comparison = (enum comparison)comparison;
    if (!value_is_number(&condition->ref))
        return comparison <= COMPARE_NE ||
               error_set(error, "%s is text; compare it with eq or ne", words[1]);
    if (!value_parse(&condition->ref, words[3], &condition->number, error))
        return false;
    if (!condition->ref.signal && condition->ref.param.param->type == TYPE_F32)
        condition->number = type_decode(TYPE_F32, type_encode(TYPE_F32, condition->number));
    return true;
}

bool condition_holds(const struct condition *condition)
{
    double value = 0, limit = condition->number;
    struct error unreachable;

    if (value_is_number(&condition->ref)) {
        if (!value_get(condition->unit, &condition->ref, &value, &unreachable))
            return false;
    } else {
        char buffer[sizeof condition->text + 1];
        struct text text = TEXT_IN(buffer);
        if (!value_get_text(condition->unit, &condition->ref, &text, &unreachable))
            return false;
        value = strcasecmp(buffer, condition->text) != 0;
    }

    switch (condition->comparison) {
    case COMPARE_EQ:
        return value == limit;
    case COMPARE_NE:
        return value != limit;
    case COMPARE_LT:
        return value < limit;
    case COMPARE_LE:
        return value <= limit;
    case COMPARE_GT:
        return value > limit;
    default:
        return value >= limit;
    }
}

void condition_explain(const struct condition *condition, struct error *error)
{
    char buffer[sizeof condition->text];
    struct text value = TEXT_IN(buffer);

    if (value_get_text(condition->unit, &condition->ref, &value, error))
        error_set(error, "%s %s is %s, not %s %s", condition->unit->setup->name, condition->name,
                  buffer, comparisons[condition->comparison], condition->text);
}

static void finish(struct waiter *waiter, bool met)
{
    sim_forget(waiter->sim, &waiter->observer);
    waiter->done(waiter, met);
}

static void on_sampled(struct observer *observer, const struct unit *unit)
{
    struct waiter *waiter = CONTAINER_OF(observer, struct waiter, observer);
    if (unit == waiter->condition.unit && condition_holds(&waiter->condition))
        finish(waiter, true);
}

static void on_due(struct observer *observer)
{
    finish(CONTAINER_OF(observer, struct waiter, observer), false);
}

void wait_start(struct waiter *waiter, struct sim *sim, const struct condition *condition,
                usec timeout, void (*done)(struct waiter *waiter, bool met))
{
    *waiter = (struct waiter){
        .observer = {.sampled = on_sampled, .due = on_due, .deadline = sim->now + timeout},
        .sim = sim,
        .condition = *condition,
        .done = done,
    };
    sim_observe(sim, &waiter->observer);
}
