#include "core/param.h"

#include <ctype.h>
#include <float.h>
#include <math.h>
#include <string.h>

const char *const param_type_names[] = {"bool", "i8",  "u8",  "i16",  "u16",   "i24", "u24",
                                        "i32",  "u32", "f32", "text", "bytes", NULL};

static const struct {
    size_t size;
    double min, max;
} types[] = {
    [TYPE_BOOL] = {1, 0, 1},
    [TYPE_I8] = {1, INT8_MIN, INT8_MAX},
    [TYPE_U8] = {1, 0, UINT8_MAX},
    [TYPE_I16] = {2, INT16_MIN, INT16_MAX},
    [TYPE_U16] = {2, 0, UINT16_MAX},
    [TYPE_I24] = {3, -0x800000, 0x7FFFFF},
    [TYPE_U24] = {3, 0, 0xFFFFFF},
    [TYPE_I32] = {4, INT32_MIN, INT32_MAX},
    [TYPE_U32] = {4, 0, UINT32_MAX},
    [TYPE_F32] = {4, -FLT_MAX, FLT_MAX},
    [TYPE_TEXT] = {0, 0, PARAM_SIZE_MAX},
    [TYPE_BYTES] = {0, 0, PARAM_SIZE_MAX},
};

union single {
    float value;
    uint32_t bits;
};

void param_set_type(struct param *param, enum param_type type)
{
    param->type = type;
    param->size = types[type].size;
    param->min = types[type].min;
    param->max = types[type].max;
}

static uint32_t mask_of(enum param_type type)
{
    return (uint32_t)((UINT64_C(1) << 8 * types[type].size) - 1);
}

double type_decode(enum param_type type, uint32_t bits)
{
    if (type == TYPE_F32)
        return (union single){.bits = bits}.value;

    double value = bits & mask_of(type);
    return types[type].min < 0 && value > types[type].max ? value + 2 * types[type].min : value;
}

uint32_t type_encode(enum param_type type, double value)
{
    value = isnan(value) ? 0 : clamp(value, types[type].min, types[type].max);
    if (type == TYPE_F32)
        return (union single){.value = (float)value}.bits;
    return (uint32_t)llround(value) & mask_of(type);
}

double type_round(enum param_type type, double value)
{
    return type_decode(type, type_encode(type, value));
}

const char *param_access_name(const struct param *param)
{
    if (param->flags & PARAM_CONST)
        return "const";
    if (!(param->flags & PARAM_WRITE))
        return "ro";
    return param->flags & PARAM_READ ? "rw" : "wo";
}

bool source_is_assumed(const char *source)
{
    return source && strstr(source, "assumed");
}

bool param_is_assumed(const struct param *param)
{
    return source_is_assumed(param->source);
}

const char *param_label(const struct param *param, double value)
{
    for (size_t i = 0; i < param->label_count; i++)
        if (param->labels[i].value == value)
            return param->labels[i].text;
    return NULL;
}

void param_describe(const struct param *param, struct text *text)
{
    /* A manual's name has a capital or is an address; ours, like cob_id_sync, tell less than the
     * index does. */
    if (param->index && islower((unsigned char)param->name[0]))
        text_add(text, "0x%04X:%d", param->index, param->sub);
    else
        text_put(text, param->base ? param->base->name : param->name);
    if (*param->title)
        text_add(text, " %s", param->title);
}

void param_describe_value(const struct param *param, double value, struct text *text)
{
    const char *label = param_label(param, value);

    if (param->format != FORMAT_DECIMAL)
        text_add(text, "0x%0*X", 2 * (int)param->size, type_encode(param->type, value));
    else
        text_add(text, "%.*g", param->type == TYPE_F32 ? 6 : 10, value);
    if (label)
        text_add(text, " (%s)", label);
    else if (*param->unit)
        text_add(text, " %s", param->unit);
}
