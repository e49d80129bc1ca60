#include "protocols/canopen/quirks.h"

#define FLAG(field, initial, help) OPTION(struct quirks, field, BOOL, initial, 0, 1, help)
#define CHOICE(field, help, ...) \
    OPTION(struct quirks, field, CHOICE, 0, 0, 0, help, (const char *const[]){__VA_ARGS__, NULL})

const struct option_def quirk_options[] = {
    FLAG(boot_up, true, "sends the boot-up frame"),
    FLAG(configure_when_operational, true, "1000h-1FFFh are writable outside pre-operational"),
    OPTION(struct quirks, time_min, DURATION, 0, 0, 60, "shortest timer that it accepts, s"),
    FLAG(restricted_ids, false, "refuses the COB-IDs that CiA 301 reserves"),
    FLAG(sdo_segmented_upload, true, "reads of more than 4 bytes"),
    FLAG(sdo_segmented_download, true, "writes of more than 4 bytes"),
    FLAG(sdo_block, false, "block transfer"),
    FLAG(sdo_dummy_sizes, false, "reading a dummy's index gives its size in bits"),
    FLAG(sdo_unsized, true, "accepts a download without a size"),
    FLAG(sdo_padding, false, "accepts more bytes than a number has"),
    OPTION(struct quirks, sdo_timeout, DURATION, 1, 0, 3600, "of a segmented transfer, s"),
    FLAG(pdo_rtr, true, "answers remote frames for TPDOs"),
    OPTION(struct quirks, pdo_type_min, UINT, 0, 0, 255, "lowest transmission type"),
    OPTION(struct quirks, pdo_type_max, UINT, 255, 0, 255, "highest transmission type"),
    FLAG(pdo_254_on_change, true, "type 254 is sent when its data changes"),
    FLAG(pdo_0_on_change, true, "type 0 is sent only if its data has changed"),
    FLAG(pdo_0_at_start, true, "type 0 is sent once without a change"),
    FLAG(pdo_locked_while_valid, true, "a valid PDO keeps its identifier and inhibit time"),
    CHOICE(pdo_bit_30, "what a COB-ID must have in bit 30", "any", "clear", "set"),
    CHOICE(pdo_mapping, "how mappings are changed", "standard", "free", "words"),
    FLAG(pdo_count_read_only, false, "a mapping's count follows its entries"),
    FLAG(pdo_directions, false, "TPDOs map only read-only objects"),
    OPTION(struct quirks, pdo_dummies, UINT, 0xFE, 0, 0xFE, "bit n allows dummy entries of type n"),
    CHOICE(pdo_trailing_dummies, "whether an RPDO must carry them", "required", "optional"),
    FLAG(pdo_length_emcy, true, "a short RPDO causes an EMCY"),
    FLAG(guarding_excludes_heartbeat, false, "refuses both at once"),
    OPTION(struct quirks, default_life_time, DURATION, 0, 0, 3600, "while 100Ch is 0, s"),
    OPTION(struct quirks, default_life_factor, UINT, 0, 0, 255, "while 100Dh is 0"),
    FLAG(sync_watch, false, "supervises SYNC by 1006h"),
    CHOICE(on_lost_master, "the state after a time-out", "pre-operational", "unchanged", "stopped"),
    FLAG(lost_master_emcy, true, "a time-out causes EMCY 8130h"),
    {0},
};
