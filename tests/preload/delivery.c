/* Which socket gets which frame. */
#include "probe.h"

enum {
    FILTER_SETS = 80,
    FRAMES_PER_SET = 24,
    FLOOD = 1000,     /* more than a socket holds */
    NEGLECT_MS = 600, /* longer than the emulation keeps a burst for its reader */
};

/* Few bits vary, so that filters and frames often meet. */
static canid_t random_bits(uint64_t *seed, canid_t varying)
{
    return (canid_t)random_next(seed) & varying;
}

static void try_random_filters(int sender, uint64_t *seed)
{
    const canid_t varying = CAN_EFF_FLAG | CAN_RTR_FLAG | 0x00100103;
    struct can_filter filters[3];
    size_t count = random_next(seed) % (COUNT_OF(filters) + 1);
    for (size_t i = 0; i < count; i++) {
        filters[i].can_id = random_bits(seed, varying | CAN_INV_FILTER);
        filters[i].can_mask = random_bits(seed, varying);
        if (random_next(seed) % 8 == 0)
            filters[i].can_mask |= CAN_ERR_FLAG;
        if (random_next(seed) % 4 == 0)
            filters[i].can_mask |= CAN_EFF_FLAG | CAN_RTR_FLAG | CAN_EFF_MASK;
        printf("filter %X:%X\n", filters[i].can_id, filters[i].can_mask);
    }
    int fd = open_can("vcan0");
    MUST(setsockopt(fd, SOL_CAN_RAW, CAN_RAW_FILTER, filters, count * sizeof *filters));
    /* Not both: the kernel then delivers some error frames twice. */
    if (random_next(seed) % 3 == 0)
        MUST(set_int(fd, SOL_CAN_RAW, CAN_RAW_JOIN_FILTERS, 1));
    else
        MUST(set_int(fd, SOL_CAN_RAW, CAN_RAW_ERR_FILTER, (int)random_bits(seed, 3)));
    for (int i = 0; i < FRAMES_PER_SET; i++) {
        canid_t id = random_bits(seed, varying);
        if (i % 6 == 0)
            id = CAN_ERR_FLAG | (id & CAN_SFF_MASK);
        else if (!(id & CAN_EFF_FLAG))
            id &= CAN_RTR_FLAG | CAN_SFF_MASK;
        put(sender, id);
    }
    show_received("filtered", fd);
    close(fd);
}

void observe_filters(void)
{
    uint64_t seed = 1;
    int sender = open_can("vcan0");
    for (int i = 0; i < FILTER_SETS; i++)
        try_random_filters(sender, &seed);
    close(sender);
}

static void observe_bindings(void)
{
    int first = open_can("vcan0"), second = open_can("vcan1"), peer = open_can("vcan0");
    int any = open_can("any"), unbound = open_can(NULL);
    for (canid_t id = 0x100; id < 0x120; id++)
        put(id % 3 ? first : second, id);
    show_received("sender", first);
    show_received("peer", peer);
    show_received("any", any);
    show_received("unbound", unbound);

    struct can_frame frame = frame_with(0x123);
    struct sockaddr_can can = address_of("vcan0");
    struct sockaddr *address = (struct sockaddr *)&can;
    SHOW(write(any, &frame, sizeof frame));
    SHOW(write(unbound, &frame, sizeof frame));
    SHOW(sendto(any, &frame, sizeof frame, 0, address, sizeof can));
    SHOW(sendto(unbound, &frame, sizeof frame, 0, address, sizeof can));
    SHOW(sendto(second, &frame, sizeof frame, 0, address, sizeof can));
    SHOW(sendto(any, &frame, sizeof frame, 0, address, 4));
    can.can_ifindex = 0;
    SHOW(sendto(first, &frame, sizeof frame, 0, address, sizeof can));
    show_received("peer", peer);

    put(first, 0x130);
    MUST(bind_to(unbound, "vcan0"));
    put(first, 0x131);
    MUST(bind_to(unbound, "vcan1"));
    put(first, 0x132);
    put(second, 0x133);
    show_received("rebound", unbound);
    const int all[] = {first, second, peer, any, unbound};
    for (size_t i = 0; i < COUNT_OF(all); i++)
        close(all[i]);
}

static void observe_loopback(void)
{
    int sender = open_can("vcan0"), peer = open_can("vcan0");
    for (int mode = 0; mode < 4; mode++) {
        MUST(set_int(sender, SOL_CAN_RAW, CAN_RAW_LOOPBACK, mode & 1));
        MUST(set_int(sender, SOL_CAN_RAW, CAN_RAW_RECV_OWN_MSGS, mode >> 1));
        put(sender, 0x140 + mode);
    }
    show_received("sender", sender);
    show_received("peer", peer);

    /* Closing with a frame unread must not lose what was just sent. */
    put(peer, 0x150);
    await(sender);
    put(sender, 0x151);
    close(sender);
    show_received("peer", peer);
    close(peer);
}

static uint32_t read_with_drops(int fd, struct can_frame *frame)
{
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(uint32_t))];
    struct msghdr message = {NULL, 0,       &(struct iovec){frame, sizeof *frame},
                             1,    control, sizeof control};
    uint32_t drops = 0;
    await(fd);
    MUST(recvmsg(fd, &message, 0));
    const struct cmsghdr *item = CMSG_FIRSTHDR(&message);
    if (item && item->cmsg_type == SO_RXQ_OVFL)
        memcpy(&drops, CMSG_DATA(item), sizeof drops);
    return drops;
}

/* How many frames fit differs. That each is either read in order or counted as dropped does not. */
static void observe_slow_reader(void)
{
    int sender = open_can("vcan0"), slow = open_can("vcan0");
    MUST(set_int(slow, SOL_SOCKET, SO_RXQ_OVFL, 1));
    MUST(set_int(slow, SOL_SOCKET, SO_RCVBUF, 50000));
    MUST(fcntl(sender, F_SETFL, O_NONBLOCK));
    canid_t sent = 0, got = 0, drops = 0;
    while (sent < FLOOD)
        put(sender, CAN_EFF_FLAG | sent++);
    settle();
    poll(NULL, 0, NEGLECT_MS);
    settle();

    bool accounted = true;
    for (struct can_frame frame = {0}; (frame.can_id & CAN_EFF_MASK) < FLOOD; got++) {
        if (poll(&(struct pollfd){slow, POLLIN}, 1, 0) == 0)
            put(sender, CAN_EFF_FLAG | sent++);
        drops = read_with_drops(slow, &frame);
        accounted &= (frame.can_id & CAN_EFF_MASK) == got + drops;
    }
    printf("slow reader: lost some %d, all accounted for %d\n", drops > 0, accounted);
    close(sender);
    close(slow);
}

void observe_delivery(void)
{
    observe_bindings();
    observe_loopback();
    observe_slow_reader();
}
