/* The process data channel (manual 1.3): 16 channels each way, and how they fill PDOs or a poll. */
#pragma once

#include "drives/adv200/store.h"

enum {
    CHANNELS = 16,
    PDOS = 4,
    PDO_ENTRIES = 4,
};

enum direction {
    M2S,
    S2M,
    DIRECTIONS,
};

struct channel {
    const struct param *object; /* what travels; NULL for a Fill, and for the end of a PDO */
    int bits;                   /* 0 for the end of a PDO */
    int pdo;                    /* from 0 */
    double factor;              /* div or mul, where it applies; otherwise 1 */
    bool is_setting;            /* Par 16 or Par 32 */
};

/* As the parameters were at the last reset. */
struct channels {
    struct channel list[DIRECTIONS][CHANNELS];
    int count[DIRECTIONS];
};

/* Where the channels go: into PDOs from first_pdo on, or else into one message. */
struct carrier {
    bool has_pdos;
    int first_pdo;
};

/* Reads the channels' parameters and connects their src parameters. Gives 0; or the manual's code
 * for the first mistake, and then leaves no channel. */
uint16_t adv200_channels_configure(struct channels *channels, struct store *store,
                                   struct carrier carrier);
/* The mapping entries of one PDO, or of the one message (pdo 0). Gives their count. */
int adv200_channels_map(const struct channels *channels, enum direction direction, int pdo,
                        double *entries);
/* The position of the first channel that carries the object, or -1. */
int adv200_channel_of(const struct channels *channels, enum direction direction,
                      const struct param *object);
/* Writing "Dig Fieldbus S->Mn" into its own ipa makes the channel an Mdplc one (manual 1.3.3). */
void adv200_channels_written(struct store *store, const struct param *param);
