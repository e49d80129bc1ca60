#include "formats/lines.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/memory.h"

enum {
    END = -1,
    BYTE_ORDER_MARK = 0xFEFF,
    NO_BREAK_SPACE = 0xA0,
    DOS_END_OF_FILE = 0x1A
};

struct lines {
    int fd;
    struct place place;
    enum {
        UNSEEN,
        BYTES,
        UTF16_LITTLE,
        UTF16_BIG
    } encoding;
    int failure; /* errno */
    bool after_return;
    size_t at, filled;
    uint8_t block[32 * 1024];
    uint32_t units[LINE_MAX_BYTES];
    char line[3 * LINE_MAX_BYTES + 1];
};

struct lines *lines_open(int fd, const char *name)
{
    struct lines *lines = must_alloc(1, sizeof *lines);
    lines->fd = fd;
    lines->place.file = name;
    return lines;
}

void lines_close(struct lines *lines)
{
    free(lines);
}

int lines_number(const struct lines *lines)
{
    return lines->place.line;
}

static bool read_more(struct lines *lines)
{
    ssize_t count;
    do
        count = read(lines->fd, lines->block + lines->filled, sizeof lines->block - lines->filled);
    while (count < 0 && errno == EINTR);

    if (count < 0)
        lines->failure = errno;
    else
        lines->filled += (size_t)count;
    return count > 0;
}

static inline int next_byte(struct lines *lines)
{
    if (lines->at == lines->filled) {
        lines->at = lines->filled = 0;
        if (!read_more(lines))
            return END;
    }
    return lines->block[lines->at++];
}

/* Without a mark, UTF-16 shows by the zero half of its first character. */
static void detect_encoding(struct lines *lines)
{
    while (lines->filled < 2 && read_more(lines))
        continue;

    unsigned first = lines->block[0], second = lines->block[1];
    lines->encoding = BYTES;
    if (lines->filled >= 2 && ((first == 0xFF && second == 0xFE) || (first && !second)))
        lines->encoding = UTF16_LITTLE;
    else if (lines->filled >= 2 && ((first == 0xFE && second == 0xFF) || (!first && second)))
        lines->encoding = UTF16_BIG;
}

static inline int next_unit(struct lines *lines)
{
    int first = next_byte(lines);
    if (lines->encoding == BYTES || first == END)
        return first;
    int second = next_byte(lines);
    if (second == END)
        return END;
    return lines->encoding == UTF16_LITTLE ? second << 8 | first : first << 8 | second;
}

/* The character that starts at units[*at], which moves past it. What is not valid UTF-8 or UTF-16
 * stands for itself, which makes a lone byte Latin-1. */
static uint32_t decode(const struct lines *lines, size_t *at, size_t count)
{
    static const uint32_t least[] = {0, 0x80, 0x800, 0x10000};
    const uint32_t *units = lines->units + (*at)++;

    if (lines->encoding != BYTES) {
        if (units[0] >> 10 != 0x36 || *at == count || units[1] >> 10 != 0x37)
            return units[0] >> 11 == 0x1B ? '?' : units[0];
        ++*at;
        return 0x10000 + ((units[0] & 0x3FF) << 10 | (units[1] & 0x3FF));
    }

    size_t more = units[0] >= 0xF0 ? 3 : units[0] >= 0xE0 ? 2 : units[0] >= 0xC0;
    uint32_t character = units[0] & 0x3Fu >> more;
    if (!more || units[0] > 0xF4 || *at + more > count)
        return units[0];
    for (size_t i = 1; i <= more; i++) {
        if (units[i] >> 6 != 2)
            return units[0];
        character = character << 6 | (units[i] & 0x3F);
    }
    if (character < least[more] || character > 0x10FFFF || character >> 11 == 0x1B)
        return units[0];
    *at += more;
    return character;
}

static char *encode(char *out, uint32_t character)
{
    static const uint8_t leads[] = {0, 0xC0, 0xE0, 0xF0};
    unsigned more = (character >= 0x80) + (character >= 0x800) + (character >= 0x10000);

    *out++ = (char)(leads[more] | character >> 6 * more);
    while (more--)
        *out++ = (char)(0x80 | (character >> 6 * more & 0x3F));
    return out;
}

static void to_utf8(struct lines *lines, size_t count)
{
    char *out = lines->line;

    for (size_t at = 0; at < count;) {
        if (lines->units[at] >= ' ' && lines->units[at] < 0x80) {
            *out++ = (char)lines->units[at++];
            continue;
        }
        uint32_t character = decode(lines, &at, count);
        if (character == NO_BREAK_SPACE)
            *out++ = ' ';
        else if (character == 0) /* would hide the rest of the line */
            *out++ = '?';
        else if (character != BYTE_ORDER_MARK && character != DOS_END_OF_FILE)
            out = encode(out, character);
    }
    *out = '\0';
}

char *lines_next(struct lines *lines, struct error *error)
{
    size_t count = 0;

    error->text[0] = '\0';
    if (lines->encoding == UNSEEN)
        detect_encoding(lines);
    lines->place.line += lines->place.line < INT_MAX;

    int unit = next_unit(lines);
    if (unit == '\n' && lines->after_return)
        unit = next_unit(lines);
    for (; unit != END && unit != '\n' && unit != '\r'; unit = next_unit(lines)) {
        if (count == LINE_MAX_BYTES) {
            error_at(error, lines->place, "the line is longer than %d KiB; is this a text file?",
                     LINE_MAX_BYTES / 1024);
            return NULL;
        }
        lines->units[count++] = (uint32_t)unit;
    }
    lines->after_return = unit == '\r';

    if (lines->failure) {
        error_set(error, "cannot read %s: %s", lines->place.file, strerror(lines->failure));
        return NULL;
    }
    to_utf8(lines, count);
    return unit == END && !count ? NULL : lines->line;
}
