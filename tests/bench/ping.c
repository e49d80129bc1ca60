/* ping NODE COUNT: times that many SDO reads of 1000h, one after the other. */
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>

#include "peer.h"

static const char request[8] = "\x40\x00\x10";

int main(int count, char **words)
{
    canid_t node = (canid_t)argument(count, words, 1);
    size_t rounds = (size_t)argument(count, words, 2);
    int64_t *times = calloc(rounds, sizeof *times);
    struct pollfd answer = {peer_open(0x580 + node, CAN_SFF_MASK), POLLIN};

    /* The server may still be starting. */
    do
        peer_send(answer.fd, 0x600 + node, request, sizeof request);
    while (poll(&answer, 1, 200) == 0);
    while (poll(&answer, 1, 50))
        peer_receive(answer.fd);

    for (size_t i = 0; i < rounds; i++) {
        times[i] = -now_ns();
        peer_send(answer.fd, 0x600 + node, request, sizeof request);
        peer_receive(answer.fd);
        times[i] += now_ns();
    }
    printf("{");
    print_spread(times, rounds);
    printf("}\n");
    free(times);
    return 0;
}
