/* Interfaces, making and binding sockets, and their options. */
#include <ifaddrs.h>
#include <linux/rtnetlink.h>

#include "probe.h"

static void ask_about(int fd, const char *name)
{
    struct ifreq request = {0};
    snprintf(request.ifr_name, sizeof request.ifr_name, "%s", name);
    printf("interface %s\n", name);
    SHOW(ioctl(fd, SIOCGIFFLAGS, &request) < 0 ? -1 : request.ifr_flags);
    SHOW(ioctl(fd, SIOCGIFMTU, &request) < 0 ? -1 : request.ifr_mtu);
    SHOW(ioctl(fd, SIOCGIFTXQLEN, &request) < 0 ? -1 : request.ifr_qlen);
    SHOW(ioctl(fd, SIOCGIFHWADDR, &request) < 0 ? -1 : request.ifr_hwaddr.sa_family);
    SHOW(ioctl(fd, SIOCGIFINDEX, &request) < 0 ? -1
                                               : request.ifr_ifindex == (int)if_nametoindex(name));
    request = (struct ifreq){.ifr_ifindex = (int)if_nametoindex(name)};
    SHOW(ioctl(fd, SIOCGIFNAME, &request) < 0 ? -1 : strcmp(request.ifr_name, name) == 0);
}

static void look_in_lists(const char *name)
{
    struct if_nameindex *names = if_nameindex();
    for (const struct if_nameindex *at = names; at->if_name; at++)
        if (strcmp(at->if_name, name) == 0)
            printf("if_nameindex has %s: %d\n", name, at->if_index == if_nametoindex(name));
    if_freenameindex(names);

    struct ifaddrs *list;
    MUST(getifaddrs(&list));
    const struct ifaddrs *at = list;
    while (at && strcmp(at->ifa_name, name) != 0)
        at = at->ifa_next;
    printf("getifaddrs flags of %s: %x\n", name, at ? at->ifa_flags & 0xFFFF : 0);
    freeifaddrs(list);
}

/* As Lely does: by index, and with a look at the answer's size first. */
static void ask_netlink(const char *name)
{
    struct {
        struct nlmsghdr header;
        struct ifinfomsg link;
        char attributes[8192];
    } message = {{NLMSG_LENGTH(sizeof message.link), RTM_GETLINK, NLM_F_REQUEST, 77},
                 {.ifi_index = if_nametoindex(name) ? (int)if_nametoindex(name) : 999}};
    int fd = MUST(socket(AF_NETLINK, SOCK_RAW, NETLINK_ROUTE));
    MUST(send(fd, &message, message.header.nlmsg_len, 0));
    ssize_t size = recv(fd, NULL, 0, MSG_PEEK | MSG_TRUNC);
    SHOW(recv(fd, &message, sizeof message, 0) == size && size == (int)message.header.nlmsg_len);
    printf("netlink type %d, sequence %u\n", message.header.nlmsg_type, message.header.nlmsg_seq);
    if (message.header.nlmsg_type == RTM_NEWLINK)
        printf("link type %d, flags %x\n", message.link.ifi_type, message.link.ifi_flags);
    SHOW(recv(fd, &message, sizeof message, MSG_DONTWAIT));
    close(fd);
}

void observe_interfaces(void)
{
    static const char *const names[] = {"vcan0", "vcan1", "vcan7", "lo"};
    int can = open_can(NULL), other = MUST(socket(AF_INET, SOCK_DGRAM, 0));
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        ask_about(can, names[i]);
        ask_about(other, names[i]);
        look_in_lists(names[i]);
        ask_netlink(names[i]);
    }
    char name[IFNAMSIZ];
    SHOW(if_indextoname(if_nametoindex("vcan1") + 100, name) ? 0 : -1);
    close(can);
    close(other);
}

static void show_binding(int fd)
{
    struct sockaddr_can address = {0};
    socklen_t size = sizeof address;
    char name[IFNAMSIZ] = "none";
    MUST(getsockname(fd, (struct sockaddr *)&address, &size));
    if_indextoname(address.can_ifindex, name);
    printf("family %d, size %u, interface %s\n", address.can_family, size, name);
}

void observe_sockets(void)
{
    SHOW(socket(PF_CAN, SOCK_DGRAM, CAN_RAW));
    SHOW(socket(PF_CAN, SOCK_RAW, 0));
    int fd = MUST(socket(PF_CAN, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, CAN_RAW));
    SHOW(fcntl(fd, F_GETFD));
    SHOW(fcntl(fd, F_GETFL) & O_NONBLOCK);
    close(fd);

    fd = open_can(NULL);
    SHOW(fcntl(fd, F_GETFD));
    SHOW(fcntl(fd, F_GETFL) & O_NONBLOCK);
    show_binding(fd);
    struct sockaddr_can can = address_of("vcan0");
    struct sockaddr *address = (struct sockaddr *)&can;
    socklen_t size = sizeof can;
    SHOW(bind(fd, address, 7));
    SHOW(bind(fd, address, 8));
    show_binding(fd);
    SHOW(connect(fd, address, size));
    SHOW(getpeername(fd, address, &size));
    SHOW(listen(fd, 1));
    SHOW(shutdown(fd, SHUT_RDWR));
    SHOW(ioctl(fd, FIONREAD, &(int){0}));
    can.can_ifindex += 100;
    SHOW(bind(fd, address, size));
    can.can_ifindex = -1;
    SHOW(bind(fd, address, size));
    can.can_family = AF_INET;
    SHOW(bind(fd, address, size));
    SHOW(bind_to(fd, "lo"));
    show_binding(fd);
    SHOW(bind_to(fd, "vcan1"));
    show_binding(fd);
    SHOW(bind_to(fd, "any"));
    show_binding(fd);
    close(fd);
}

static void show_option(int fd, int level, int name, socklen_t size)
{
    uint32_t value[4] = {0};
    int result = getsockopt(fd, level, name, value, &size);
    printf("option %d.%d: %s, size %u, %x %x %x %x\n", level, name,
           result < 0 ? strerror(errno) : "ok", size, value[0], value[1], value[2], value[3]);
}

void observe_options(void)
{
    static const int raw[] = {CAN_RAW_ERR_FILTER, CAN_RAW_LOOPBACK,     CAN_RAW_RECV_OWN_MSGS,
                              CAN_RAW_FD_FRAMES,  CAN_RAW_JOIN_FILTERS, 99};
    static const int general[] = {SO_DOMAIN, SO_TYPE, SO_PROTOCOL, SO_ERROR, SO_TIMESTAMP};
    int fd = open_can(NULL);
    for (size_t i = 0; i < COUNT_OF(raw); i++) {
        show_option(fd, SOL_CAN_RAW, raw[i], 16);
        SHOW(set_int(fd, SOL_CAN_RAW, raw[i], raw[i] == CAN_RAW_ERR_FILTER ? -1 : 1));
        SHOW(setsockopt(fd, SOL_CAN_RAW, raw[i], "", 1));
        show_option(fd, SOL_CAN_RAW, raw[i], 2);
        show_option(fd, SOL_CAN_RAW, raw[i], 4);
    }
    for (size_t i = 0; i < COUNT_OF(general); i++)
        show_option(fd, SOL_SOCKET, general[i], 4);
    SHOW(set_int(fd, 6, 1, 1));
    show_option(fd, 6, 1, 4);
    SHOW(set_int(fd, SOL_SOCKET, SO_RCVBUF, 50000));
    show_option(fd, SOL_SOCKET, SO_RCVBUF, 4);

    static struct can_filter filters[CAN_RAW_FILTER_MAX + 1] = {{0x123, 0x7FF}, {0x200, 0x700}};
    static const socklen_t sizes[] = {16, 12, sizeof filters, sizeof filters - 8, 0};
    show_option(fd, SOL_CAN_RAW, CAN_RAW_FILTER, 16);
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        SHOW(setsockopt(fd, SOL_CAN_RAW, CAN_RAW_FILTER, sizes[i] ? filters : NULL, sizes[i]));
        show_option(fd, SOL_CAN_RAW, CAN_RAW_FILTER, 16);
    }
    close(fd);
}
