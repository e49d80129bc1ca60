#include "drives/adv200/channels.h"

#include <math.h>

enum sys {
    SYS_NOT_ASSIGNED,
    SYS_COUNT_16,
    SYS_COUNT_32,
    SYS_FILL_16,
    SYS_FILL_32,
    SYS_MDPLC_16,
    SYS_MDPLC_32,
    SYS_EU,
    SYS_EU_FLOAT,
    SYS_PAR_16,
    SYS_PAR_32,
};

enum {
    PDO_BITS = 64,
    MESSAGE_BITS = 16 * 16,
    DUMMY_16 = 6, /* CiA 301's UNSIGNED16 and UNSIGNED32 */
    DUMMY_32 = 7,
};

/* The size of each format, and the sub-indices of which one must have that size. */
static const struct format {
    int bits;
    uint8_t subs[2];
} formats[] = {
    [SYS_COUNT_16] = {16, {SUB_COUNTS}},
    [SYS_COUNT_32] = {32, {SUB_COUNTS}},
    [SYS_FILL_16] = {16},
    [SYS_FILL_32] = {32},
    [SYS_MDPLC_16] = {16, {SUB_EU}},
    [SYS_MDPLC_32] = {32, {SUB_COUNTS}},
    [SYS_EU] = {16, {SUB_EU}},
    [SYS_EU_FLOAT] = {32, {SUB_EU_FLOAT}},
    [SYS_PAR_16] = {16, {SUB_VALUE, SUB_PAR}},
    [SYS_PAR_32] = {32, {SUB_VALUE, SUB_PAR}},
};

enum mistake {
    NO_MISTAKE,
    NO_PARAMETER,
    WRONG_OBJECT,
    WRONG_SIZE,
    SHARED,
    TOO_MANY_WORDS,
    MISTAKES,
};

/* For the first channel; each further one adds 1. Manual 1.5. */
static const uint16_t codes[DIRECTIONS][MISTAKES] = {
    [M2S] = {[NO_PARAMETER] = 0xFF14,
             [WRONG_OBJECT] = 0xFF14,
             [SHARED] = 0xFF24,
             [WRONG_SIZE] = 0xFF34,
             [TOO_MANY_WORDS] = 0xFF74},
    [S2M] = {[NO_PARAMETER] = 0xFF44,
             [WRONG_SIZE] = 0xFF54,
             [WRONG_OBJECT] = 0xFF64,
             [TOO_MANY_WORDS] = 0xFF84},
};

enum {
    CODE_DATABASE = 0xFFB4
};

/* Manual 3.7.1 has no code for a wrong object; these are the nearest that it has. */
static uint16_t code_of(enum direction direction, enum mistake mistake, struct carrier carrier)
{
    if (carrier.has_pdos || (mistake != NO_PARAMETER && mistake != WRONG_OBJECT))
        return codes[direction][mistake];
    return direction == M2S ? CODE_DATABASE : codes[S2M][NO_PARAMETER];
}

/* The two directions have their parameters in the same order. */
static int channel_par(enum direction direction, int n, enum par m2s_par)
{
    return (int)m2s_par + (direction == S2M ? PAR_S2M_IPA - PAR_M2S_IPA : 0) + CHANNEL_STEP * n;
}

static bool is_mdplc(enum sys sys)
{
    return sys == SYS_MDPLC_16 || sys == SYS_MDPLC_32;
}

/* A channel may be set up from either end: by its ipa, or by a src parameter that names its mon
 * (manual 1.6.2.2). Fills in the ipa from the second, and refuses two src on one channel. */
static enum mistake adopt_source(struct store *store, int n)
{
    const struct param_table *table = store->params->table;
    int ipa = channel_par(M2S, n, PAR_M2S_IPA), mon = channel_par(M2S, n, PAR_M2S_MON);

    for (const struct param *src = table->params; src < table->params + table->count; src++) {
        if (src->flags & PARAM_COMPUTED || !store->cells[src->slot].is_source ||
            store->values[src->slot] != mon || src->index <= PAR_INDEX)
            continue;
        if (par(store, ipa) && par(store, ipa) != src->index - PAR_INDEX)
            return SHARED;
        par_put(store, ipa, src->index - PAR_INDEX);
    }
    return NO_MISTAKE;
}

static enum mistake find_object(const struct store *store, int number, enum direction direction,
                                const struct format *format, const struct param **object)
{
    const struct param *param = adv200_find(store, number);
    unsigned needs = PARAM_MAPPABLE | (direction == M2S ? PARAM_WRITE : PARAM_READ);
    enum mistake mistake = WRONG_OBJECT;

    if (!param)
        return NO_PARAMETER;
    for (size_t i = 0; i < COUNT_OF(format->subs) && format->subs[i]; i++) {
        *object = param_by_object(store->params->table, param->index, format->subs[i]);
        if (!*object || ((*object)->flags & needs) != needs)
            continue;
        if ((int)(*object)->size * 8 == format->bits)
            return NO_MISTAKE;
        mistake = WRONG_SIZE;
    }
    return mistake;
}

static enum mistake read_channel(struct store *store, enum direction direction, int n, enum sys sys,
                                 struct channel *channel)
{
    *channel = (struct channel){
        .bits = formats[sys].bits,
        .factor = 1,
        .is_setting = sys == SYS_PAR_16 || sys == SYS_PAR_32,
    };
    if (sys == SYS_FILL_16 || sys == SYS_FILL_32)
        return NO_MISTAKE;
    if (sys == SYS_EU || sys == SYS_EU_FLOAT)
        channel->factor = fmax(par(store, channel_par(direction, n, PAR_M2S_DIV)), 1);
    if (direction == M2S && !is_mdplc(sys) && adopt_source(store, n))
        return SHARED;

    int number = (int)type_encode(TYPE_U16, par(store, channel_par(direction, n, PAR_M2S_IPA)));
    if (!number && direction == M2S && is_mdplc(sys))
        number = channel_par(M2S, n, PAR_M2S_MON);
    if (number)
        return find_object(store, number, direction, &formats[sys], &channel->object);
    channel->bits = 0;
    return NO_MISTAKE;
}

/* How far the PDOs, or the message, are filled. */
struct cursor {
    int pdo, bits;
};

static enum mistake place(struct channel *channel, struct carrier carrier, struct cursor *cursor)
{
    if (carrier.has_pdos && (cursor->bits == PDO_BITS || (cursor->bits && !channel->bits)))
        *cursor = (struct cursor){cursor->pdo + 1, 0};
    channel->pdo = cursor->pdo;
    cursor->bits += channel->bits;

    if (!carrier.has_pdos)
        return cursor->bits > MESSAGE_BITS ? TOO_MANY_WORDS : NO_MISTAKE;
    if (cursor->bits <= PDO_BITS)
        return channel->bits && cursor->pdo >= PDOS ? TOO_MANY_WORDS : NO_MISTAKE;
    return cursor->pdo == PDOS - 1 ? TOO_MANY_WORDS : WRONG_SIZE;
}

static bool has_earlier_writer(const struct channel *list, int n)
{
    for (int i = 0; i < n && list[n].object; i++)
        if (list[i].object && list[i].object->index == list[n].object->index)
            return true;
    return false;
}

static uint16_t configure(struct channels *channels, struct store *store, enum direction direction,
                          struct carrier carrier)
{
    struct channel *list = channels->list[direction];
    struct cursor cursor = {carrier.first_pdo, 0};

    for (int n = 0; n < CHANNELS; n++) {
        double sys = par(store, channel_par(direction, n, PAR_M2S_SYS));
        if (sys <= SYS_NOT_ASSIGNED || sys > SYS_PAR_32)
            break;

        enum mistake mistake = read_channel(store, direction, n, (enum sys)sys, &list[n]);
        if (!mistake && direction == M2S && has_earlier_writer(list, n))
            mistake = SHARED;
        if (!mistake)
            mistake = place(&list[n], carrier, &cursor);
        if (mistake)
            return (uint16_t)(code_of(direction, mistake, carrier) + n);
        channels->count[direction]++;
    }
    return 0;
}

uint16_t adv200_channels_configure(struct channels *channels, struct store *store,
                                   struct carrier carrier)
{
    uint16_t code = configure(channels, store, M2S, carrier);

    if (!code)
        code = configure(channels, store, S2M, carrier);
    if (code)
        *channels = (struct channels){0};

    for (int n = 0; n < channels->count[M2S]; n++) {
        const struct param *object = channels->list[M2S][n].object;
        if (object && object->base && store->cells[object->base->slot].is_source)
            adv200_route_to_channel(store, object->base, channel_par(M2S, n, PAR_M2S_MON));
    }
    return code;
}

int adv200_channels_map(const struct channels *channels, enum direction direction, int pdo,
                        double *entries)
{
    int count = 0;

    for (int n = 0; n < channels->count[direction]; n++) {
        const struct channel *channel = &channels->list[direction][n];
        const struct param *object = channel->object;
        uint32_t dummy = channel->bits == 16 ? DUMMY_16 : DUMMY_32;
        uint32_t address = object ? (uint32_t)object->index << 8 | object->sub : dummy << 8;

        if (channel->bits && channel->pdo == pdo)
            entries[count++] = address << 8 | (uint32_t)channel->bits;
    }
    return count;
}

int adv200_channel_of(const struct channels *channels, enum direction direction,
                      const struct param *object)
{
    for (int n = 0; n < channels->count[direction]; n++)
        if (channels->list[direction][n].object == object)
            return n;
    return -1;
}

void adv200_channels_written(struct store *store, const struct param *param)
{
    int n = (param->number - PAR_S2M_IPA) / CHANNEL_STEP;

    if (n < 0 || n >= CHANNELS || !par_is(store, param, channel_par(S2M, n, PAR_M2S_IPA)))
        return;

    int sys = channel_par(S2M, n, PAR_M2S_SYS);
    if (store->values[param->slot] == PAR_S2M_DIG + CHANNEL_STEP * n &&
        par(store, sys) != SYS_MDPLC_32)
        par_put(store, sys, SYS_MDPLC_16);
}
