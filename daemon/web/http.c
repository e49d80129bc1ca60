#include "web/http.h"

#include <stdlib.h>
#include <string.h>

#include "sim/status.h"
#include "web/assets.h"

enum {
    CONNECTIONS_MAX = 64,
    BODY_MAX = 64 * 1024,
    IDLE_MAX_S = 10
};

static const char *const common_headers[][2] = {
    {"Content-Security-Policy", "default-src 'self'; frame-ancestors 'none'; base-uri 'none'"},
    {"X-Content-Type-Options", "nosniff"},
    {"Referrer-Policy", "same-origin"},
    {"Cache-Control", "no-store"},
};

static enum MHD_Result respond(struct MHD_Connection *connection, unsigned status, const char *type,
                               const char *text, enum MHD_ResponseMemoryMode mode)
{
    struct MHD_Response *response =
        MHD_create_response_from_buffer(strlen(text), (char *)text, mode);

    MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE, type);
    for (size_t i = 0; i < COUNT_OF(common_headers); i++)
        MHD_add_response_header(response, common_headers[i][0], common_headers[i][1]);
    if (status == MHD_HTTP_UNAUTHORIZED)
        MHD_add_response_header(response, MHD_HTTP_HEADER_WWW_AUTHENTICATE, "Bearer");

    enum MHD_Result result = MHD_queue_response(connection, status, response);
    MHD_destroy_response(response);
    return result;
}

static void run_soon(struct http *http, double seconds)
{
    ev_timer_stop(http->loop, &http->timer);
    ev_timer_set(&http->timer, seconds, 0);
    ev_timer_start(http->loop, &http->timer);
}

static void conclude(struct exchange *exchange, unsigned status, json_t *answer)
{
    if (exchange->state == EXCHANGE_HELD) {
        ev_io_stop(exchange->http->loop, &exchange->hang_up);
        MHD_resume_connection(exchange->connection);
        run_soon(exchange->http, 0);
    }
    exchange->state = EXCHANGE_ANSWERED;
    exchange->status = status;
    exchange->answer = answer;
}

void http_answer(struct exchange *exchange, json_t *answer)
{
    conclude(exchange, MHD_HTTP_OK, answer);
}

void http_refuse(struct exchange *exchange, unsigned status, const char *message)
{
    conclude(exchange, status, json_pack("{so}", "error", json_text(message)));
}

static void abandon(struct exchange *exchange)
{
    exchange->http->ops->abandon(exchange);
    http_refuse(exchange, MHD_HTTP_SERVICE_UNAVAILABLE, "the connection is closing");
}

/* A client that is waiting for its answer has nothing to send but the end of the connection. */
static void on_hang_up(struct ev_loop *loop UNUSED, ev_io *watcher, int events UNUSED)
{
    abandon(CONTAINER_OF(watcher, struct exchange, hang_up));
}

static void hold(struct exchange *exchange)
{
    int fd = MHD_get_connection_info(exchange->connection, MHD_CONNECTION_INFO_CONNECTION_FD)
                 ->connect_fd;

    exchange->state = EXCHANGE_HELD;
    MHD_suspend_connection(exchange->connection);
    ev_io_init(&exchange->hang_up, on_hang_up, fd, EV_READ);
    ev_io_start(exchange->http->loop, &exchange->hang_up);
}

static const char *header(const struct exchange *exchange, const char *name)
{
    return MHD_lookup_connection_value(exchange->connection, MHD_HEADER_KIND, name);
}

static bool is_get(const char *method)
{
    return strcmp(method, MHD_HTTP_METHOD_GET) == 0 || strcmp(method, MHD_HTTP_METHOD_HEAD) == 0;
}

/* The page's own files are no secret, and it is the page that asks for the token. */
static void check(struct exchange *exchange, const char *method)
{
    const struct gate *gate = &exchange->http->gate;
    const char *host = header(exchange, MHD_HTTP_HEADER_HOST);

    if (!gate_knows_host(gate, host))
        http_refuse(exchange, MHD_HTTP_FORBIDDEN,
                    "the panel does not go by that name; use its numeric address");
    else if (!gate_knows_origin(header(exchange, "Origin"), host))
        http_refuse(exchange, MHD_HTTP_FORBIDDEN, "only the panel's own page may use it");
    else if (is_get(method))
        return;
    else if (strcmp(method, MHD_HTTP_METHOD_POST) != 0)
        http_refuse(exchange, MHD_HTTP_NOT_IMPLEMENTED, "use GET or POST");
    else if (!gate_authorizes(gate, header(exchange, MHD_HTTP_HEADER_AUTHORIZATION)))
        http_refuse(exchange, MHD_HTTP_UNAUTHORIZED, "the token is missing or wrong");
}

static struct exchange *open_exchange(struct http *http, struct MHD_Connection *connection)
{
    struct exchange *exchange = must_alloc(1, http->ops->exchange_size);

    *exchange = (struct exchange){http, connection, .next = http->exchanges};
    return http->exchanges = exchange;
}

static void on_completed(void *context, struct MHD_Connection *connection UNUSED, void **slot,
                         enum MHD_RequestTerminationCode why UNUSED)
{
    struct exchange *exchange = *slot, **at = &((struct http *)context)->exchanges;

    if (!exchange)
        return;
    while (*at != exchange)
        at = &(*at)->next;
    *at = exchange->next;
    json_decref(exchange->answer);
    free(exchange->body);
    free(exchange);
    *slot = NULL;
}

static void read_body(struct exchange *exchange, const char *data, size_t size)
{
    if (exchange->body_size + size > BODY_MAX) {
        http_refuse(exchange, 413, "a request has at most 64 KiB");
        return;
    }
    exchange->body = must_realloc(exchange->body, exchange->body_size + size, 1);
    memcpy(exchange->body + exchange->body_size, data, size);
    exchange->body_size += size;
}

static void begin(struct exchange *exchange, const char *path)
{
    json_error_t complaint;
    json_t *question =
        json_loadb(exchange->body ? exchange->body : "", exchange->body_size, 0, &complaint);

    exchange->state = EXCHANGE_BEGUN;
    if (question)
        exchange->http->ops->begin(exchange, path, question);
    else
        http_refuse(exchange, MHD_HTTP_BAD_REQUEST, complaint.text);
    json_decref(question);
}

/* Called with the headers, with each part of the body, after the body, and after a resumption. */
static enum MHD_Result on_request(void *context, struct MHD_Connection *connection,
                                  const char *path, const char *method, const char *version UNUSED,
                                  const char *data, size_t *size, void **slot)
{
    struct exchange *exchange = *slot;

    if (!exchange) {
        check(*slot = open_exchange(context, connection), method);
        return MHD_YES;
    }
    if (*size) {
        if (exchange->state == EXCHANGE_READING)
            read_body(exchange, data, *size);
        *size = 0;
        return MHD_YES;
    }
    if (exchange->state == EXCHANGE_READING && is_get(method)) {
        const char *name = strcmp(path, "/") == 0 ? "index.html" : path + (*path == '/');
        if (asset_text(name))
            return respond(connection, MHD_HTTP_OK, asset_media_type(name), asset_text(name),
                           MHD_RESPMEM_PERSISTENT);
        http_refuse(exchange, MHD_HTTP_NOT_FOUND, "there is no such file");
    }
    if (exchange->state == EXCHANGE_READING)
        begin(exchange, path);
    if (exchange->state == EXCHANGE_ANSWERED)
        return respond(connection, exchange->status, "application/json",
                       json_dumps(exchange->answer, JSON_COMPACT | JSON_REAL_PRECISION(15)),
                       MHD_RESPMEM_MUST_FREE);
    hold(exchange);
    return MHD_YES;
}

static bool is_full(const struct http *http)
{
    return MHD_get_daemon_info(http->server, MHD_DAEMON_INFO_CURRENT_CONNECTIONS)
               ->num_connections >= CONNECTIONS_MAX;
}

static void run(struct http *http)
{
    MHD_UNSIGNED_LONG_LONG timeout_ms;
    bool was_full = is_full(http);

    ev_timer_stop(http->loop, &http->timer);
    MHD_run(http->server);
    /* The library listens again only in the run after the one that made room. */
    if (was_full && !is_full(http))
        run_soon(http, 0);
    if (!ev_is_active(&http->timer) && MHD_get_timeout(http->server, &timeout_ms) == MHD_YES)
        run_soon(http, (double)timeout_ms / 1000);
}

static void on_events(struct ev_loop *loop UNUSED, ev_io *watcher, int events UNUSED)
{
    run(CONTAINER_OF(watcher, struct http, events));
}

static void on_timer(struct ev_loop *loop UNUSED, ev_timer *watcher, int events UNUSED)
{
    run(CONTAINER_OF(watcher, struct http, timer));
}

bool http_start(struct http *http, int fd, struct error *error)
{
    http->server = MHD_start_daemon(
        MHD_USE_EPOLL | MHD_ALLOW_SUSPEND_RESUME, 0, NULL, NULL, on_request, http,
        MHD_OPTION_LISTEN_SOCKET, fd, MHD_OPTION_CONNECTION_LIMIT, (unsigned)CONNECTIONS_MAX,
        MHD_OPTION_CONNECTION_TIMEOUT, (unsigned)IDLE_MAX_S, MHD_OPTION_NOTIFY_COMPLETED,
        on_completed, http, MHD_OPTION_END);
    if (!http->server)
        return error_set(error, "--web: libmicrohttpd cannot start");

    ev_init(&http->timer, on_timer);
    ev_io_init(&http->events, on_events,
               MHD_get_daemon_info(http->server, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd, EV_READ);
    ev_io_start(http->loop, &http->events);
    /* Lets the library put the socket into its epoll set. */
    run(http);
    return true;
}

void http_stop(struct http *http)
{
    for (struct exchange *exchange = http->exchanges; exchange; exchange = exchange->next)
        if (exchange->state == EXCHANGE_HELD)
            abandon(exchange);
    ev_io_stop(http->loop, &http->events);
    ev_timer_stop(http->loop, &http->timer);
    MHD_stop_daemon(http->server);
}
