#include "drives/model.h"

/* The build makes MODELS from the names that each folder's meson.build gives. */
#define MODEL(name) extern const struct model name##_model;
MODELS
#undef MODEL

#define MODEL(name) &name##_model,
static const struct model *const models[] = {MODELS NULL};

const struct model *model_find(const char *name, struct place place, struct error *error)
{
    const char *names[COUNT_OF(models)] = {0};

    for (size_t i = 0; models[i]; i++)
        names[i] = models[i]->name;
    int found = choose(name, names, "model", place, error);
    return found < 0 ? NULL : models[found];
}
