/* Each call that reads or writes, and time stamps. */
#include <linux/net_tstamp.h>
#include <linux/sockios.h>
#include <sys/epoll.h>
#include <sys/select.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <time.h>

#include "probe.h"

/* Sizes that the compiler cannot know, so that a fortified build calls the checking variants. */
static volatile size_t roomy = CANFD_MTU, tight = 6;

static void observe_writes(int sender, int peer)
{
    struct can_frame frame = frame_with(0x210);
    char *bytes = (char *)&frame;
    struct iovec halves[] = {{bytes, 5}, {bytes + 5, sizeof frame - 5}};
    struct mmsghdr messages[] = {{{.msg_iov = halves, .msg_iovlen = 2}},
                                 {{.msg_iov = halves, .msg_iovlen = 1}}};
    SHOW(write(sender, &frame, sizeof frame - 1));
    SHOW(write(sender, &frame, 0));
    SHOW(write(sender, &(struct canfd_frame){.len = 12}, CANFD_MTU));
    SHOW(write(sender, &(struct can_frame){.can_dlc = 9}, sizeof frame));
    SHOW(send(sender, &frame, sizeof frame, MSG_DONTWAIT));
    SHOW(writev(sender, halves, 2));
    SHOW(sendmsg(sender, &messages[0].msg_hdr, 0));
    SHOW(sendmmsg(sender, messages, 2, 0));
    SHOW(messages[0].msg_len);
    SHOW(sendmmsg(sender, messages + 1, 1, 0));
    SHOW(syscall(SYS_write, sender, &frame, sizeof frame));
    show_received("peer", peer);
}

static void observe_reads(int sender, int peer)
{
    for (canid_t id = 0x220; id < 0x228; id++)
        put(sender, id);
    settle();
    struct canfd_frame big = {0};
    struct sockaddr_can from;
    socklen_t size = sizeof from;
    SHOW(read(peer, &big, 0));
    SHOW(recv(peer, &big, roomy, MSG_PEEK));
    SHOW(read(peer, &big, roomy));
    printf("%X [%d] %d %d %d, beyond %d\n", big.can_id, big.len, big.data[0], big.data[1],
           big.data[2], big.data[8] | big.data[11] | big.data[20]);
    SHOW(read(peer, &big, tight));
    SHOW(recv(peer, &big, tight, MSG_TRUNC));
    SHOW(recvfrom(peer, &big, roomy, 0, (struct sockaddr *)&from, &size));
    printf("%X from %d, size %u\n", big.can_id, from.can_ifindex == (int)if_nametoindex("vcan0"),
           size);
    struct iovec parts[] = {{&big, 4}, {big.data, 64}};
    SHOW(readv(peer, parts, 2));
    printf("%X [%d]\n", big.can_id, big.data[0]);
    struct msghdr message = {.msg_iov = parts, .msg_iovlen = 1};
    SHOW(recvmsg(peer, &message, 0));
    SHOW(message.msg_flags);
    SHOW(recvmsg(peer, &message, MSG_ERRQUEUE));
    SHOW(syscall(SYS_read, peer, &big, CAN_MTU));
    show_received("peer", peer);
}

static void observe_batches(int sender, int peer)
{
    struct can_frame frames[4];
    struct sockaddr_can from[4];
    struct iovec parts[4];
    struct mmsghdr messages[4];
    for (size_t i = 0; i < 4; i++) {
        parts[i] = (struct iovec){&frames[i], sizeof *frames};
        messages[i] = (struct mmsghdr){{&from[i], sizeof *from, &parts[i], 1}};
    }
    SHOW(recvmmsg(peer, messages, 4, MSG_DONTWAIT, NULL));
    for (canid_t id = 0x230; id < 0x238; id++)
        put(sender, id);
    settle();
    struct timespec none = {0}, long_time = {1000};
    SHOW(recvmmsg(peer, messages, 4, 0, &none));
    SHOW(recvmmsg(peer, messages, 4, 0, &long_time));
    SHOW(long_time.tv_sec > 900 && long_time.tv_sec <= 1000);
    SHOW(recvmmsg(peer, messages, 4, MSG_WAITFORONE, NULL));
    for (size_t i = 0; i < 3; i++)
        printf("%X, length %u, flags %x, address of %u\n", frames[i].can_id, messages[i].msg_len,
               messages[i].msg_hdr.msg_flags, messages[i].msg_hdr.msg_namelen);
}

static void observe_waiting(int sender, int peer)
{
    struct can_frame frame;
    struct timeval moment = {0, 1000};
    MUST(setsockopt(peer, SOL_SOCKET, SO_RCVTIMEO, &moment, sizeof moment));
    SHOW(read(peer, &frame, sizeof frame));
    MUST(ioctl(peer, FIONBIO, &(int){1}));
    SHOW(read(peer, &frame, sizeof frame));

    int epoll = MUST(epoll_create1(0));
    struct epoll_event event = {EPOLLIN};
    struct pollfd watch = {peer, POLLIN | POLLOUT};
    MUST(epoll_ctl(epoll, EPOLL_CTL_ADD, peer, &event));
    SHOW(epoll_wait(epoll, &event, 1, 0));
    SHOW(poll(&watch, 1, 0) ? watch.revents : 0);
    put(sender, 0x240);
    SHOW(epoll_wait(epoll, &event, 1, PATIENCE_MS));
    SHOW(poll(&watch, 1, 0) ? watch.revents : 0);
    close(epoll);
}

void observe_transfers(void)
{
    int sender = open_can("vcan0"), peer = open_can("vcan0");
    observe_writes(sender, peer);
    observe_reads(sender, peer);
    observe_batches(sender, peer);
    observe_waiting(sender, peer);
    close(sender);
    close(peer);
}

static int64_t now_us(void)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return now.tv_sec * INT64_C(1000000) + now.tv_nsec / 1000;
}

static int64_t stamp_us(const void *stamp, bool micro)
{
    struct timeval coarse;
    struct timespec fine;
    memcpy(micro ? (void *)&coarse : &fine, stamp, micro ? sizeof coarse : sizeof fine);
    return micro ? coarse.tv_sec * INT64_C(1000000) + coarse.tv_usec
                 : fine.tv_sec * INT64_C(1000000) + fine.tv_nsec / 1000;
}

/* A frame's stamp lies within the write that sent it. */
static void observe_stamp(int sender, int option, int value, size_t room)
{
    int fd = open_can("vcan0");
    MUST(set_int(fd, SOL_SOCKET, option, value));
    settle();
    int64_t before = now_us();
    put(sender, 0x250);
    int64_t after = now_us();

    struct can_frame frame;
    _Alignas(struct cmsghdr) char control[128];
    struct msghdr message = {NULL, 0, &(struct iovec){&frame, sizeof frame}, 1, control, room};
    await(fd);
    MUST(recvmsg(fd, &message, 0));
    printf("option %d: flags %x, control of %zu\n", option, message.msg_flags,
           message.msg_controllen);
    for (struct cmsghdr *item = CMSG_FIRSTHDR(&message); item; item = CMSG_NXTHDR(&message, item)) {
        int64_t stamp = stamp_us(CMSG_DATA(item), option == SO_TIMESTAMP);
        printf("type %d, length %zu, in time %d\n", item->cmsg_type, item->cmsg_len,
               before <= stamp && stamp <= after);
    }
    close(fd);
}

static void observe_stamp_ioctls(int sender)
{
    int fd = open_can("vcan0");
    struct timeval coarse;
    struct timespec fine;
    struct can_frame frame;
    SHOW(ioctl(fd, SIOCGSTAMP, &coarse));
    int64_t before = now_us();
    put(sender, 0x251);
    int64_t after = now_us();
    await(fd);
    MUST(read(fd, &frame, sizeof frame));
    SHOW(ioctl(fd, SIOCGSTAMP, &coarse));
    SHOW(ioctl(fd, SIOCGSTAMPNS, &fine));
    SHOW(stamp_us(&coarse, true) == stamp_us(&fine, false));
    SHOW(before <= stamp_us(&coarse, true) && stamp_us(&coarse, true) <= after);
    close(fd);
}

void observe_stamps(void)
{
    /* The kernel starts stamping a moment after the first socket asks, and goes on while it lives.
     */
    int sender = open_can("vcan0");
    MUST(set_int(sender, SOL_SOCKET, SO_TIMESTAMP, 1));
    poll(NULL, 0, 50);
    observe_stamp(sender, SO_TIMESTAMP, 0, 128);
    observe_stamp(sender, SO_TIMESTAMP, 1, 128);
    observe_stamp(sender, SO_TIMESTAMP, 1, 0);
    observe_stamp(sender, SO_TIMESTAMPNS, 1, 128);
    observe_stamp(sender, SO_TIMESTAMPING, SOF_TIMESTAMPING_SOFTWARE | SOF_TIMESTAMPING_RX_SOFTWARE,
                  128);
    observe_stamp_ioctls(sender);
    close(sender);
}
