/* The pico-PLC's instructions: their bytes (5.1), and their spelling in an instruction list. */
#pragma once

#include "core/error.h"
#include "core/text.h"
#include "protocols/sbc/map.h"

/* The low four bits of an instruction's first byte. */
enum plc_opcode {
    PLC_LD,
    PLC_LDN,
    PLC_OUT,
    PLC_OUTN,
    PLC_AND,
    PLC_ANDN,
    PLC_OR,
    PLC_ORN,
    PLC_ADD,
    PLC_SUB,
    PLC_MUL,
    PLC_DIV,
    PLC_SET,
    PLC_RES,
    PLC_FIN,
    PLC_END,
};

/* The high four bits of a FIN. */
enum {
    FIN_TO_PB150 = 1,
    FIN_NEGATED = 2,
};

extern const char *const plc_mnemonics[];

static inline enum plc_opcode plc_opcode(const uint8_t *instruction)
{
    return instruction[0] & 0x0F;
}

static inline bool plc_is_arithmetic(enum plc_opcode opcode)
{
    return opcode >= PLC_ADD && opcode <= PLC_DIV;
}

static inline unsigned plc_length(const uint8_t *instruction)
{
    return plc_is_arithmetic(plc_opcode(instruction)) ? 4 : 2;
}

/* Whether a whole instruction other than END stands at an address of a program of PLC_BYTES. */
static inline bool plc_goes_on(const uint8_t *program, unsigned at)
{
    return at < PLC_BYTES && plc_opcode(program + at) != PLC_END &&
           at + plc_length(program + at) <= PLC_BYTES;
}

/* Instructions end with a line or a semicolon, and # begins a comment. Adds END if it is missing.
 */
bool plc_assemble(const char *source, uint8_t *program, struct error *error);
/* One line that plc_assemble reads back. */
void plc_list(const uint8_t *program, struct text *text);
