/* The SBI card as the drive and its user see it: LEDs, baud rate and status messages. */
#pragma once

#include "drives/model.h"

enum {
    LIST_MAX = 12
};

/* The profile says, in lists of words, what each card has. */
struct card_options {
    const char *leds, *menus, *info;
    uint32_t emcy_code;
};

extern const struct option_def card_options[];

/* Some rows of a table, in the profile's order. */
struct selection {
    int rows[LIST_MAX];
    int count;
};

struct card {
    struct card_options options;
    struct selection leds;
    const struct param *baud_rate;       /* kbit/s; NULL on a card that finds it by itself */
    const struct param *status_register; /* or NULL */
    const struct alarm *hardware_fault;
    const char *last_event;
    bool resetting, receive_overflow;
};

/* Reads the option card.NAME: from 1 to `most` of the NULL-ended words. */
bool card_select(const char *name, const char *list, const char *const *words, int most,
                 struct selection *selection, struct error *error);

bool card_init(struct drive *drive, struct error *error);
bool card_commission(struct drive *drive, struct error *error);
void card_boot(struct drive *drive);
enum access card_check(const struct drive *drive, const struct write *write);
void card_change_baud_rate(struct drive *drive);
void card_send_status(struct drive *drive, uint16_t status);
void card_network(struct drive *drive, enum network_event event);
size_t card_leds(const struct drive *drive, struct led *leds);
