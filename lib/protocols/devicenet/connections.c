/* Connections: the predefined master/slave set, those that the UCMM opens, and their watchdogs. */
#include "protocols/devicenet/slave.h"

#define FIRST_WATCHDOG_TIME (10 * SEC) /* the least, until the first message */

enum {
    EXPLICIT_PACKET_RATE_MS = 2500,
    WATCHDOG_FACTOR = 4,
    FIRST_UCMM_INSTANCE = 5, /* after the predefined set's four */
    CHOICES_KNOWN = 0x7F,
};

/* Additional codes of Allocate and Release, and of the UCMM's Open. */
enum {
    OTHER_MASTER = 1,
    BAD_CHOICE = 2,
    RESOURCE_MISSING = 4,

    BAD_GROUP = 1,
    BAD_MESSAGE_ID = 2,
    NO_CONNECTION_LEFT = 2,
    MESSAGE_ID_IN_USE = 4,
};

enum group_select {
    SELECT_GROUP_1 = 0,
    SELECT_GROUP_2 = 1,
    SELECT_GROUP_3 = 3,
};

static bool exists(const struct slave *slave, int position)
{
    return slave->connections[position].state != CONNECTION_NONE;
}

unsigned connection_instance(int position)
{
    return (unsigned)(position < FIRST_UCMM ? position + 1
                                            : position - FIRST_UCMM + FIRST_UCMM_INSTANCE);
}

struct connection *connection_by_instance(struct slave *slave, unsigned instance)
{
    for (int i = 0; i < CONNECTIONS; i++)
        if (exists(slave, i) && connection_instance(i) == instance)
            return &slave->connections[i];
    return NULL;
}

/* A client may use one identifier towards several servers, so the header must name this one. */
int connection_of(const struct slave *slave, const struct frame *frame)
{
    for (int i = 0; i < CONNECTIONS && frame->length; i++) {
        const struct connection *connection = &slave->connections[i];
        bool for_us =
            i == PREDEFINED_EXPLICIT || (frame->data[0] & MAC_MASK) == slave->device->node;

        if (i != PREDEFINED_POLL && exists(slave, i) &&
            (frame->id == connection->produced_id ||
             (frame->id == connection->consumed_id && for_us)))
            return i;
    }
    return -1;
}

unsigned connections_allocated(const struct slave *slave)
{
    return (exists(slave, PREDEFINED_EXPLICIT) ? CHOICE_EXPLICIT : 0) |
           (exists(slave, PREDEFINED_POLL) ? CHOICE_POLL : 0);
}

static void load_watchdog(struct slave *slave, struct connection *connection, usec least)
{
    usec time = WATCHDOG_FACTOR * MSEC * connection->packet_rate_ms;

    connection->deadline = time ? slave->device->now + later(time, least) : NEVER;
    slave_due(slave, connection->deadline);
}

void connection_feed(struct slave *slave, struct connection *connection)
{
    load_watchdog(slave, connection, 0);
}

void connection_establish(struct slave *slave, struct connection *connection)
{
    connection->state = CONNECTION_ESTABLISHED;
    load_watchdog(slave, connection, FIRST_WATCHDOG_TIME);
    slave_show_state(slave);
}

/* Without an established poll, deferred deletes fall due; and a master that has no explicit
 * connection either gives the slave up. */
static void drop_leftovers(struct slave *slave)
{
    struct connection *poll = &slave->connections[PREDEFINED_POLL];
    bool master_is_there = false;

    if (poll->state == CONNECTION_ESTABLISHED)
        return;
    for (int i = 0; i < CONNECTIONS; i++) {
        struct connection *connection = &slave->connections[i];
        if (connection->state == CONNECTION_DEFERRED)
            connection->state = CONNECTION_NONE;
        master_is_there |=
            connection != poll && exists(slave, i) && connection->client == slave->master;
    }
    if (!master_is_there)
        poll->state = CONNECTION_NONE;
    if (!connections_allocated(slave))
        slave->master = NO_MAC;
}

static void end(struct slave *slave, struct connection *connection, enum connection_state state)
{
    connection->state = state;
    drop_leftovers(slave);
    slave_show_state(slave);
}

void connection_delete(struct slave *slave, struct connection *connection)
{
    end(slave, connection, CONNECTION_NONE);
}

static bool has_room(const struct slave *slave)
{
    uint32_t count = 0;

    for (int i = 0; i < CONNECTIONS; i++)
        count += i != PREDEFINED_POLL && exists(slave, i);
    return count < slave->options.explicit_connections;
}

static void create_explicit(struct slave *slave, int position, struct connection connection)
{
    connection.packet_rate_ms = EXPLICIT_PACKET_RATE_MS;
    connection.action = WATCHDOG_DELETE;
    slave->connections[position] = connection;
    connection_establish(slave, &slave->connections[position]);
}

static enum status check_choice(const struct slave *slave, int master, unsigned choice,
                                struct reply *reply)
{
    if (slave->master != NO_MAC && slave->master != master)
        return refuse(reply, STATUS_CONFLICT, OTHER_MASTER);
    if (!choice || choice & ~(unsigned)CHOICES_KNOWN)
        return refuse(reply, STATUS_BAD_VALUE, BAD_CHOICE);
    if (choice & ~(unsigned)(CHOICE_EXPLICIT | CHOICE_POLL))
        return refuse(reply, STATUS_NO_RESOURCE, BAD_CHOICE);
    return STATUS_OK;
}

enum status connections_allocate(struct slave *slave, const struct explicit_request *request,
                                 struct reply *reply)
{
    if (request->size != 2)
        return expect_size(request, 2);

    unsigned choice = request->data[0], allocated = connections_allocated(slave);
    int master = request->data[1];
    enum status status =
        master > MAC_MASK ? STATUS_BAD_PARAMETER : check_choice(slave, master, choice, reply);
    if (status)
        return status;
    if (!request->connection && !((choice | allocated) & CHOICE_EXPLICIT))
        return refuse(reply, STATUS_BAD_VALUE, BAD_CHOICE);
    if (choice & allocated)
        return refuse(reply, STATUS_ALREADY, BAD_CHOICE);
    if (choice & CHOICE_EXPLICIT && !has_room(slave))
        return refuse(reply, STATUS_NO_RESOURCE, RESOURCE_MISSING);

    slave->master = master;
    if (choice & CHOICE_EXPLICIT)
        create_explicit(slave, PREDEFINED_EXPLICIT,
                        (struct connection){
                            .produced_id = own_id(slave, 2, G2_EXPLICIT_RESPONSE),
                            .consumed_id = own_id(slave, 2, G2_EXPLICIT_REQUEST),
                            .client = master,
                            .format = slave->options.body_format,
                        });
    if (choice & CHOICE_POLL)
        slave->connections[PREDEFINED_POLL] = (struct connection){
            .state = CONNECTION_CONFIGURING,
            .produced_id = own_id(slave, 1, G1_POLL_RESPONSE),
            .consumed_id = own_id(slave, 2, G2_POLL_COMMAND),
            .action = WATCHDOG_TIME_OUT,
        };
    slave_show_state(slave);
    reply_add(reply, 1, slave->options.body_format);
    return STATUS_OK;
}

enum status connections_release(struct slave *slave, const struct explicit_request *request,
                                struct reply *reply)
{
    if (request->size != 1)
        return expect_size(request, 1);

    unsigned choice = request->data[0];
    enum status status = check_choice(slave, request->client, choice, reply);
    if (status)
        return status;
    if (choice & ~connections_allocated(slave))
        return refuse(reply, STATUS_ALREADY, BAD_CHOICE);

    if (choice & CHOICE_POLL)
        connection_delete(slave, &slave->connections[PREDEFINED_POLL]);
    if (choice & CHOICE_EXPLICIT)
        connection_delete(slave, &slave->connections[PREDEFINED_EXPLICIT]);
    return STATUS_OK;
}

enum status connections_open(struct slave *slave, const struct explicit_request *request,
                             struct reply *reply)
{
    if (request->size != 2)
        return expect_size(request, 2);

    unsigned format = request->data[0] & 0xF;
    int select = request->data[1] >> 4, message = request->data[1] & 0xF;
    int group = select == SELECT_GROUP_1 ? 1 : 3, position = FIRST_UCMM;

    if (select == SELECT_GROUP_2) /* its identifiers are all the predefined set's */
        return refuse(reply, STATUS_NO_RESOURCE, BAD_GROUP);
    if (select != SELECT_GROUP_1 && select != SELECT_GROUP_3)
        return refuse(reply, STATUS_BAD_PARAMETER, BAD_GROUP);
    if (group == 3 && message >= G3_FREE_MESSAGES)
        return refuse(reply, STATUS_BAD_PARAMETER, BAD_MESSAGE_ID);

    uint32_t consumed_id = identifier(group, message, request->client);
    for (int i = FIRST_UCMM; i < CONNECTIONS; i++)
        if (exists(slave, i) && slave->connections[i].consumed_id == consumed_id)
            return refuse(reply, STATUS_NO_RESOURCE, MESSAGE_ID_IN_USE);
    if (!has_room(slave))
        return refuse(reply, STATUS_NO_RESOURCE, NO_CONNECTION_LEFT);
    while (exists(slave, position))
        position++;

    struct connection connection = {
        .produced_id = own_id(slave, group, position - FIRST_UCMM),
        .consumed_id = consumed_id,
        .client = request->client,
        .format = format <= BODY_16_8 ? format : slave->options.body_format,
    };
    create_explicit(slave, position, connection);
    reply_add(reply, 1, connection.format);
    reply_add(reply, 1, (uint32_t)(position - FIRST_UCMM));
    reply_add(reply, 2, connection_instance(position));
    return STATUS_OK;
}

static void expire(struct slave *slave, int position)
{
    struct connection *connection = &slave->connections[position];

    if (connection->action == WATCHDOG_RESTART) {
        connection_feed(slave, connection);
        return;
    }
    device_note(slave->device, "connection %u timed out: no message for 4 times %u ms",
                connection_instance(position), connection->packet_rate_ms);
    if (position == PREDEFINED_POLL) {
        slave->device->network.master_lost = true;
        device_report(slave->device, EVENT_CONNECTION_LOST);
    }
    if (connection->action == WATCHDOG_DELETE)
        connection_delete(slave, connection);
    else
        end(slave, connection,
            position == PREDEFINED_POLL ? CONNECTION_TIMED_OUT : CONNECTION_DEFERRED);
}

void connections_run(struct slave *slave)
{
    for (int i = 0; i < CONNECTIONS; i++) {
        struct connection *connection = &slave->connections[i];

        if (connection->state == CONNECTION_ESTABLISHED &&
            connection->deadline <= slave->device->now)
            expire(slave, i);
        if (connection->state == CONNECTION_ESTABLISHED) {
            slave_due(slave, connection->deadline);
            explicit_run(slave, connection);
        }
    }
}
