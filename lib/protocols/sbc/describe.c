/* Puts accesses to an SBC drive's memory into words, for logs. */
#include "protocols/sbc/memory.h"

void sbc_describe_address(const struct sbc_memory *memory, unsigned address, struct text *text)
{
    unsigned point = (address - CAM_ADDRESS) / 2;

    if (address / 2 < PR_COUNT) {
        param_describe(&memory->words[address / 2], text);
        text_put(text, address % 2 ? " (high byte)" : "");
    } else if (address - CAM_ADDRESS < CAM_BYTES) {
        text_add(text, "Tab%u point %u", point / CAM_POINTS, point % CAM_POINTS);
    } else if (address - PLC_ADDRESS < PLC_BYTES) {
        text_add(text, "pico-PLC byte %u", address - PLC_ADDRESS);
    } else {
        text_add(text, "address %u", address);
    }
}

void sbc_describe_data(const struct sbc_memory *memory, unsigned address, unsigned size,
                       uint32_t data, struct text *text)
{
    unsigned number = address / 2;
    uint8_t bytes[4];

    text_put(text, " = ");
    put_le(bytes, sizeof bytes, data);
    if (address >= PLC_ADDRESS || address % 2) {
        text_add_hex(text, bytes, size, " ");
        return;
    }

    uint32_t low = get_le(bytes, smaller(size, 2));
    if (number < PR_COUNT)
        param_describe_value(&memory->words[number], type_decode(memory->words[number].type, low),
                             text);
    else
        text_add(text, "%u", low);
    if (size == 4)
        text_add(text, " (with the next word: %d)", (int32_t)data);
}

static void describe_bits(unsigned address, uint32_t bits, const char *verb, struct text *text)
{
    text_put(text, verb);
    for (unsigned i = 0; i < 32; i++)
        if (bits >> i & 1)
            text_add(text, " b%u.%u", (address * 8 + i) / 16, (address * 8 + i) % 16);
}

void sbc_describe_change(const struct sbc_memory *memory, struct sbc_change change,
                         struct text *text)
{
    uint32_t within = (uint32_t)((UINT64_C(1) << 8 * change.size) - 1);
    uint32_t keep = change.keep & within, flip = change.flip & within;

    if (!keep) {
        text_put(text, "write ");
        sbc_describe_address(memory, change.address, text);
        sbc_describe_data(memory, change.address, change.size, flip, text);
        return;
    }
    if (change.address / 2 >= PR_COUNT || (keep == within && !flip)) {
        text_put(text, "change bits of ");
        sbc_describe_address(memory, change.address, text);
        return;
    }

    uint32_t set = flip & ~keep, reset = within & ~flip & ~keep;
    if (set)
        describe_bits(change.address, set, "set", text);
    if (reset)
        describe_bits(change.address, reset, set ? ", reset" : "reset", text);
    if (flip & keep)
        describe_bits(change.address, flip & keep, "toggle", text);
}

void sbc_describe_words(unsigned number, const uint8_t *bytes, size_t count, struct text *text)
{
    for (size_t i = 0; i < count; i++)
        text_add(text, "%sPr%zu = %d", i ? ", " : "", number + i,
                 (int16_t)get_le(bytes + 2 * i, 2));
}

/* The profile's entry for the two words from a number on, if it has one. */
static const struct param *find_pair(const struct sbc_memory *memory, unsigned number)
{
    char key[16];
    struct text text = TEXT_IN(key);

    text_add(&text, "Pr%u_%u", number, number + 1);
    return param_by_key(memory->device->params.table, key);
}

size_t sbc_fields(const struct sbc_memory *memory, unsigned address, unsigned size, unsigned at,
                  struct field *fields)
{
    size_t count = 0;

    for (unsigned done = 0; address % 2 == 0 && done + 2 <= size;) {
        unsigned number = (address + done) / 2;
        if (number >= PR_COUNT)
            break;

        const struct param *pair = size - done >= 4 ? find_pair(memory, number) : NULL;
        const struct param *param = pair ? pair : &memory->words[number];
        fields[count++] = (struct field){8 * (at + done), 8 * param->size, param};
        done += param->size;
    }
    return count;
}
