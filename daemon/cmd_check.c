/* drivesim check: builds a set-up without starting it, and lists what it holds. */
#include "print.h"
#include "say.h"
#include "session.h"
#include "sim/status.h"

static void report(const struct sim *sim, bool as_json)
{
    static const char *const keys[] = {"name", "profile", "protocol", "bus", "node", NULL};
    json_t *status = status_all(sim, NULL), *drives = json_array(), *drive;
    size_t i;

    json_array_foreach (json_object_get(status, "drives"), i, drive) {
        const char *warning = json_string_value(json_object_get(drive, "warning"));
        json_t *row = json_pack("{ss?}", "warning", warning);
        for (const char *const *key = keys; *key; key++)
            json_object_set(row, *key, json_object_get(drive, *key));
        json_array_append_new(drives, row);
        if (warning)
            say("warning: %s: %s", sim->units[i].setup->name, warning);
    }

    json_t *result = json_pack("{so}", "drives", drives);
    if (as_json)
        print_json(result);
    else
        print_table(drives, keys);
    json_decref(result);
    json_decref(status);
}

static int check(struct arguments *arguments)
{
    struct session session;
    struct error error;

    session_begin(&session);
    bool valid = session_load(&session, arguments, &error);
    if (valid) {
        session_boot(&session);
        report(session.sim, arguments->json);
    }
    session_end(&session);
    return valid ? EXIT_FINE : fail_with(EXIT_USAGE, &error);
}

const struct subcommand check_subcommand = {
    "check",
    "[-c CONFIG] [-d [NAME=]PROFILE:NODE]...",
    "Check a set-up and list its drives.",
    SETUP_OPTIONS "state-dir json ",
    .main = check,
};
