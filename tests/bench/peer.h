/* The bare SocketCAN programs that drivesim is measured with and against. */
#pragma once

#include <linux/can.h>
#include <stddef.h>
#include <stdint.h>

/* A raw socket on vcan0 that receives only that identifier, under that mask. */
int peer_open(canid_t id, canid_t mask);
void peer_send(int fd, canid_t id, const void *data, size_t length);
struct can_frame peer_receive(int fd);
int64_t now_ns(void);
long argument(int count, char **words, int position);
/* Sorts them, and prints their median and 99th percentile in microseconds, as JSON members. */
void print_spread(int64_t *samples_ns, size_t count);
