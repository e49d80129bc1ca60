/* What each key does on each screen. */
#include "drives/tpd32/tpd32.h"

#define NOTICE_TIME (2 * SEC)

enum {
    UNIVERSAL_PASSWORD = 78622 /* 8.7.1 */
};

enum key {
    KEY_UP,
    KEY_DOWN,
    KEY_LEFT,
    KEY_RIGHT,
    KEY_PLUS,
    KEY_MINUS,
    KEY_ENTER,
    KEY_CANCEL,
};

const char *const sbi_keypad_keys[] = {"up",    "down",  "left",   "right", "plus",
                                       "minus", "enter", "cancel", NULL};

static struct keypad *keypad_of(struct drive *drive)
{
    return &((struct tpd32 *)drive->state)->keypad;
}

static uint32_t value_of(const struct drive *drive, const struct param *param)
{
    double value = 0;

    if (param)
        params_read(&drive->device.params, param, &value);
    return type_encode(TYPE_U32, value);
}

/* One step round a ring of `count`, if the key is one of the two. */
static int turn(int position, int count, enum key key, enum key forward, enum key back)
{
    return (position + count + (key == forward) - (key == back)) % count;
}

/* A message stays until Cancel is pressed, and then the item shows again. */
static struct message *warn(struct keypad *keypad, const char *top, const char *bottom)
{
    struct message *message = &keypad->message;

    *message = (struct message){.until = NEVER, .then = SCREEN_ITEM};
    struct text rows[] = {TEXT_IN(message->rows[0]), TEXT_IN(message->rows[1])};
    text_put(&rows[0], top);
    text_put(&rows[1], bottom);
    keypad->screen = SCREEN_MESSAGE;
    return message;
}

static void notify(struct drive *drive, const char *notice, enum screen then)
{
    struct message *message = warn(keypad_of(drive), notice, "");

    message->until = drive->device.now + NOTICE_TIME;
    message->then = then;
}

static void report(struct drive *drive, enum access result)
{
    char code[DISPLAY_COLUMNS + 1];
    struct text text = TEXT_IN(code);

    text_add(&text, "Err. code: %04Xh", drive->device.results[result]);
    if (result)
        warn(keypad_of(drive), "Par. not assign.", code);
    else
        notify(drive, "ENTER OK !", SCREEN_ITEM);
}

static void edit(struct keypad *keypad, enum screen screen, uint32_t number)
{
    bool is_short = screen == SCREEN_EDIT_SUB_INDEX;

    keypad->screen = screen;
    keypad->digits = is_short ? SUB_INDEX_DIGITS : NUMBER_DIGITS;
    keypad->number = number % (is_short ? 100 : 100000);
    keypad->cursor = 0;
}

static void edit_item(struct drive *drive)
{
    struct keypad *keypad = keypad_of(drive);
    enum menu_kind kind = menu_selected(keypad)->kind;
    const struct param *param = menu_param(drive, keypad->item);

    edit(keypad, SCREEN_EDIT,
         kind == MENU_OFFSET       ? keypad->offset
         : kind == MENU_ASSIGNMENT ? menu_shown_index(keypad)
                                   : 0);
    if (kind != MENU_BAUD_RATE)
        return;
    for (size_t i = 0; i < param->label_count; i++)
        if (param->labels[i].value == value_of(drive, param))
            keypad->number = i;
}

static void show(struct drive *drive, enum screen screen)
{
    if (screen == SCREEN_EDIT)
        edit_item(drive);
    else
        keypad_of(drive)->screen = screen;
}

/* The card asks the drive just as it does for the master, and gets the same refusals. */
static void assign(struct drive *drive, uint32_t entered, uint32_t sub)
{
    struct keypad *keypad = keypad_of(drive);
    const struct param *channel = menu_param(drive, keypad->item);
    uint32_t index = entered ? entered + keypad->offset : 0;
    enum access result = ACCESS_NO_OBJECT;

    if (index <= UINT16_MAX)
        result = params_write(&drive->device.params, channel, index | sub << 16, FROM_SERVICE);
    if (!result)
        keypad->seen[keypad->item] = value_of(drive, channel);
    report(drive, result);
}

static void set_baud_rate(struct drive *drive)
{
    struct keypad *keypad = keypad_of(drive);
    const struct param *param = menu_param(drive, 0);
    enum access result =
        params_write(&drive->device.params, param, param->labels[keypad->number].value, FROM_USER);

    if (result == ACCESS_WRONG_STATE)
        warn(keypad, "Not allowed in", "OPERATIONAL");
    else if (result)
        warn(keypad, "Baud rate reject", "");
    else
        report(drive, ACCESS_OK);
}

static void accept_item(struct drive *drive)
{
    struct keypad *keypad = keypad_of(drive);
    const struct menu *menu = menu_selected(keypad);

    if (menu->kind == MENU_OFFSET) {
        keypad->offset = keypad->number;
        keypad->screen = SCREEN_ITEM;
    } else if (menu->kind == MENU_PASSWORD) {
        keypad->screen = SCREEN_CONFIRM_PASSWORD;
    } else if (menu->kind == MENU_BAUD_RATE) {
        set_baud_rate(drive);
    } else if (menu->has_sub_indices) {
        keypad->index = keypad->number;
        edit(keypad, SCREEN_EDIT_SUB_INDEX, menu_shown_sub_index(keypad));
    } else {
        assign(drive, keypad->number, 0);
    }
}

static void accept_password(struct drive *drive)
{
    struct keypad *keypad = keypad_of(drive);

    keypad->unlocked =
        keypad->number == value_of(drive, keypad->password) || keypad->number == UNIVERSAL_PASSWORD;
    if (keypad->unlocked)
        notify(drive, "Password OK", SCREEN_EDIT);
    else
        warn(keypad, "Password wrong", "")->blinks = true;
}

/* 8.9 */
static void change_digit(struct keypad *keypad, enum key key)
{
    uint32_t weight = 1;

    keypad->cursor = turn(keypad->cursor, keypad->digits, key, KEY_LEFT, KEY_RIGHT);
    for (int i = 0; i < keypad->cursor; i++)
        weight *= 10;

    uint32_t digit = keypad->number / weight % 10;
    keypad->number -= digit * weight;
    keypad->number += turn(digit, 10, key, KEY_PLUS, KEY_MINUS) * weight;
}

static void press_in_editor(struct drive *drive, enum key key)
{
    struct keypad *keypad = keypad_of(drive);
    enum screen screen = keypad->screen;

    if (key == KEY_CANCEL)
        keypad->screen = SCREEN_ITEM;
    else if (key == KEY_ENTER && screen == SCREEN_ASK_PASSWORD)
        accept_password(drive);
    else if (key == KEY_ENTER && screen == SCREEN_EDIT_SUB_INDEX)
        assign(drive, keypad->index, keypad->number);
    else if (key == KEY_ENTER)
        accept_item(drive);
    else if (screen == SCREEN_EDIT && menu_selected(keypad)->kind == MENU_BAUD_RATE)
        keypad->number =
            turn(keypad->number, menu_param(drive, 0)->label_count, key, KEY_PLUS, KEY_MINUS);
    else
        change_digit(keypad, key);
}

static void press_in_confirmation(struct drive *drive, enum key key)
{
    struct keypad *keypad = keypad_of(drive);

    if (key == KEY_PLUS) {
        enum access result =
            params_write(&drive->device.params, keypad->password, keypad->number, FROM_USER);
        keypad->unlocked = true; /* 8.7.2: until the main menu is left */
        keypad->screen = SCREEN_MAIN;
        if (result)
            report(drive, result);
    } else if (key == KEY_MINUS) {
        edit(keypad, SCREEN_EDIT, keypad->number);
    } else if (key == KEY_CANCEL) {
        keypad->screen = SCREEN_ITEM;
    }
}

static void press_on_item(struct drive *drive, enum key key)
{
    struct keypad *keypad = keypad_of(drive);
    enum menu_kind kind = menu_selected(keypad)->kind;

    keypad->item = turn(keypad->item, menu_item_count(drive), key, KEY_DOWN, KEY_UP);
    if (key == KEY_CANCEL)
        keypad->screen = SCREEN_MAIN;
    if (key != KEY_ENTER || kind == MENU_ADDRESS || kind == MENU_INFO)
        return;
    if (keypad->unlocked || value_of(drive, keypad->password) == 0)
        edit_item(drive);
    else
        edit(keypad, SCREEN_ASK_PASSWORD, 0);
}

static void press_in_main_menu(struct drive *drive, enum key key)
{
    struct keypad *keypad = keypad_of(drive);

    keypad->menu = turn(keypad->menu, keypad->menus.count, key, KEY_DOWN, KEY_UP);
    if (key == KEY_CANCEL) {
        keypad->screen = SCREEN_DRIVE;
        keypad->unlocked = false;
        keypad->menu = 0;
    } else if (key == KEY_ENTER) {
        keypad->screen = SCREEN_ITEM;
        keypad->item = 0;
        for (int i = 0; i < menu_item_count(drive); i++)
            keypad->seen[i] = value_of(drive, menu_param(drive, i));
    }
}

void sbi_keypad_press(struct drive *drive, int key)
{
    struct keypad *keypad = keypad_of(drive);

    switch (keypad->screen) {
    case SCREEN_DRIVE:
        if (key == KEY_ENTER)
            keypad->screen = SCREEN_MAIN;
        break;
    case SCREEN_MAIN:
        press_in_main_menu(drive, key);
        break;
    case SCREEN_ITEM:
        press_on_item(drive, key);
        break;
    case SCREEN_ASK_PASSWORD:
    case SCREEN_EDIT:
    case SCREEN_EDIT_SUB_INDEX:
        press_in_editor(drive, key);
        break;
    case SCREEN_CONFIRM_PASSWORD:
        press_in_confirmation(drive, key);
        break;
    case SCREEN_MESSAGE:
        if (key == KEY_CANCEL)
            show(drive, keypad->message.then);
        break;
    }
}

usec sbi_keypad_tick(struct drive *drive)
{
    const struct keypad *keypad = keypad_of(drive);

    if (keypad->screen != SCREEN_MESSAGE)
        return NEVER;
    if (drive->device.now < keypad->message.until)
        return keypad->message.until;
    show(drive, keypad->message.then);
    return NEVER;
}
