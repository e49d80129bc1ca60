/* Config files. */
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct session session;
    struct error error = {0};

    fuzz_begin(&session);
    fuzz_add_file(&session, "a.cfg", data, size);
    if (session_load(&session, &(struct arguments){.config = "a.cfg"}, &error))
        fuzz_exercise(&session);
    else
        REQUIRE(error.text[0]);
    session_end(&session);
    return 0;
}
