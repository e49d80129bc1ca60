/* drivesim decode: a log in the drives' own words. The drives follow along, so that each PDO is
 * read by the mapping then in force. */
#include <string.h>

#include "print.h"
#include "replay/player.h"
#include "say.h"
#include "sim/status.h"

struct decoder {
    struct player player;
    bool json;
};

struct row {
    const char *bus, *data, *from, *subject, *meaning;
};

static void print_row(struct player *player, const struct log_line *line, const struct row *row)
{
    char buffer[32];
    struct text stamp = TEXT_IN(buffer);
    bool timed = player->log.timed;

    if (CONTAINER_OF(player, struct decoder, player)->json) {
        json_t *json =
            json_pack("{si so so so ss so so}", "line", player->log.number, "time",
                      timed ? json_real(to_seconds(line->time)) : json_null(), "bus",
                      json_text(row->bus), "data", json_text(row->data), "from", row->from, "drive",
                      json_text(row->subject), "meaning", json_text(row->meaning));
        print_json(json);
        json_decref(json);
        return;
    }
    if (timed) {
        candump_add_time(&stamp, line->time);
        text_put(&stamp, " ");
    }
    if (!row->bus)
        printf("# %s%s\n", buffer, row->meaning);
    else if (row->subject)
        printf("%s%s %-20s  %s  %s\n", buffer, row->bus, row->data, row->subject, row->meaning);
    else
        printf("%s%s %s\n", buffer, row->bus, row->data);
}

static void on_message(struct player *player, const struct log_line *line, const struct bus *bus,
                       const uint8_t *bytes, size_t count, bool from_master)
{
    char data_buffer[2 * MESSAGE_MAX + 3], meaning_buffer[1024];
    struct text data = TEXT_IN(data_buffer), meaning = TEXT_IN(meaning_buffer);
    struct row row = {bytes ? bus->setup->name : line->bus, data_buffer,
                      from_master ? "master" : "drive"};

    if (bytes) {
        text_put(&data, from_master ? "> " : "< ");
        text_add_hex(&data, bytes, count, "");
        row.subject = bus_describe_bytes(bus, bytes, count, from_master, &meaning);
    } else {
        frame_format(&line->frame, &data);
        row.subject = bus_describe(bus, &line->frame, &meaning);
    }
    row.meaning = row.subject ? meaning_buffer : NULL;
    print_row(player, line, &row);
}

static void on_note(struct player *player, const struct log_line *line)
{
    print_row(player, line, &(struct row){.from = "script", .meaning = line->rest});
}

static int decode(struct arguments *arguments)
{
    struct decoder decoder = {.json = arguments->json};
    struct player *player = &decoder.player;
    struct error error;
    bool decoded = player_open(player, arguments, &error);

    player->message = on_message;
    player->note = on_note;
    decoded = decoded && player_run(player, &error);
    player_close(player);
    return decoded ? EXIT_FINE : fail_with(EXIT_USAGE, &error);
}

const struct subcommand decode_subcommand = {
    "decode",
    "[-c CONFIG] [-d [NAME=]PROFILE:NODE]... LOG",
    "Explain each frame of a candump log.",
    SETUP_OPTIONS "times json verbose ",
    1,
    1,
    .main = decode,
};
