#include "peer.h"

#include <err.h>
#include <linux/can/raw.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

int peer_open(canid_t id, canid_t mask)
{
    int fd = socket(PF_CAN, SOCK_RAW, CAN_RAW);
    struct sockaddr_can address = {AF_CAN, (int)if_nametoindex("vcan0")};

    if (fd < 0 ||
        setsockopt(fd, SOL_CAN_RAW, CAN_RAW_FILTER, &(struct can_filter){id, mask},
                   sizeof(struct can_filter)) ||
        bind(fd, (struct sockaddr *)&address, sizeof address))
        err(1, "vcan0");
    return fd;
}

void peer_send(int fd, canid_t id, const void *data, size_t length)
{
    struct can_frame frame = {.can_id = id, .can_dlc = (uint8_t)length};

    memcpy(frame.data, data, length);
    if (write(fd, &frame, sizeof frame) != sizeof frame)
        err(1, "write");
}

struct can_frame peer_receive(int fd)
{
    struct can_frame frame;

    if (read(fd, &frame, sizeof frame) != sizeof frame)
        err(1, "read");
    return frame;
}

int64_t now_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000000 + now.tv_nsec;
}

long argument(int count, char **words, int position)
{
    if (position >= count)
        errx(2, "too few arguments");
    return strtol(words[position], NULL, 0);
}

static int ascending(const void *a, const void *b)
{
    return (*(const int64_t *)a > *(const int64_t *)b) -
           (*(const int64_t *)a < *(const int64_t *)b);
}

void print_spread(int64_t *samples_ns, size_t count)
{
    qsort(samples_ns, count, sizeof *samples_ns, ascending);
    int64_t median = samples_ns[count / 2], p99 = samples_ns[count * 99 / 100];
    printf("\"median\": %.2f, \"p99\": %.2f", (double)median / 1000, (double)p99 / 1000);
}
