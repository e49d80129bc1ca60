/* What a profile says of a DP slave: its ident number, its modules and the layout of their data.
 * The running slave and its GSD file both derive from this. */
#pragma once

#include "core/device.h"

enum {
    MODULES_MAX = 4,
    IDENTIFIERS_MAX = 16,
    IMAGE_MAX = 32,   /* bytes each way */
    CHANNEL_SIZE = 8, /* the configuration channel, at the start of each image */
    DIAGNOSIS_STANDARD = 6,
    DIAGNOSIS_SIZE = DIAGNOSIS_STANDARD + 3, /* with a length byte and the drive's status */
};

struct module {
    const char *name;
    const char *identifiers;
    uint32_t firmware;

    /* From station_init. */
    uint8_t bytes[IDENTIFIERS_MAX];
    size_t byte_count;
    size_t image_size; /* the same each way; 0 for a module that the profile leaves out */
};

struct station {
    uint32_t ident;
    bool sync, freeze;
    const char *status_parameter, *firmware_parameter;
    uint32_t input_descriptor, output_descriptor;
    bool words_low_first, status_low_first;
    uint32_t handshake_bit;
    uint32_t no_option_result, unknown_service_result;
    struct module modules[MODULES_MAX];

    /* From station_init. */
    const struct param *status, *firmware;
};

/* Their offsets count from a struct station. */
extern const struct option_group station_options[];

/* With the options filled in: finds the parameters that they name, and checks the modules. */
bool station_init(struct station *station, const struct device *device, struct error *error);
/* Whether the drive's firmware works with that module. */
bool station_offers(const struct station *station, const struct device *device,
                    const struct module *module);
const struct module *station_largest_module(const struct station *station,
                                            const struct device *device);

/* Words of process data, which follow the configuration channel. */
static inline size_t module_words(const struct module *module)
{
    return (module->image_size - CHANNEL_SIZE) / 2;
}
