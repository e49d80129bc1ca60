/* beat NODE COUNT: how late a node's 10 ms heartbeats arrive. Node 0 is the floor: a bare timerfd
 * loop in another process, at the end of a socket like that of an emulated bus. */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "peer.h"

enum {
    PERIOD_NS = 10000000
};

static int start_floor(void)
{
    int ends[2], timer = timerfd_create(CLOCK_MONOTONIC, 0);
    uint64_t due;

    if (socketpair(AF_UNIX, SOCK_SEQPACKET, 0, ends))
        err(1, "socketpair");
    if (fork())
        return ends[0];
    close(ends[0]);
    close(STDERR_FILENO); /* it ends on the error of a write, when the parent has gone */
    timerfd_settime(timer, 0, &(struct itimerspec){{0, PERIOD_NS}, {0, PERIOD_NS}}, NULL);
    while (read(timer, &due, sizeof due) == sizeof due)
        while (due--)
            peer_send(ends[1], 0x700, "\x05", 1);
    err(1, "timer");
}

static int64_t least(const int64_t *values, size_t count)
{
    int64_t found = values[0];
    while (count--)
        found = values[count] < found ? values[count] : found;
    return found;
}

int main(int count, char **words)
{
    canid_t node = (canid_t)argument(count, words, 1);
    size_t beats = (size_t)argument(count, words, 2), tenth = beats / 10;

    int fd = node ? peer_open(0x700 + node, CAN_SFF_MASK) : start_floor();
    int64_t *late = calloc(beats, sizeof *late);
    for (size_t i = 0; i < beats; i++) {
        peer_receive(fd);
        late[i] = now_ns() - (int64_t)i * PERIOD_NS;
    }

    /* The earliest stands for being on time. */
    int64_t punctual = least(late, beats),
            drift = least(late + beats - tenth, tenth) - least(late, tenth);
    for (size_t i = 0; i < beats; i++)
        late[i] -= punctual;
    printf("{");
    print_spread(late, beats);
    printf(", \"drift\": %.2f}\n", (double)drift / 1000);
    free(late);
    return 0;
}
