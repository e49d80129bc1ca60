/* Emulated buses: does for programs under the preload library what the kernel's vcan would. */
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#include "core/memory.h"
#include "ports/listener.h"
#include "ports/ports.h"
#include "ports/raw_socket.h"
#include "say.h"

enum {
    SOCKETS_MAX = 256,
    CALLERS_MAX = 256,
    ARRIVALS_MAX = 4096,
    ROUNDS_PER_DRAIN = 16, /* so that a flood cannot keep us here */
};

struct bus_port {
    struct port port;
    struct emulated *owner;
};

/* A frame that has been read, and waits for its turn among those of other sockets. */
struct arrival {
    struct can_frame frame;
    struct timespec stamp;
    size_t order;
    struct bus_port *bus;
    const struct raw_socket *sender;
};

struct emulated {
    struct listener listener;
    struct sockaddr_un address;
    ev_io callers[CALLERS_MAX]; /* connections whose request has not come yet */
    struct raw_socket *sockets[SOCKETS_MAX];
    size_t socket_count;
    struct inbox inbox;
    struct arrival arrivals[ARRIVALS_MAX];
    size_t arrival_count;
    size_t count, attached;
    struct bus_port buses[];
};

static int64_t to_ns(const struct timespec *stamp)
{
    return stamp->tv_sec * INT64_C(1000000000) + stamp->tv_nsec;
}

static void distribute(const struct arrival *arrival)
{
    struct emulated *owner = arrival->bus->owner;
    struct wire_received received = {
        .frame = arrival->frame,
        .stamp_ns = to_ns(&arrival->stamp),
        .ifindex = WIRE_FIRST_IFINDEX + (arrival->bus - owner->buses),
    };
    for (size_t i = 0; i < owner->socket_count; i++) {
        struct raw_socket *socket = owner->sockets[i];
        bool own = socket == arrival->sender;
        received.flags = (arrival->sender ? MSG_DONTROUTE : 0) | (own ? MSG_CONFIRM : 0);
        if (!own || socket->options.own_messages)
            raw_socket_offer(socket, &arrival->bus->port, received);
    }
}

static void accept_packet(struct emulated *owner, struct raw_socket *socket,
                          const struct packet *packet)
{
    struct wire_sent sent = {.ifindex = socket->ifindex};
    memcpy(&sent, packet->bytes, smaller(packet->size, sizeof sent));
    uint64_t bus = (uint64_t)sent.ifindex - WIRE_FIRST_IFINDEX;
    if ((packet->size != sizeof sent && packet->size != sizeof sent.frame) ||
        sent.frame.can_dlc > CAN_MAX_DLEN) {
        say("a CAN socket of process %d was dropped: what it sends is not a CAN frame",
            raw_socket_pid(socket));
        socket->ended = true;
    } else if (bus < owner->count) {
        owner->arrivals[owner->arrival_count] = (struct arrival){
            sent.frame, packet->stamp, owner->arrival_count, &owner->buses[bus], socket};
        owner->arrival_count++;
    }
}

static bool has_room(const struct emulated *owner)
{
    return owner->arrival_count + PACKET_BATCH <= ARRIVALS_MAX;
}

/* True if more may be waiting. */
static bool read_socket(struct emulated *owner, struct raw_socket *socket)
{
    ev_clear_pending(socket->loop, &socket->reader);
    int count = inbox_read(&owner->inbox, socket->reader.fd);
    /* A program that closes with frames unread gives ECONNRESET first, and its last frames next. */
    if (count < 0 && errno == ECONNRESET)
        return true;
    if (count < 0 && errno != EAGAIN)
        socket->ended = true;
    for (int i = 0; i < count && !socket->ended; i++) {
        if (owner->inbox.packets[i].size)
            accept_packet(owner, socket, &owner->inbox.packets[i]);
        else
            socket->ended = true;
    }
    return count == PACKET_BATCH;
}

/* Reads until no socket has anything, so that no frame is missing that was sent before one that we
 * hold. False if there was not room for all. */
static bool read_all(struct emulated *owner)
{
    struct pollfd polls[SOCKETS_MAX];
    for (;;) {
        for (size_t i = 0; i < owner->socket_count; i++)
            polls[i] = (struct pollfd){owner->sockets[i]->ended ? -1 : owner->sockets[i]->reader.fd,
                                       POLLIN};
        if (poll(polls, owner->socket_count, 0) <= 0)
            return true;
        for (size_t i = 0; i < owner->socket_count; i++) {
            if (!has_room(owner))
                return false;
            if (polls[i].revents)
                read_socket(owner, owner->sockets[i]);
        }
    }
}

static int by_time(const void *a, const void *b)
{
    const struct arrival *first = a, *second = b;
    int64_t ahead = to_ns(&first->stamp) - to_ns(&second->stamp);
    return (ahead ? ahead > 0 : first->order > second->order) ? 1 : -1;
}

static void deliver(struct emulated *owner)
{
    /* One socket's frames are in order already, whatever was done to the clock meanwhile. */
    for (size_t i = 1; i < owner->arrival_count; i++) {
        if (owner->arrivals[i].sender != owner->arrivals[0].sender) {
            qsort(owner->arrivals, owner->arrival_count, sizeof *owner->arrivals, by_time);
            break;
        }
    }
    for (size_t i = 0; i < owner->arrival_count; i++) {
        const struct arrival *arrival = &owner->arrivals[i];
        struct frame frame = frame_from_kernel(&arrival->frame);
        if (arrival->sender->options.loopback)
            distribute(arrival);
        hub_receive(&arrival->bus->port, &frame, &arrival->stamp);
    }
    owner->arrival_count = 0;

    for (size_t i = owner->socket_count; i--;) {
        if (owner->sockets[i]->ended) {
            raw_socket_free(owner->sockets[i]);
            owner->sockets[i] = owner->sockets[--owner->socket_count];
        }
    }
}

static void on_readable(UNUSED struct ev_loop *loop, ev_io *reader, UNUSED int events)
{
    struct emulated *owner = reader->data;
    if (read_socket(owner, CONTAINER_OF(reader, struct raw_socket, reader)) ||
        owner->socket_count > 1)
        read_all(owner);
    deliver(owner);
}

static void catch_up(struct emulated *owner)
{
    bool done = !owner->socket_count;
    for (int round = 0; round < ROUNDS_PER_DRAIN && !done; round++) {
        done = read_all(owner);
        deliver(owner);
    }
}

static void list_buses(const struct emulated *owner, struct wire_call *call)
{
    call->length = owner->count * IFNAMSIZ;
    memset(call->value, 0, call->length);
    for (size_t i = 0; i < owner->count; i++) {
        const struct port *port = &owner->buses[i].port;
        struct text name = text_in((char *)call->value + i * IFNAMSIZ, IFNAMSIZ);
        text_put(&name, hub_bus_name(port->hub, port->bus));
    }
}

static void answer(struct emulated *owner, struct wire_call *call)
{
    call->error = 0;
    if (call->verb == WIRE_LIST) {
        list_buses(owner, call);
        return;
    }
    /* Frames that were sent before the request must not feel its effect. */
    catch_up(owner);
    for (size_t i = 0; i < owner->socket_count; i++) {
        if (owner->sockets[i]->id == call->socket) {
            raw_socket_answer(owner->sockets[i], call);
            return;
        }
    }
    call->error = ENOBUFS;
}

static void hang_up(struct ev_loop *loop, ev_io *caller)
{
    ev_io_stop(loop, caller);
    close(caller->fd);
}

static void on_request(struct ev_loop *loop, ev_io *caller, UNUSED int events)
{
    struct wire_call call;
    ssize_t size = recv(caller->fd, &call, sizeof call, 0);
    if (size < 0 && errno == EAGAIN)
        return;
    if (size >= (ssize_t)WIRE_CALL_HEAD && call.version == WIRE_VERSION &&
        call.length == size - WIRE_CALL_HEAD) {
        answer(caller->data, &call);
        send(caller->fd, &call, WIRE_CALL_HEAD + call.length, MSG_NOSIGNAL);
    } else if (size > 0) {
        say("a client of the emulated buses was dropped: it is not this version's preload library");
    }
    hang_up(loop, caller);
}

static ev_io *new_caller(struct emulated *owner, int fd)
{
    for (ev_io *caller = owner->callers; caller < owner->callers + CALLERS_MAX; caller++) {
        if (!ev_is_active(caller)) {
            ev_io_init(caller, on_request, fd, EV_READ);
            return caller;
        }
    }
    return NULL;
}

static ev_io *new_socket(struct emulated *owner, int fd, uint64_t id)
{
    if (owner->socket_count == SOCKETS_MAX)
        return NULL;
    struct raw_socket *socket = raw_socket_new(owner->listener.loop, fd, id);
    owner->sockets[owner->socket_count++] = socket;
    ev_set_cb(&socket->reader, on_readable);
    return &socket->reader;
}

static void on_accepted(struct listener *listener, int fd, const struct sockaddr *peer,
                        socklen_t size)
{
    struct emulated *owner = CONTAINER_OF(listener, struct emulated, listener);
    uint64_t id = wire_id((const struct sockaddr_un *)peer, size);
    ev_io *reader = id ? new_socket(owner, fd, id) : new_caller(owner, fd);
    if (!reader) {
        say("a client of the emulated buses was refused: %d sockets are open, which is the limit",
            id ? SOCKETS_MAX : CALLERS_MAX);
        close(fd);
        return;
    }
    reader->data = owner;
    ev_io_start(listener->loop, reader);
}

static struct bus_port *bus_of(struct port *port)
{
    return CONTAINER_OF(port, struct bus_port, port);
}

static void send_frame(struct port *port, const struct frame *frame)
{
    if (!bus_of(port)->owner->socket_count)
        return;
    struct arrival arrival = {frame_to_kernel(frame), .bus = bus_of(port)};
    clock_gettime(CLOCK_REALTIME, &arrival.stamp);
    distribute(&arrival);
}

static void flush(struct port *port)
{
    struct emulated *owner = bus_of(port)->owner;
    for (size_t i = 0; i < owner->socket_count; i++)
        raw_socket_flush(owner->sockets[i]);
}

static void drain(struct port *port)
{
    catch_up(bus_of(port)->owner);
}

static void close_port(struct port *port)
{
    struct emulated *owner = bus_of(port)->owner;
    if (--owner->attached)
        return;
    unlink(owner->address.sun_path);
    listener_stop(&owner->listener);
    for (size_t i = 0; i < CALLERS_MAX; i++)
        if (ev_is_active(&owner->callers[i]))
            hang_up(owner->listener.loop, &owner->callers[i]);
    while (owner->socket_count)
        raw_socket_free(owner->sockets[--owner->socket_count]);
    free(owner);
}

static const struct port_ops ops = {
    .send = send_frame, .flush = flush, .drain = drain, .close = close_port};

bool emulated_open(struct hub *hub, const size_t *buses, size_t count, const char *socket_path,
                   struct error *error)
{
    if (count == 0 || count > WIRE_BUSES_MAX)
        return error_set(error, "cannot emulate %zu buses: the range is 1 to %d", count,
                         WIRE_BUSES_MAX);
    for (size_t i = 0; i < count; i++)
        if (strlen(hub_bus_name(hub, buses[i])) >= IFNAMSIZ)
            return error_set(error, "%s: an interface's name has at most %d characters",
                             hub_bus_name(hub, buses[i]), IFNAMSIZ - 1);
    int fd = listen_at_path(socket_path, SOCK_SEQPACKET, error);
    if (fd < 0)
        return false;

    struct emulated *owner = must_alloc(1, sizeof *owner + count * sizeof *owner->buses);
    char *path = memcpy(owner->address.sun_path, socket_path, strlen(socket_path));
    inbox_init(&owner->inbox);
    listener_start(&owner->listener, hub_loop(hub), fd, on_accepted);
    owner->count = owner->attached = count;
    for (size_t i = 0; i < count; i++) {
        owner->buses[i] = (struct bus_port){{&ops, buses[i], "emulated", path, "up"}, owner};
        hub_attach(hub, &owner->buses[i].port);
    }
    return true;
}
