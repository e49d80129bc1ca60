/* responder NODE [libev]: the floor. Reads a frame and writes a constant answer. */
#include <ev.h>

#include "peer.h"

static canid_t node;

static void answer(int fd)
{
    peer_receive(fd);
    peer_send(fd, 0x580 + node, "\x43\x00\x10\x00\x92\x01\x00\x00", 8);
}

static void on_readable(struct ev_loop *loop, ev_io *reader, int events)
{
    (void)loop;
    (void)events;
    answer(reader->fd);
}

int main(int count, char **words)
{
    node = (canid_t)argument(count, words, 1);
    int fd = peer_open(0x600 + node, CAN_SFF_MASK);
    ev_io reader;

    if (count == 2)
        for (;;)
            answer(fd);
    ev_io_init(&reader, on_readable, fd, EV_READ);
    ev_io_start(EV_DEFAULT, &reader);
    return ev_run(EV_DEFAULT, 0);
}
