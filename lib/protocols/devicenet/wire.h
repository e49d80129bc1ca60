/* DeviceNet on the wire: identifiers, message headers, services and status codes. */
#pragma once

#include "core/frame.h"

enum {
    MAC_MASK = 0x3F,
    NO_MAC = 0xFF,
};

/* What an identifier says. The MAC is the sender's, but in group 2 the slave's. */
struct address {
    int group; /* 1 to 4 */
    int message;
    int mac;
};

enum {
    GROUP2_BASE = 0x400,
    GROUP3_BASE = 0x600,
    GROUP4_BASE = 0x7C0,
};

enum message {
    G1_POLL_RESPONSE = 0xF,
    G1_FREE_MESSAGES = 0xC, /* those from here on are the predefined set's */
    G2_EXPLICIT_RESPONSE = 3,
    G2_EXPLICIT_REQUEST = 4,
    G2_POLL_COMMAND = 5,
    G2_UNCONNECTED_REQUEST = 6,
    G2_DUPLICATE_CHECK = 7,
    G3_FREE_MESSAGES = 5,
    G3_UCMM_RESPONSE = 5,
    G3_UCMM_REQUEST = 6,
};

static inline uint32_t identifier(int group, int message, int mac)
{
    if (group == 2)
        return (uint32_t)(GROUP2_BASE + (mac << 3) + message);
    return (uint32_t)((group == 3 ? GROUP3_BASE : 0) + (message << 6) + mac);
}

static inline struct address address_of(const struct frame *frame)
{
    int id = (int)frame->id;

    if (id < GROUP2_BASE)
        return (struct address){1, id >> 6, id & MAC_MASK};
    if (id < GROUP3_BASE)
        return (struct address){2, id & 7, id >> 3 & MAC_MASK};
    return (struct address){id < GROUP4_BASE ? 3 : 4, id >> 6 & 7, id & MAC_MASK};
}

enum {
    HEADER_FRAGMENT = 0x80,
    HEADER_XID = 0x40,
    RESPONSE_BIT = 0x80, /* in the service, and in a duplicate MAC ID check's first byte */
    DUPLICATE_CHECK_SIZE = 7,
};

enum fragment {
    FRAGMENT_FIRST = 0x00,
    FRAGMENT_MIDDLE = 0x40,
    FRAGMENT_LAST = 0x80,
    FRAGMENT_ACK = 0xC0,
    FRAGMENT_TYPE = 0xC0,
    FRAGMENT_COUNT = 0x3F,
    FRAGMENT_ONLY = 0x3F, /* first and last */
};

/* Bits of class and instance. */
enum body_format {
    BODY_8_8,
    BODY_8_16,
    BODY_16_16,
    BODY_16_8,
};

enum service {
    SERVICE_GET_ALL = 0x01,
    SERVICE_RESET = 0x05,
    SERVICE_DELETE = 0x09,
    SERVICE_GET = 0x0E,
    SERVICE_SET = 0x10,
    SERVICE_ERROR = 0x14,
    SERVICE_GET_VALUE = 0x32,
    SERVICE_SET_VALUE = 0x33,
    SERVICE_GET_TYPED = 0x34,
    SERVICE_SET_TYPED = 0x35,
    SERVICE_GET_TYPED_TOO = 0x36, /* the ADV200's manual has both numbers */
    SERVICE_ALLOCATE = 0x4B,
    SERVICE_RELEASE = 0x4C,
    SERVICE_OPEN = SERVICE_ALLOCATE, /* as the UCMM knows them */
    SERVICE_CLOSE = SERVICE_RELEASE,
};

enum class {
    CLASS_IDENTITY = 1,
    CLASS_ROUTER = 2,
    CLASS_DEVICENET = 3,
    CLASS_CONNECTION = 5,
};

enum choice {
    CHOICE_EXPLICIT = 0x01,
    CHOICE_POLL = 0x02,
};

enum status {
    STATUS_SILENT = -1, /* not on the wire: the request gets no answer */
    STATUS_OK = 0x00,
    STATUS_NO_RESOURCE = 0x02,
    STATUS_NO_SERVICE = 0x08,
    STATUS_BAD_VALUE = 0x09,
    STATUS_ALREADY = 0x0B,
    STATUS_CONFLICT = 0x0C,
    STATUS_NOT_SETTABLE = 0x0E,
    STATUS_REPLY_TOO_LARGE = 0x11,
    STATUS_TOO_LITTLE = 0x13,
    STATUS_NO_ATTRIBUTE = 0x14,
    STATUS_TOO_MUCH = 0x15,
    STATUS_NO_OBJECT = 0x16,
    STATUS_BAD_PARAMETER = 0x20,
};

enum {
    NO_ADDITIONAL_CODE = 0xFF
};
