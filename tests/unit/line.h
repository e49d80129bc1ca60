/* Getting the four drives of examples/line.cfg to move, for tests and benchmarks. */
#pragma once

#define LINE_CONFIG "@include \"examples/line.cfg\""

/* One after the other, some milliseconds apart. */
static const char *const line_start[] = {
    /* The winder's PDOs carry its control word and reference, and its status and speed. */
    "603#2B00160137200000",
    "603#2B0016022C200000",
    "603#2B001A0138200000",
    "603#2B001A027A200000",
    "603#2F00180201000000",
    /* The pumps report changes. */
    "62E#2F031802FF000000",
    "000#0100",
    "20C#06000000",
    "203#06000000",
    "080#",
    "080#",
    "080#",
    "080#",
    "080#",
    "080#",
    "080#",
    "080#",
    "080#",
    "080#",
    "20C#7F00E803",
    "203#7F002C01",
    "080#",
    "080#",
    "080#",
    "080#",
    "080#",
    "080#",
    "080#",
    "080#",
    "080#",
    "080#",
    "605#2B002006DC050000", /* Pr5 = 1500 rpm */
    "22E#010000000000",
};
