/* Profiles, and the drives that come of them. */
#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz_profile_file("a.cfg", data, size);
    return 0;
}
