/* libmicrohttpd on the libev loop: GET gives the page's files, and POST exchanges JSON.
 * With no connection open, it has no timer running. */
#pragma once

#include <ev.h>
#include <jansson.h>
#include <microhttpd.h>

#include "web/gate.h"

/* A POST that has passed the gate. The first member of the owner's own struct for it. */
struct exchange {
    struct http *http;
    struct MHD_Connection *connection;
    char *body;
    size_t body_size;
    enum {
        EXCHANGE_READING,
        EXCHANGE_BEGUN,
        EXCHANGE_HELD, /* the answer comes later */
        EXCHANGE_ANSWERED
    } state;
    unsigned status;
    json_t *answer;
    ev_io hang_up;
    struct exchange *next;
};

struct http_ops {
    size_t exchange_size;
    /* Leads to one http_answer or http_refuse, at once or later. question is lent for this call. */
    void (*begin)(struct exchange *exchange, const char *path, json_t *question);
    /* Nobody is waiting for the answer any more. */
    void (*abandon)(struct exchange *exchange);
};

struct http {
    const struct http_ops *ops;
    struct ev_loop *loop;
    struct gate gate;

    struct MHD_Daemon *server;
    struct exchange *exchanges;
    ev_io events;
    ev_timer timer;
};

/* With ops, loop and gate filled in. Takes over fd, a listening socket, if it succeeds. */
bool http_start(struct http *http, int fd, struct error *error);
void http_stop(struct http *http);

/* Takes the reference. */
void http_answer(struct exchange *exchange, json_t *answer);
/* Answers {error: message}. */
void http_refuse(struct exchange *exchange, unsigned status, const char *message);
