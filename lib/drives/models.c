#include "drives/model.h"

#include <string.h>

/* The build makes MODELS from the names that each folder's meson.build gives. */
#define MODEL(name) extern const struct model name##_model;
MODELS
#undef MODEL

#define MODEL(name) &name##_model,
static const struct model *const models[] = {MODELS NULL};

const struct model *model_find(const char *name, struct place place, struct error *error)
{
    for (size_t i = 0; models[i]; i++)
        if (strcmp(models[i]->name, name) == 0)
            return models[i];

    struct suggestion suggestion = {name};
    for (size_t i = 0; models[i]; i++)
        suggest(&suggestion, models[i]->name);
    error_unknown(error, place, "model", &suggestion);
    return NULL;
}
