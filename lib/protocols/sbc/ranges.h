/* The values that a parameter takes, which from Pr100 on depend on the operating mode. */
#pragma once

#include "protocols/sbc/memory.h"

struct sbc_range {
    double min, max;
    bool read_only;
};

/* Of one word. A pair's range narrows only its high word. */
struct sbc_range sbc_word_range(const struct sbc_memory *memory, unsigned number);
enum access sbc_check_word(const struct sbc_memory *memory, unsigned number, double value);
/* Judges a value for two words, if the present mode has a pair at that number. */
enum access sbc_check_pair(const struct sbc_memory *memory, unsigned number, int32_t value);
