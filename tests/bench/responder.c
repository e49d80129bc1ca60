/* responder NODE: the floor. Reads a frame and writes a constant answer. */
#include "peer.h"

int main(int count, char **words)
{
    canid_t node = (canid_t)argument(count, words, 1);
    int fd = peer_open(0x600 + node, CAN_SFF_MASK);

    for (;;) {
        peer_receive(fd);
        peer_send(fd, 0x580 + node, "\x43\x00\x10\x00\x92\x01\x00\x00", 8);
    }
}
