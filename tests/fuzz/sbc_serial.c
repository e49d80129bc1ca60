/* The SLVD-N's serial line: noise, and messages with a good checksum and any content. */
#include "fuzz.h"

enum {
    STX = 0x7E
};

static size_t add_stuffed(uint8_t *message, size_t length, uint8_t byte)
{
    message[length++] = byte;
    if (byte == STX)
        message[length++] = 0;
    return length;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct session session;
    struct sim *sim = fuzz_boot(&session, "slvdn-sbccan");
    struct input input = {data, size};

    for (int steps = 0; input.size && steps < 100; steps++) {
        uint32_t shape = take(&input, 1);
        bool framed = shape & 0x30;
        uint8_t message[40] = {STX}, sum = 0;
        size_t length = framed;

        for (uint32_t i = 0; i < (shape & 0xF); i++) {
            uint8_t byte = (uint8_t)take(&input, 1);
            if (framed && i == 0)
                byte = (byte & 0xE0) | 4; /* Pr27 of node 5 */
            sum += message[length] = byte;
            length = framed ? add_stuffed(message, length, byte) : length + 1;
        }
        fuzz_serial(sim, message, framed ? add_stuffed(message, length, sum) : length);
        run_checked(sim, 3 * MSEC * (shape >> 6));
    }
    sim_destroy(sim);
    return 0;
}
