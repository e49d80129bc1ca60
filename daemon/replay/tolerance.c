#include "replay/tolerance.h"

#include <string.h>

struct allowance {
    const struct unit *unit;
    struct param_ref ref;
    bool whole_object;
    double amount; /* INFINITY: ignored */
    bool percent;
};

static bool allow(struct tolerances *tolerances, struct session *session, const char *text,
                  struct allowance allowance, struct error *error)
{
    struct sim *sim = session->sim;
    struct unit *only;
    const char *name = session_split_name(session, text, &only);
    size_t before = tolerances->count;
    struct value_ref ref;

    for (const struct unit *unit = sim->units; unit < sim->units + sim->unit_count; unit++) {
        if ((only && unit != only) || !value_find(unit, name, &ref, error))
            continue;
        if (ref.signal) {
            error_set(error,
                      "%s is a signal; name the parameter or object that carries it on the bus",
                      name);
            continue;
        }
        allowance.unit = unit;
        allowance.ref = ref.param;
        allowance.whole_object = strncmp(name, "0x", 2) == 0 && !strpbrk(name, ":_");
        *ARENA_APPEND(&session->setup.arena, tolerances->allowances, tolerances->count) = allowance;
    }
    return tolerances->count > before;
}

static bool add_tolerance(struct tolerances *tolerances, struct session *session,
                          const char *option, struct error *error)
{
    char *text = arena_copy(&session->setup.arena, option), *equals = strrchr(text, '=');
    struct allowance allowance = {.percent = path_ends_with(text, "%")};

    if (allowance.percent)
        text[strlen(text) - 1] = '\0';
    if (!equals || !parse_number(equals + 1, &allowance.amount) || allowance.amount < 0)
        return error_set(error, "write it like 0x6044=5 or conveyor.PAR260=2%%");
    *equals = '\0';
    return allow(tolerances, session, text, allowance, error);
}

static bool ignore_id(struct tolerances *tolerances, const char *text)
{
    const char *digits = text + (strncmp(text, "0x", 2) == 0 ? 2 : 0);
    uint32_t id;

    if (!*digits || strlen(digits) > 3 || !parse_hex(digits, strlen(digits), &id) ||
        id > FRAME_ID_MAX)
        return false;
    tolerances->ignored_ids[id] = true;
    return true;
}

bool tolerances_add(struct tolerances *tolerances, struct session *session,
                    const struct arguments *arguments, struct error *error)
{
    const struct place nowhere = {0};

    for (size_t i = 0; i < arguments->tolerances.count; i++)
        if (!add_tolerance(tolerances, session, arguments->tolerances.items[i], error))
            return error_wrap(error, nowhere, "--tolerance %s", arguments->tolerances.items[i]);
    for (size_t i = 0; i < arguments->ignored.count; i++)
        if (!allow(tolerances, session, arguments->ignored.items[i],
                   (struct allowance){.amount = INFINITY}, error))
            return error_wrap(error, nowhere, "--ignore %s", arguments->ignored.items[i]);
    for (size_t i = 0; i < arguments->ignored_ids.count; i++)
        if (!ignore_id(tolerances, arguments->ignored_ids.items[i]))
            return error_set(error, "--ignore-id %s: give an 11-bit identifier in hex, like 18C",
                             arguments->ignored_ids.items[i]);
    return true;
}

static bool covers(const struct allowance *allowance, const struct unit *unit,
                   const struct param *param)
{
    const struct param *named = allowance->ref.param;
    return allowance->unit == unit && (named == param || named == param->base ||
                                       (allowance->whole_object && named->index == param->index));
}

static double value_in(const struct message *message, const struct field *field)
{
    uint32_t bits = 0;
    for (unsigned i = 0, at = field->first_bit; i < smaller(field->bits, 32); i++, at++)
        bits |= (uint32_t)(message->bytes[at / 8] >> at % 8 & 1) << i;
    return type_decode(field->param->type, bits);
}

static bool is_near(const struct allowance *allowance, const struct message *logged,
                    const struct message *simulated, const struct field *field)
{
    if (isinf(allowance->amount) || !param_is_number(field->param))
        return isinf(allowance->amount);
    double real = value_in(logged, field);
    double limit = allowance->percent ? fabs(real) * allowance->amount / 100 : allowance->amount;
    return fabs(real - value_in(simulated, field)) <= limit;
}

static void forgive(uint8_t *differences, unsigned first_bit, unsigned bits)
{
    for (unsigned at = first_bit; at < first_bit + bits; at++)
        differences[at / 8] &= (uint8_t)~BIT(at % 8);
}

bool messages_agree(const struct tolerances *tolerances, const struct message *logged,
                    const struct message *simulated, const struct unit *unit,
                    const struct field *fields, size_t field_count)
{
    uint8_t differences[MESSAGE_MAX], any = 0;
    size_t length = logged->length;

    if (length != simulated->length)
        return false;
    for (size_t i = 0; i < length; i++)
        differences[i] = logged->bytes[i] ^ simulated->bytes[i];

    for (const struct field *field = fields; field < fields + field_count; field++) {
        if (field->first_bit + field->bits > 8 * length)
            continue;
        if (!field->param)
            forgive(differences, field->first_bit, field->bits);
        for (size_t i = 0; field->param && i < tolerances->count; i++) {
            const struct allowance *allowance = &tolerances->allowances[i];
            int bit = allowance->ref.bit;
            if (!covers(allowance, unit, field->param))
                continue;
            if (bit >= 0 && bit < field->bits)
                forgive(differences, field->first_bit + (unsigned)bit, 1);
            else if (bit < 0 && is_near(allowance, logged, simulated, field))
                forgive(differences, field->first_bit, field->bits);
        }
    }
    for (size_t i = 0; i < length; i++)
        any |= differences[i];
    return !any;
}
