/* What the keypad's menus hold, and how each screen looks. */
#include <string.h>

#include "drives/tpd32/tpd32.h"

static const char *const menu_words[] = {
    "address",       "offset",         "pdo-receive", "pdo-transmit", "pdc-input", "pdc-output",
    "digital-input", "digital-output", "baud-rate",   "password",     "info",      NULL,
};

/* In the order of menu_words. */
static const struct menu menus[] = {
    {MENU_ADDRESS, "ADDRESS", "Station Address"},
    {MENU_OFFSET, "OFFSET", "Offset"},
    {MENU_ASSIGNMENT, "PDO RECEIVE", "PDO RX CHAN", "rpdo1_word_1"},
    {MENU_ASSIGNMENT, "PDO TRANSMIT", "PDO TX CHAN", "tpdo1_word_1"},
    {MENU_ASSIGNMENT, "PDC INPUT", "PDC IN CHAN", "pdc_input_0", .has_sub_indices = true},
    {MENU_ASSIGNMENT, "PDC OUTPUT", "PDC OUT CHAN", "pdc_output_0", .has_sub_indices = true},
    {MENU_ASSIGNMENT, "DIGITAL INPUT", "DIG IN CHAN", "virtual_input_0"},
    {MENU_ASSIGNMENT, "DIGITAL OUTPUT", "DIG OUT CHAN", "virtual_output_0"},
    {MENU_BAUD_RATE, "BAUD RATE", "Baud Rate", "baud_rate"},
    {MENU_PASSWORD, "PASSWORD", "Enter New Passw.", "password"},
    {MENU_INFO, "SBI INFO"},
};

enum info {
    INFO_STATUS,
    INFO_EVENT,
    INFO_WATCHDOG,
    INFO_DRIVE_STATUS,
    INFO_BAUD_RATE,
    INFO_ADDRESS,
    INFO_FIRMWARE,
};

static const char *const info_words[] = {"status",    "event",   "watchdog", "drive-status",
                                         "baud-rate", "address", "firmware", NULL};
static const char *const info_titles[] = {"Node status",   "Node event", "Watchdog",
                                          "Drive status",  "BaudRate",   "Station Address",
                                          "Drive firmware"};

static const struct keypad *keypad_of(const struct drive *drive)
{
    return &((const struct tpd32 *)drive->state)->keypad;
}

static bool check_menu(const struct drive *drive, const struct menu *menu, struct error *error)
{
    if (!menu->key)
        return true;

    const struct param *param = params_need(&drive->device.params, menu->key, error);
    if (param && menu->kind == MENU_BAUD_RATE && !param->label_count)
        return error_at(error, param->place, "%s needs labels: the rates to choose from",
                        menu->key);
    return param;
}

bool sbi_keypad_init(struct drive *drive, struct error *error)
{
    struct tpd32 *tpd = drive->state;
    struct keypad *keypad = &tpd->keypad;
    const struct card_options *card = &tpd->card.options;

    keypad->password = params_need(&drive->device.params, "password", error);
    keypad->firmware = params_need(&drive->device.params, "firmware", error);
    if (!keypad->password || !keypad->firmware ||
        !card_select("menus", card->menus, menu_words, LIST_MAX, &keypad->menus, error) ||
        !card_select("info", card->info, info_words, LIST_MAX, &keypad->info, error))
        return false;
    for (int i = 0; i < keypad->menus.count; i++)
        if (!check_menu(drive, &menus[keypad->menus.rows[i]], error))
            return false;
    return true;
}

const struct menu *menu_selected(const struct keypad *keypad)
{
    return &menus[keypad->menus.rows[keypad->menu]];
}

const struct param *menu_param(const struct drive *drive, int item)
{
    const struct menu *menu = menu_selected(keypad_of(drive));
    const struct param_table *table = drive->device.params.table;
    const struct param *first = menu->key ? param_by_key(table, menu->key) : NULL;

    return first && item ? param_by_object(table, first->index, first->sub + item) : first;
}

int menu_item_count(const struct drive *drive)
{
    const struct keypad *keypad = keypad_of(drive);
    enum menu_kind kind = menu_selected(keypad)->kind;
    int count = 1;

    while (kind == MENU_ASSIGNMENT && count < ITEMS_MAX && menu_param(drive, count))
        count++;
    return kind == MENU_INFO ? keypad->info.count : count;
}

uint32_t menu_shown_index(const struct keypad *keypad)
{
    uint32_t value = keypad->seen[keypad->item];
    /* A PDO's word holds a bare index, or the mapping entry of CiA 301 that starts with one. */
    bool is_entry = value > UINT16_MAX && !menu_selected(keypad)->has_sub_indices;
    uint32_t index = is_entry ? value >> 16 : value & UINT16_MAX;

    return index > keypad->offset ? index - keypad->offset : index;
}

uint32_t menu_shown_sub_index(const struct keypad *keypad)
{
    return keypad->seen[keypad->item] >> 16;
}

static void show_baud_rate(const struct drive *drive, struct text *row)
{
    text_add(row, "%g Kbit", drive->device.bitrate / 1e3);
}

static void show_info(const struct drive *drive, enum info info, struct text *row)
{
    const struct tpd32 *tpd = drive->state;
    const struct network *network = &drive->device.network;
    double firmware;

    switch (info) {
    case INFO_STATUS:
        text_put(row, network->state_name ? network->state_name : "");
        break;
    case INFO_EVENT:
        text_put(row, tpd->card.last_event);
        break;
    case INFO_WATCHDOG:
        text_put(row, network->watching ? "on" : "off");
        break;
    case INFO_DRIVE_STATUS:
        text_add(row, "%04Xh", type_encode(TYPE_U16, *tpd->ipa.malfunction_code));
        break;
    case INFO_BAUD_RATE:
        show_baud_rate(drive, row);
        break;
    case INFO_ADDRESS:
        text_add(row, "%d", drive->device.node);
        break;
    case INFO_FIRMWARE:
        params_read(&drive->device.params, tpd->keypad.firmware, &firmware);
        text_add(row, "V%.3f", firmware / 1e3);
        break;
    }
}

static void show_item(const struct drive *drive, struct text *top, struct text *bottom)
{
    const struct keypad *keypad = keypad_of(drive);
    const struct menu *menu = menu_selected(keypad);

    text_put(top, menu->item ? menu->item : info_titles[keypad->info.rows[keypad->item]]);
    switch (menu->kind) {
    case MENU_ADDRESS:
        show_info(drive, INFO_ADDRESS, bottom);
        break;
    case MENU_OFFSET:
        text_add(bottom, "%05u", keypad->offset);
        break;
    case MENU_ASSIGNMENT:
        text_add(top, " %d", keypad->item);
        if (menu->has_sub_indices)
            text_add(bottom, "Ind:%05u Sub:%02u", menu_shown_index(keypad),
                     menu_shown_sub_index(keypad));
        else
            text_add(bottom, "Index: %05u", menu_shown_index(keypad));
        break;
    case MENU_BAUD_RATE:
        show_baud_rate(drive, bottom);
        break;
    case MENU_PASSWORD:
        text_put(bottom, "XXXXX");
        break;
    case MENU_INFO:
        show_info(drive, keypad->info.rows[keypad->item], bottom);
        break;
    }
}

static const char *prompt(const struct keypad *keypad)
{
    static const char *const prompts[] = {
        [MENU_OFFSET] = "Enter Offset",
        [MENU_ASSIGNMENT] = "Enter Index",
        [MENU_BAUD_RATE] = "Enter Baud Rate",
        [MENU_PASSWORD] = "Enter New Passw.",
    };

    if (keypad->screen == SCREEN_ASK_PASSWORD)
        return "Enter Password:";
    return keypad->screen == SCREEN_EDIT ? prompts[menu_selected(keypad)->kind] : "Enter Subindex";
}

static uint32_t all_of(const struct text *row)
{
    return BIT(row->length) - 1;
}

/* Gives the columns that blink. */
static uint32_t show_edited(const struct drive *drive, struct text *row)
{
    const struct keypad *keypad = keypad_of(drive);

    if (keypad->screen == SCREEN_EDIT && menu_selected(keypad)->kind == MENU_BAUD_RATE) {
        text_put(row, menu_param(drive, 0)->labels[keypad->number].text);
        return all_of(row);
    }
    text_add(row, "%0*u", keypad->digits, keypad->number);
    return BIT(keypad->digits - 1 - keypad->cursor);
}

void sbi_keypad_display(const struct drive *drive, struct display *display)
{
    const struct keypad *keypad = keypad_of(drive);

    *display = (struct display){.rows = DISPLAY_ROWS};
    struct text top = TEXT_IN(display->text[0]), bottom = TEXT_IN(display->text[1]);

    switch (keypad->screen) {
    case SCREEN_DRIVE:
        text_put(&top, "OPTION1");
        break;
    case SCREEN_MAIN:
        text_put(&top, menu_selected(keypad)->title);
        break;
    case SCREEN_ITEM:
        show_item(drive, &top, &bottom);
        break;
    case SCREEN_ASK_PASSWORD:
    case SCREEN_EDIT:
    case SCREEN_EDIT_SUB_INDEX:
        text_put(&top, prompt(keypad));
        display->blinking[1] = show_edited(drive, &bottom);
        break;
    case SCREEN_CONFIRM_PASSWORD:
        text_add(&top, "Password: %05u", keypad->number);
        text_put(&bottom, "Conf.(+yes/-no)");
        break;
    case SCREEN_MESSAGE:
        text_put(&top, keypad->message.rows[0]);
        text_put(&bottom, keypad->message.rows[1]);
        display->blinking[0] = keypad->message.blinks ? all_of(&top) : 0;
        break;
    }
}
