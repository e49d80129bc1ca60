/* An SBC drive as its ports see it: bytes at addresses, laid over the parameter store. */
#pragma once

#include "core/device.h"
#include "protocols/protocol.h"
#include "protocols/sbc/map.h"

struct sbc_memory {
    struct device *device;
    const struct param *words; /* Pr0 to Pr255 */
    const struct param *cams, *plc;
    double *pr; /* the live values of words */
};

/* A change of up to 4 bytes: each becomes (old & keep) ^ flip. */
struct sbc_change {
    unsigned address, size;
    uint32_t keep, flip;
};

bool sbc_memory_init(struct sbc_memory *memory, struct device *device, struct error *error);

/* Up to 4 bytes. Where there is nothing, they are 0. */
uint32_t sbc_read(const struct sbc_memory *memory, unsigned address, unsigned size);
/* The first word or pair that it touches must take its value, or nothing changes. Words that a long
 * write runs into are held to their ranges, or left alone if they are read-only. */
enum access sbc_apply(const struct sbc_memory *memory, struct sbc_change change,
                      enum origin origin);
/* The same for a port that has no way to refuse: it leaves a note. */
void sbc_obey(const struct sbc_memory *memory, struct sbc_change change);
/* Words of process data, from a parameter's number on. */
void sbc_put_words(const struct sbc_memory *memory, unsigned number, const uint8_t *bytes,
                   size_t count);
void sbc_get_words(const struct sbc_memory *memory, unsigned number, uint8_t *bytes, size_t count);
void sbc_raise(const struct sbc_memory *memory, unsigned flag);

static inline int sbc_pr(const struct sbc_memory *memory, unsigned number)
{
    return (int)memory->pr[number];
}

static inline bool sbc_flag(const struct sbc_memory *memory, unsigned flag)
{
    return (unsigned)sbc_pr(memory, FLAG_NUMBER(flag)) & FLAG_MASK(flag);
}

static inline bool sbc_is_bits(const struct param *word)
{
    return word->format == FORMAT_HEX;
}

/* For logs: "Pr5 Internal reference", " = 1000 rpm", and the same for a whole change. */
void sbc_describe_address(const struct sbc_memory *memory, unsigned address, struct text *text);
void sbc_describe_data(const struct sbc_memory *memory, unsigned address, unsigned size,
                       uint32_t data, struct text *text);
void sbc_describe_change(const struct sbc_memory *memory, struct sbc_change change,
                         struct text *text);
/* "Pr80 = 1, Pr81 = 2" */
void sbc_describe_words(unsigned number, const uint8_t *bytes, size_t count, struct text *text);
/* The fields of data read from an address, which a message carries from its byte `at` on. */
size_t sbc_fields(const struct sbc_memory *memory, unsigned address, unsigned size, unsigned at,
                  struct field *fields);
