#include "protocols/profibus/station.h"

/* An identifier byte in the general format. */
enum {
    IDENTIFIER_LENGTH = 0x0F,
    IDENTIFIER_BOTH_WAYS = 0x30,
    IDENTIFIER_WORDS = 0x40,
};

#define STATION(...) OPTION(struct station, __VA_ARGS__)

static const struct option_def options[] = {
    STATION(ident, UINT, 0, 0, UINT16_MAX, "the ident number"),
    STATION(sync, BOOL, 1, 0, 1, "it has sync mode"),
    STATION(freeze, BOOL, 1, 0, 1, "it has freeze mode"),
    STATION(status_parameter, TEXT, 0, 0, 0, "key of the 16-bit code in the diagnosis"),
    STATION(firmware_parameter, TEXT, 0, 0, 0, "key of the version that modules ask for"),
    STATION(input_descriptor, UINT, 0x6000, 1, UINT16_MAX, "object that assigns words to send"),
    STATION(output_descriptor, UINT, 0x6001, 1, UINT16_MAX, "object that assigns received words"),
    STATION(words_low_first, BOOL, 1, 0, 1, "process data travel low byte first"),
    STATION(status_low_first, BOOL, 1, 0, 1, "the code in the diagnosis does"),
    STATION(handshake_bit, UINT, 6, 3, 6, "its place in the channel's control byte"),
    STATION(no_option_result, UINT, 1, 1, UINT16_MAX, "result of a service for an option card"),
    STATION(unknown_service_result, UINT, 1, 1, UINT16_MAX, "result of an unknown service"),
    {0},
};

static const struct option_def module_options[] = {
    OPTION(struct module, name, TEXT, 0, 0, 0, "as the GSD file has it"),
    OPTION(struct module, identifiers, TEXT, 0, 0, 0, "the bytes of Chk_Cfg, in hex"),
    OPTION(struct module, firmware, UINT, 0, 0, UINT32_MAX, "the least version that has it"),
    {0},
};

const struct option_group station_options[] = {
    {"profibus", options, 0},
    {"profibus_module1", module_options, offsetof(struct station, modules[0])},
    {"profibus_module2", module_options, offsetof(struct station, modules[1])},
    {"profibus_module3", module_options, offsetof(struct station, modules[2])},
    {"profibus_module4", module_options, offsetof(struct station, modules[3])},
    {0},
};

static bool measure(struct module *module)
{
    int count = parse_hex_bytes(module->identifiers, module->bytes, sizeof module->bytes);
    size_t size = 0;

    for (int i = 0; i < count; i++) {
        uint8_t identifier = module->bytes[i];
        if ((identifier & IDENTIFIER_BOTH_WAYS) != IDENTIFIER_BOTH_WAYS)
            return false;
        size += ((identifier & IDENTIFIER_LENGTH) + 1) * (identifier & IDENTIFIER_WORDS ? 2 : 1);
    }
    module->byte_count = count;
    module->image_size = size;
    return size >= CHANNEL_SIZE && size <= IMAGE_MAX && size % 2 == 0;
}

static bool find_number(const struct device *device, const char *option, const char *key,
                        const struct param **param, struct error *error)
{
    *param = key ? param_by_key(device->params.table, key) : NULL;
    if (*param && param_is_number(*param))
        return true;
    return error_set(error, "profibus.%s must be the key of a parameter that holds a number",
                     option);
}

bool station_init(struct station *station, const struct device *device, struct error *error)
{
    for (int i = 0; i < MODULES_MAX; i++) {
        struct module *module = &station->modules[i];
        if (i > 0 && !module->name && !module->identifiers)
            continue;
        if (!module->name || !module->identifiers || !measure(module))
            return error_set(error,
                             "profibus_module%d needs a name, and identifiers such as \"B7B7\" for "
                             "an even number of bytes from %d to %d, the same each way",
                             i + 1, CHANNEL_SIZE, IMAGE_MAX);
    }
    if (station->modules[0].firmware)
        return error_set(error, "profibus_module1 must suit every version; remove its firmware");
    return find_number(device, "status_parameter", station->status_parameter, &station->status,
                       error) &&
           find_number(device, "firmware_parameter", station->firmware_parameter,
                       &station->firmware, error);
}

bool station_offers(const struct station *station, const struct device *device,
                    const struct module *module)
{
    double firmware;

    params_read(&device->params, station->firmware, &firmware);
    return module->image_size && firmware >= module->firmware;
}

const struct module *station_largest_module(const struct station *station,
                                            const struct device *device)
{
    const struct module *largest = station->modules;

    for (const struct module *module = largest; module < station->modules + MODULES_MAX; module++)
        if (module->image_size > largest->image_size && station_offers(station, device, module))
            largest = module;
    return largest;
}
