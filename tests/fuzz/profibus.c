/* The PROFIBUS line: noise, and telegrams with a good checksum and any content. */
#include "fuzz.h"

static void send_telegram(struct sim *sim, const uint8_t *body, size_t length)
{
    uint8_t telegram[MESSAGE_MAX] = {0x68, length, length, 0x68}, sum = 0;

    for (size_t i = 0; i < length; i++)
        sum += telegram[4 + i] = body[i];
    telegram[4 + length] = sum;
    telegram[5 + length] = 0x16;
    fuzz_serial(sim, telegram, length + 6);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const uint8_t set_prm[] = {0x85, 0x82, 0x4D, 0x3D, 0x3E, 0x88, 30, 1, 0, 0x00, 0x9A, 1};
    static const uint8_t chk_cfg[] = {0x85, 0x82, 0x4D, 0x3E, 0x3E, 0xB7, 0xBB};
    static struct session session;
    struct sim *sim = fuzz_boot(&session, "tpd32-pdp");
    struct input input = {data, size};

    for (int steps = 0; input.size && steps < 100; steps++) {
        uint32_t kind = take(&input, 1) % 8;
        uint8_t body[240] = {5, 2, 0x4D}; /* Data_Exchange, unless it is overwritten */
        size_t length = kind > 3 ? 23 : take(&input, 1) % sizeof body;

        for (size_t i = kind > 3 ? 3 : 0; kind > 1 && i < length; i++)
            body[i] = (uint8_t)take(&input, 1);
        if (kind == 0) {
            send_telegram(sim, set_prm, sizeof set_prm);
            send_telegram(sim, chk_cfg, sizeof chk_cfg);
        } else if (kind == 1) {
            run_checked(sim, (usec)length * MSEC);
        } else {
            (kind == 2 ? fuzz_serial : send_telegram)(sim, body, length);
        }
    }
    run_checked(sim, 10 * MSEC);
    sim_destroy(sim);
    return 0;
}
