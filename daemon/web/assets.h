/* The page's files, which the build compiles into the program. All are text. */
#pragma once

#define CHART_LIBRARY "dygraph.min.js"

struct asset {
    const char *name;
    const char *text;
};

/* Ends with an entry that has no name. */
extern const struct asset assets[];

/* NULL if there is none. Only CHART_LIBRARY can be missing from a build. */
const char *asset_text(const char *name);
const char *asset_media_type(const char *name);
