#include "drives/slvdn/plc_code.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

const char *const plc_mnemonics[] = {"LD",  "LDN", "OUT", "OUTN", "AND", "ANDN",
                                     "OR",  "ORN", "ADD", "SUB",  "MUL", "DIV",
                                     "SET", "RES", "FIN", "END",  NULL};

enum {
    STATEMENT_MAX = 80,
    BIT_MAX = 15,
};

static const char blanks[] = " \t\r";

static int read_mnemonic(const char **cursor, struct error *error)
{
    char word[STATEMENT_MAX];
    size_t length = strcspn(*cursor, blanks);

    for (size_t i = 0; i < length; i++)
        word[i] = (char)toupper((unsigned char)(*cursor)[i]);
    word[length] = '\0';
    *cursor += length;
    /* The examples in 6.1 have this spelling. */
    return strcmp(word, "RST") == 0
               ? PLC_RES
               : choose(word, plc_mnemonics, "instruction", (struct place){0}, error);
}

/* A number after any separators, and after Pr, Pb or b as the manual writes them. */
static bool read_operand(const char **cursor, unsigned max, uint8_t *operand)
{
    const char *at = *cursor + strspn(*cursor, " \t,.");
    unsigned value = 0;

    if (strncasecmp(at, "Pr", 2) == 0 || strncasecmp(at, "Pb", 2) == 0)
        at += 2;
    else if (tolower((unsigned char)*at) == 'b')
        at++;
    if (!isdigit((unsigned char)*at))
        return false;
    while (isdigit((unsigned char)*at) && value <= max)
        value = value * 10 + (unsigned)(*at++ - '0');
    *cursor = at;
    *operand = (uint8_t)value;
    return value <= max;
}

static bool assemble_statement(const char *cursor, uint8_t *code, struct error *error)
{
    int opcode = read_mnemonic(&cursor, error);
    const char *usage = "no operand";
    uint8_t high = 0;
    bool good = true;

    if (opcode < 0)
        return false;
    if (plc_is_arithmetic(opcode)) {
        usage = "three parameters from 0 to 255, as in ADD 80, 73, 80";
        for (int i = 1; i <= 3 && good; i++)
            good = read_operand(&cursor, UINT8_MAX, &code[i]);
    } else if (opcode == PLC_FIN) {
        usage =
            "a bit from 0 to 15, and 0 for Pb40 or 1 for Pb150 (add 2 to negate), as in FIN 6, 0";
        good = read_operand(&cursor, BIT_MAX, &code[1]) &&
               read_operand(&cursor, FIN_TO_PB150 | FIN_NEGATED, &high);
    } else if (opcode != PLC_END) {
        usage = "a parameter from 0 to 255 and a bit from 0 to 15, as in LD 90.1";
        good = read_operand(&cursor, UINT8_MAX, &code[1]) && read_operand(&cursor, BIT_MAX, &high);
    }
    code[0] = (uint8_t)(high << 4 | opcode);
    if (!good || cursor[strspn(cursor, blanks)])
        return error_set(error, "%s takes %s", plc_mnemonics[opcode], usage);
    return true;
}

/* Adds a statement that is not empty to the program, of which `used` bytes are filled. */
static bool append(const char *start, size_t length, uint8_t *program, unsigned *used,
                   struct error *error)
{
    char statement[STATEMENT_MAX];
    uint8_t code[4] = {0};

    if (length >= sizeof statement)
        return error_set(error, "that is too long for an instruction; end each with a semicolon");
    memcpy(statement, start, length);
    statement[length] = '\0';
    if (!assemble_statement(statement, code, error))
        return false;
    if (*used + plc_length(code) + (plc_opcode(code) == PLC_END ? 0 : 2) > PLC_BYTES)
        return error_set(error, "the pico-PLC holds %d steps with END, and arithmetic takes two",
                         PLC_BYTES / 2);
    memcpy(program + *used, code, plc_length(code));
    *used += plc_length(code);
    return true;
}

bool plc_assemble(const char *source, uint8_t *program, struct error *error)
{
    unsigned used = 0;

    memset(program, 0, PLC_BYTES);
    for (int line = 1; *source; source += *source != '\0') {
        source += strspn(source, blanks);

        size_t length = strcspn(source, ";#\n");
        if (length && !append(source, length, program, &used, error))
            return error_wrap(error, (struct place){0}, "slvdn.program, line %d, \"%.*s\"", line,
                              (int)smaller(length, STATEMENT_MAX), source);
        source += length;
        if (*source == '#')
            source += strcspn(source, "\n");
        line += *source == '\n';
    }
    if (used < PLC_BYTES)
        program[used] = PLC_END;
    return true;
}

void plc_list(const uint8_t *program, struct text *text)
{
    for (unsigned at = 0; plc_goes_on(program, at); at += plc_length(program + at)) {
        const uint8_t *code = program + at;
        enum plc_opcode opcode = plc_opcode(code);

        text_add(text, "%s ", plc_mnemonics[opcode]);
        if (plc_is_arithmetic(opcode))
            text_add(text, "%u, %u, %u; ", code[1], code[2], code[3]);
        else if (opcode == PLC_FIN)
            text_add(text, "%u, %u; ", code[1] & BIT_MAX,
                     code[0] >> 4 & (FIN_TO_PB150 | FIN_NEGATED));
        else
            text_add(text, "%u.%u; ", code[1], code[0] >> 4);
    }
    text_put(text, plc_mnemonics[PLC_END]);
}
