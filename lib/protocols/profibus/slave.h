/* A PROFIBUS DP-V0 slave: its state, and what the files of this folder ask of one another. */
#pragma once

#include "protocols/profibus/fdl.h"
#include "protocols/profibus/station.h"
#include "protocols/protocol.h"

enum dp_state {
    DP_WAIT_PRM,
    DP_WAIT_CFG,
    DP_DATA_EXCHANGE,
};

enum dp_sap {
    SAP_DATA_EXCHANGE = FDL_NO_SAP,
    SAP_SET_SLAVE_ADD = 55,
    SAP_RD_INP,
    SAP_RD_OUTP,
    SAP_GLOBAL_CONTROL,
    SAP_GET_CFG,
    SAP_SLAVE_DIAG,
    SAP_SET_PRM,
    SAP_CHK_CFG,
};

/* The bytes of Slave_Diag, and the bits of the first two. */
enum {
    DIAG_STATUS_1,
    DIAG_STATUS_2,
    DIAG_STATUS_3,
    DIAG_MASTER,
    DIAG_IDENT,
};

enum {
    DIAG_NOT_READY = 0x02,
    DIAG_CFG_FAULT = 0x04,
    DIAG_EXTENDED = 0x08,
    DIAG_NOT_SUPPORTED = 0x10,
    DIAG_PRM_FAULT = 0x40,
};

enum {
    DIAG_PRM_WANTED = 0x01,
    DIAG_ALWAYS = 0x04,
    DIAG_WATCHDOG = 0x08,
    DIAG_FREEZE = 0x10,
    DIAG_SYNC = 0x20,
};

/* The bytes of Set_Prm, and the bits of the first. */
enum {
    PRM_STATUS,
    PRM_WATCHDOG_1,
    PRM_WATCHDOG_2,
    PRM_MIN_DELAY,
    PRM_IDENT,
    PRM_GROUPS = PRM_IDENT + 2,
    PRM_SIZE,
};

enum {
    PRM_RESERVED = 0x07,
    PRM_WATCHDOG = 0x08,
    PRM_FREEZE = 0x10,
    PRM_SYNC = 0x20,
    PRM_UNLOCK = 0x40,
    PRM_LOCK = 0x80,
};

/* The command byte of Global_Control. */
enum {
    GLOBAL_CLEAR = 0x02,
    GLOBAL_UNFREEZE = 0x04,
    GLOBAL_FREEZE = 0x08,
    GLOBAL_UNSYNC = 0x10,
    GLOBAL_SYNC = 0x20,
};

/* The bytes of the configuration channel, and its control byte but for the handshake. */
enum {
    CHANNEL_CONTROL,
    CHANNEL_INDEX,
    CHANNEL_SUB = CHANNEL_INDEX + 2,
    CHANNEL_DATA,
    CHANNEL_DATA_SIZE = CHANNEL_SIZE - CHANNEL_DATA,
};

enum {
    CHANNEL_NO_REQUEST = 0,
    CHANNEL_READ = 1,
    CHANNEL_WRITE = 2,
    CHANNEL_OPTION_READ = 6,
    CHANNEL_OPTION_WRITE = 7,
    CHANNEL_SERVICE = 0x07,
    CHANNEL_ERROR = 0x80,
};

enum {
    NO_MASTER = 0xFF
};

/* All that lasts as long as one master owns the slave. */
struct connection {
    uint8_t master;
    uint8_t modes; /* PRM_SYNC and PRM_FREEZE, if the master asked for them */
    uint8_t groups;
    usec watchdog; /* 0: off */
    usec heard_at;
    bool has_exchanged;
    bool diagnosis_read;
    uint16_t reported_status;
};

/* All that lasts as long as data exchange does. */
struct exchange {
    bool cleared, synced, frozen;
    uint8_t received[IMAGE_MAX]; /* in sync mode, these wait for the next sync */
    uint8_t outputs[IMAGE_MAX];
    uint8_t frozen_inputs[IMAGE_MAX];
    uint8_t channel_reply[CHANNEL_SIZE];
};

/* The reply to the last request, which a retry gets again. */
struct last_reply {
    uint8_t master;
    bool count_bit;
    uint8_t bytes[FDL_TELEGRAM_MAX];
    size_t length;
};

struct slave {
    struct station station; /* first, for station_options */

    struct fdl_receiver receiver;
    struct last_reply last;

    enum dp_state state;
    uint8_t faults;              /* for DIAG_STATUS_1 */
    uint8_t min_delay_bits;      /* before each reply; it outlasts the connection that set it */
    const struct module *module; /* NULL until Chk_Cfg has chosen one */
    struct connection connection;
    struct exchange exchange;
};

/* Without data, FDL_DATA_LOW goes out as a short acknowledgement. */
struct dp_reply {
    enum fdl_response response;
    uint8_t data[IMAGE_MAX];
    size_t size;
};

/* DP's own words travel high byte first. */
static inline uint16_t dp_word(const uint8_t *bytes)
{
    return (uint16_t)(bytes[0] << 8 | bytes[1]);
}

static inline uint16_t in_byte_order(uint16_t word, bool low_first)
{
    return low_first ? word : __builtin_bswap16(word);
}

static inline usec prm_watchdog(const uint8_t *prm)
{
    return prm[PRM_STATUS] & PRM_WATCHDOG ? 10 * MSEC * prm[PRM_WATCHDOG_1] * prm[PRM_WATCHDOG_2]
                                          : 0;
}

/* The module in force, or else the one that the slave would like. */
static inline const struct module *slave_module(const struct link *link)
{
    const struct slave *slave = link->state;
    return slave->module ? slave->module : station_largest_module(&slave->station, link->device);
}

/* services.c: the DP state machine. */
void dp_start(struct link *link);
void dp_serve(struct link *link, const struct telegram *request, struct dp_reply *reply);
void dp_global_control(struct link *link, const struct telegram *request);
usec dp_watch(struct link *link);

/* image.c: process data. A descriptor's value is an index, with the sub-index in its third byte. */
const struct param *image_word(const struct link *link, unsigned descriptor, size_t word);
void image_read_inputs(const struct link *link, uint8_t *inputs);
void image_write_outputs(struct link *link, const uint8_t *outputs);
enum access image_check_descriptor(struct link *link, const struct write *write);

/* channel.c: takes the master's CHANNEL_SIZE bytes, and brings channel_reply up to date. */
void channel_serve(struct link *link, const uint8_t *request);
enum access channel_object(const struct link *link, const uint8_t *channel,
                           const struct param **param);

/* describe.c: as in struct protocol. */
bool dp_describe(const struct link *link, const uint8_t *bytes, size_t count, bool from_master,
                 struct text *text);
size_t dp_fields(const struct link *link, const uint8_t *bytes, size_t count, struct field *fields);
