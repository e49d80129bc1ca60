/* pico-PLC programs: as text to assemble, and as bytes to list and to run. */
#include <string.h>

#include "drives/slvdn/plc_code.h"
#include "fuzz.h"
#include "sim/commands.h"

static void command(struct sim *sim, const char *verb, const char *name, const char *value)
{
    struct reply reply;

    REQUIRE(command_run(sim, value ? 4 : 3, (const char *const[]){verb, "d", name, value},
                        &reply) == OUTCOME_DONE);
    json_decref(reply.result);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct session session;
    struct sim *sim = fuzz_boot(&session, "slvdn-canopen");
    char *source = strndup((const char *)data, size), hex[2 * PLC_BYTES + 1];
    struct text text = TEXT_IN(hex);
    uint8_t program[PLC_BYTES] = {0};
    struct error error;

    if (!plc_assemble(source, program, &error))
        memcpy(program, data, smaller(size, PLC_BYTES));
    free(source);
    text_add_hex(&text, program, PLC_BYTES, "");
    command(sim, "set", "b99.13", "0");
    command(sim, "set", "plc", hex);
    command(sim, "set", "b99.13", "1");
    command(sim, "get", "program", NULL);
    for (int scan = 0; scan < 10; scan++)
        run_checked(sim, 6144);
    sim_destroy(sim);
    return 0;
}
