/* The SLVD-N's four cam tables (3.11.3): looking them up, and filling them by a law. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum {
    CAM_FULL = 10000,        /* the value of a point that stands for the slave's module */
    CAM_MODULE_MAX = 1 << 23 /* steps; greater ones are taken as this */
};

/* A table laid over the master's module. */
struct cam {
    const uint8_t *points; /* NULL: the virtual table, whose points are all `constant` */
    int constant;
    int32_t master_module; /* above 0 */
    int32_t slave_module;
    int32_t start, space; /* the sector in which it runs; a space of 0 is the whole module */
};

/* From 0 up to size, which is above 0. */
static inline int64_t modulo(int64_t value, int64_t size)
{
    if (value >= 0 && value < size)
        return value;

    int64_t rest = value % size;
    return rest < 0 ? rest + size : rest;
}

uint8_t *cam_point(uint8_t *tables, int table, int point);
/* The slave's position for the master's. An open cam rises by its module in each lap. */
int64_t cam_position(const struct cam *cam, int64_t master);
/* Fills the table that belongs to a value of Pr102; false if that is no law. The link tables ramp
 * over so many degrees of the master. */
bool cam_fill(uint8_t *tables, int law, int degrees);
