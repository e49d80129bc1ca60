#include "print.h"

#include <ctype.h>
#include <string.h>

#include "core/text.h"

enum {
    COLUMNS_MAX = 12,
    CELL_SIZE = 512
};

void print_json(const json_t *value)
{
    json_dumpf(value, stdout, JSON_ENCODE_ANY | JSON_REAL_PRECISION(15));
    putchar('\n');
}

static void add_cell(struct text *text, const json_t *value)
{
    const char *key, *separator = "";
    json_t *member;
    size_t i;

    if (json_is_string(value))
        text_put(text, json_string_value(value));
    else if (json_is_number(value))
        text_add(text, "%.10g", json_number_value(value));
    else if (json_is_boolean(value))
        text_put(text, json_is_true(value) ? "yes" : "no");
    json_array_foreach (value, i, member) {
        text_put(text, i ? ", " : "");
        add_cell(text, member);
    }
    json_object_foreach ((json_t *)value, key, member) {
        text_add(text, "%s%s=", separator, key);
        add_cell(text, member);
        separator = " ";
    }
}

void print_bare(const json_t *value)
{
    char buffer[CELL_SIZE];
    struct text text = TEXT_IN(buffer);

    add_cell(&text, value);
    if (!json_is_null(value))
        puts(json_is_string(value) ? json_string_value(value) : buffer);
}

static size_t width_of(const char *utf8)
{
    size_t width = 0;
    for (; *utf8; utf8++)
        width += (*utf8 & 0xC0) != 0x80;
    return width;
}

/* Row 0 is the heading. */
static void get_cell(const json_t *rows, size_t row, const char *key, struct text *text)
{
    if (row)
        add_cell(text, json_object_get(json_array_get(rows, row - 1), key));
    for (; !row && *key; key++)
        text_add(text, "%c", *key == '_' ? ' ' : toupper(*key));
}

void print_table(const json_t *rows, const char *const *keys)
{
    size_t widths[COLUMNS_MAX] = {0};
    char buffer[CELL_SIZE];

    for (int printing = 0; printing < 2 && json_array_size(rows); printing++) {
        for (size_t row = 0; row <= json_array_size(rows); row++) {
            int blanks = 0; /* held back, so that no line ends with any */
            for (size_t column = 0; keys[column]; column++) {
                struct text cell = TEXT_IN(buffer);
                get_cell(rows, row, keys[column], &cell);
                size_t width = width_of(buffer);
                widths[column] = width > widths[column] ? width : widths[column];
                if (printing && width) {
                    printf("%*s%s", blanks, "", buffer);
                    blanks = 0;
                }
                blanks += (int)(widths[column] - width) + 2;
            }
            if (printing)
                putchar('\n');
        }
    }
}
