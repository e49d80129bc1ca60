/* Sending through the broadcast manager. */
#include <linux/can/bcm.h>

#include "probe.h"

enum {
    TASK = 0x400,
    START = SETTIMER | STARTTIMER,
};

static int sender;

/* Frames count up from first. Results are without the head, whose size depends on the machine. */
static long ask(struct bcm_msg_head *head, canid_t first)
{
    char message[sizeof *head + 3 * sizeof(struct can_frame)];
    head->can_id = TASK;
    memcpy(message, head, sizeof *head);
    size_t size = sizeof *head;
    for (canid_t i = 0; i < head->nframes; i++, size += sizeof(struct can_frame)) {
        struct can_frame frame = frame_with(first + i);
        memcpy(message + size, &frame, sizeof frame);
    }
    long result = write(sender, message, size);
    return result < 0 ? -1 : result - (long)sizeof *head;
}

#define ASK(first, ...) show(#__VA_ARGS__, ask(&(struct bcm_msg_head){__VA_ARGS__}, first))

static void show_next(int peer, int count)
{
    while (count--) {
        struct can_frame frame;
        await(peer);
        MUST(read(peer, &frame, sizeof frame));
        printf("cyclic %X\n", frame.can_id);
    }
}

static void observe_refusals(void)
{
    struct sockaddr_can address = address_of("vcan0");
    SHOW(socket(PF_CAN, SOCK_RAW, CAN_BCM));
    ASK(0, TX_SEND, .nframes = 1);
    SHOW(bind(sender, (struct sockaddr *)&address, sizeof address));
    SHOW(connect(sender, (struct sockaddr *)&address, sizeof address));
    SHOW(connect(sender, (struct sockaddr *)&address, sizeof address));
    SHOW(write(sender, "short", 5));
    ASK(0, TX_READ);
    ASK(0, TX_DELETE);
    ASK(0, TX_SETUP);
    ASK(0, TX_SEND, .nframes = 2);
    ASK(0, TX_SETUP, START, .ival2 = {0, 1000000}, .nframes = 1);
    ASK(0, 99);
}

void observe_cyclic(void)
{
    int peer = open_can("vcan0");
    sender = MUST(socket(PF_CAN, SOCK_DGRAM, CAN_BCM));
    observe_refusals();
    ASK(0x410, TX_SEND, .nframes = 1);
    show_received("peer", peer);

    ASK(0x420, TX_SETUP, START, .count = 5, .ival1 = {0, 1000}, .nframes = 3);
    show_next(peer, 5);
    ASK(0, TX_READ);
    ASK(0x430, TX_SETUP, .nframes = 3);
    ASK(0x440, TX_SETUP, TX_ANNOUNCE, .nframes = 3);
    ASK(0x450, TX_SETUP, TX_ANNOUNCE | TX_RESET_MULTI_IDX, .nframes = 3);
    ASK(0x460, TX_SETUP, TX_ANNOUNCE | TX_CP_CAN_ID, .nframes = 2);
    ASK(0x470, TX_SETUP, .nframes = 3);
    show_received("peer", peer);

    ASK(0x480, TX_SETUP, START, .count = 2, .ival1 = {0, 1000}, .ival2 = {0, 2000}, .nframes = 2);
    show_next(peer, 6);
    ASK(0, TX_DELETE);
    ASK(0, TX_READ);
    close(peer);

    peer = open_can("vcan0");
    ASK(0x490, TX_SETUP, START, .ival2 = {1000, 0}, .nframes = 1);
    show_received("peer", peer);
    close(sender);
    close(peer);
}
