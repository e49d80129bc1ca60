/* What the preload library and the daemon say to each other, over Unix sequenced-packet sockets.
 *
 * A CAN socket is a connection whose own end has a name, and carries nothing but frames. Each
 * message starts with the kernel's struct can_frame, so that a read or write of that size works
 * even when it bypasses the library. The socket's options live in the daemon, where every copy of
 * the descriptor shares them; a request about them takes a nameless connection of its own. */
#pragma once

#include <linux/can.h>
#include <net/if.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>

#define WIRE_PATH_VARIABLE "DRIVESIM_CAN"

enum {
    WIRE_VERSION = 1,
    WIRE_FIRST_IFINDEX = 30000, /* far above the kernel's, yet within a short */
    WIRE_BUSES_MAX = 256,
    WIRE_CYCLIC_FRAMES_MAX = 256, /* these two are the kernel's limits */
    WIRE_INTERVAL_MAX_S = 400 * 24 * 3600,
};

/* To the daemon. A bare can_frame goes to the interface that the socket is bound to. */
struct wire_sent {
    struct can_frame frame;
    int64_t ifindex;
};

/* From the daemon. */
struct wire_received {
    struct can_frame frame;
    int64_t stamp_ns; /* CLOCK_REALTIME */
    uint32_t drops;   /* frames that this socket lost before this one */
    uint16_t ifindex;
    uint16_t flags; /* for msg_flags */
};

/* What is written to a CAN_BCM socket, in a form that does not depend on the size of a long. */
struct wire_cyclic {
    int64_t intervals_us[2];
    uint32_t opcode, flags, count, id, frame_count;
    struct can_frame frames[WIRE_CYCLIC_FRAMES_MAX];
};

#define WIRE_CYCLIC_HEAD offsetof(struct wire_cyclic, frames)
#define WIRE_VALUE_MAX sizeof(struct wire_cyclic) /* the most filters, or buses, take less */

enum wire_verb {
    WIRE_LIST,       /* gives the buses' names, IFNAMSIZ bytes each, in the order of ifindex */
    WIRE_BIND,       /* to the ifindex in number */
    WIRE_BOUND_TO,   /* gives an ifindex in number */
    WIRE_SET_OPTION, /* number is an option of SOL_CAN_RAW */
    WIRE_GET_OPTION,
    WIRE_SET_BUFFER, /* number is the value of SO_RCVBUF */
    WIRE_CONNECT,    /* a CAN_BCM socket, to the ifindex in number */
    WIRE_CYCLIC,
};

/* A request, and then its answer. Only the used part of value travels. */
struct wire_call {
    uint64_t socket;
    uint16_t version;
    uint16_t verb;
    int32_t number;
    int32_t error; /* an errno */
    uint32_t length;
    uint8_t value[WIRE_VALUE_MAX];
};

#define WIRE_CALL_HEAD offsetof(struct wire_call, value)

/* An id is random, but for one of these bits. */
enum {
    WIRE_ID_RAW = 1,
    WIRE_ID_BCM = 2,
};

/* The abstract address that marks a CAN socket, and tells it from the others. */
#define WIRE_MARK "\0drivesim-can:"
#define WIRE_MARK_SIZE (sizeof WIRE_MARK - 1)
#define WIRE_NAME_SIZE (offsetof(struct sockaddr_un, sun_path) + WIRE_MARK_SIZE + sizeof(uint64_t))

static inline struct sockaddr_un wire_name(uint64_t id)
{
    struct sockaddr_un name = {AF_UNIX, WIRE_MARK};
    memcpy(name.sun_path + WIRE_MARK_SIZE, &id, sizeof id);
    return name;
}

/* 0 if the name is not a CAN socket's. */
static inline uint64_t wire_id(const struct sockaddr_un *name, socklen_t size)
{
    uint64_t id = 0;
    if (size == WIRE_NAME_SIZE && name->sun_family == AF_UNIX &&
        memcmp(name->sun_path, WIRE_MARK, WIRE_MARK_SIZE) == 0)
        memcpy(&id, name->sun_path + WIRE_MARK_SIZE, sizeof id);
    return id;
}
