/* What a replay found wrong: printed as it comes, and the first of them kept for files. */
#pragma once

#include <jansson.h>
#include <stdio.h>

#include "core/memory.h"
#include "core/simtime.h"

enum finding_kind {
    FINDING_DIFFERENT,
    FINDING_NOT_SENT,   /* the log has it, and no drive sent it */
    FINDING_NOT_LOGGED, /* a drive sent it, and the log lacks it */
    FINDING_COMMAND,    /* an expectation, a wait or another command failed */
    FINDING_KINDS,
};

enum {
    FINDINGS_KEPT = 1000
};

struct finding {
    enum finding_kind kind;
    int line;
    usec time;                      /* on the log's axis */
    const char *logged, *simulated; /* each as a frame and in words, or NULL */
    const char *message;
};

struct findings {
    const char *log_name;
    enum {
        SHOW_ON_STDERR,
        SHOW_AS_TEXT,
        SHOW_AT_END_AS_JSON
    } show;
    unsigned long matched, total, counts[FINDING_KINDS];
    struct arena arena;
    struct finding *kept;
    size_t kept_count;
};

void findings_add(struct findings *findings, const struct finding *finding);
/* A new reference: {passed, counts, differences}. */
json_t *findings_json(const struct findings *findings);
/* The closing counts, or the whole JSON. */
void findings_print(const struct findings *findings);
void findings_write_junit(const struct findings *findings, FILE *out);
