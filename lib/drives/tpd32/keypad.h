/* The SBI card's menus on the drive's keypad: chapter 8 of both manuals. */
#pragma once

#include "drives/tpd32/card.h"

enum {
    ITEMS_MAX = 16,
    NUMBER_DIGITS = 5,
    SUB_INDEX_DIGITS = 2,
};

enum menu_kind {
    MENU_ADDRESS,
    MENU_OFFSET,
    MENU_ASSIGNMENT,
    MENU_BAUD_RATE,
    MENU_PASSWORD,
    MENU_INFO,
};

struct menu {
    enum menu_kind kind;
    const char *title;
    const char *item; /* the first row inside it; channels add their number */
    const char *key;  /* of the parameter that it sets, or of its first channel */
    bool has_sub_indices;
};

enum screen {
    SCREEN_DRIVE, /* OPTION1: the drive has the keypad */
    SCREEN_MAIN,
    SCREEN_ITEM,
    SCREEN_ASK_PASSWORD,
    SCREEN_EDIT,
    SCREEN_EDIT_SUB_INDEX,
    SCREEN_CONFIRM_PASSWORD,
    SCREEN_MESSAGE,
};

struct message {
    char rows[DISPLAY_ROWS][DISPLAY_COLUMNS + 1];
    bool blinks;
    usec until;
    enum screen then;
};

struct keypad {
    struct selection menus, info;
    const struct param *password, *firmware;

    enum screen screen;
    int menu, item;
    uint32_t offset;
    bool unlocked;
    uint32_t seen[ITEMS_MAX]; /* the menu's parameters, as they were when it was entered */

    uint32_t number; /* being edited; for a baud rate, its place in the list */
    int digits;
    int cursor;     /* 0 is the units */
    uint32_t index; /* entered before a sub-index */
    struct message message;
};

extern const char *const sbi_keypad_keys[];

/* keypad.c: what the keys do. */
void sbi_keypad_press(struct drive *drive, int key);
/* Gives the time at which a message will go away, or NEVER. */
usec sbi_keypad_tick(struct drive *drive);

/* menus.c: what the menus hold, and how they look. */
bool sbi_keypad_init(struct drive *drive, struct error *error);
void sbi_keypad_display(const struct drive *drive, struct display *display);
const struct menu *menu_selected(const struct keypad *keypad);
int menu_item_count(const struct drive *drive);
/* The parameter behind an item of the selected menu, or NULL. */
const struct param *menu_param(const struct drive *drive, int item);
/* The selected channel's assignment, as it is shown: with the offset taken off. */
uint32_t menu_shown_index(const struct keypad *keypad);
uint32_t menu_shown_sub_index(const struct keypad *keypad);
