#include "sim/agenda.h"

void agenda_init(struct agenda *agenda, size_t count, struct arena *arena)
{
    *agenda = (struct agenda){count, arena_alloc(arena, count, sizeof(usec)),
                              arena_alloc(arena, count / AGENDA_BLOCK + 1, sizeof(usec))};
}

void agenda_run(struct agenda *agenda, usec now, void (*run)(void *context, size_t which),
                void *context)
{
    agenda->next = NEVER;
    for (size_t first = 0; first < agenda->count; first += AGENDA_BLOCK) {
        usec *bound = &agenda->bounds[first / AGENDA_BLOCK];
        if (*bound <= now) {
            *bound = NEVER;
            for (size_t i = first; i < smaller(first + AGENDA_BLOCK, agenda->count); i++) {
                if (agenda->deadlines[i] <= now)
                    run(context, i);
                *bound = earlier(*bound, agenda->deadlines[i]);
            }
        }
        agenda->next = earlier(agenda->next, *bound);
    }
}
