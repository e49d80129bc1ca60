/* State files, and the drives that boot from them. */
#include "formats/state.h"
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char *const profiles[] = {"scw100", "tpd32-cop", "adv200-ds402", "slvdn-canopen"};
    static struct session loaded[COUNT_OF(profiles)];
    struct error error;

    for (size_t i = 0; i < COUNT_OF(profiles); i++) {
        struct session session;

        if (!loaded[i].setup.drive_count)
            sim_destroy(fuzz_boot(&loaded[i], profiles[i]));
        struct drive_setup drive = loaded[i].setup.drives[0];
        fuzz_begin(&session);
        session.setup.buses = loaded[i].setup.buses;
        session.setup.bus_count = loaded[i].setup.bus_count;
        session.setup.drives = &drive;
        session.setup.drive_count = 1;
        fuzz_add_file(&session, "state/d.json", data, size);
        if (state_load(&session.setup, &session.files, "state", &error) &&
            (session.sim = sim_create(&session.setup, &error))) {
            fuzz_exercise(&session);
            free(state_format(session.sim->units));
        }
        session_end(&session);
    }
    return 0;
}
