/* The message router, and the objects that every slave has: Identity, DeviceNet and Connection. */
#include <string.h>

#include "protocols/devicenet/slave.h"

enum {
    ATTRIBUTE_REVISION = 1, /* of a class */
    DEVICENET_REVISION = 2,
    TIMER_RESOLUTION_MS = 10,
};

enum identity_attribute {
    IDENTITY_VENDOR = 1,
    IDENTITY_DEVICE_TYPE,
    IDENTITY_PRODUCT_CODE,
    IDENTITY_REVISION,
    IDENTITY_STATUS,
    IDENTITY_SERIAL_NUMBER,
    IDENTITY_NAME,
};

enum {
    IDENTITY_OWNED = 0x01,
    IDENTITY_IO_FAULTED = 0x20,
    IDENTITY_NO_IO = 0x30,
    IDENTITY_RUNNING = 0x60,
    IDENTITY_IDLE = 0x70,
    RESET_TO_DEFAULTS = 1,
};

enum router_attribute {
    ROUTER_CLASSES = 1,
    ROUTER_CONNECTIONS,
};

enum devicenet_attribute {
    DEVICENET_MAC = 1,
    DEVICENET_BAUD_RATE,
    DEVICENET_BUS_OFF_INTERRUPT,
    DEVICENET_BUS_OFF_COUNT,
    DEVICENET_ALLOCATION,
};

enum connection_attribute {
    CONNECTION_STATE = 1,
    CONNECTION_TYPE,
    CONNECTION_TRANSPORT,
    CONNECTION_PRODUCED_ID,
    CONNECTION_CONSUMED_ID,
    CONNECTION_CHARACTERISTICS,
    CONNECTION_PRODUCED_SIZE,
    CONNECTION_CONSUMED_SIZE,
    CONNECTION_PACKET_RATE,
    CONNECTION_WATCHDOG_ACTION = 12,
    CONNECTION_PRODUCED_PATH_SIZE,
    CONNECTION_PRODUCED_PATH,
    CONNECTION_CONSUMED_PATH_SIZE,
    CONNECTION_CONSUMED_PATH,
    CONNECTION_INHIBIT_TIME,
};

enum {
    TRANSPORT_SERVER_CLASS_2 = 0x82,
    TRANSPORT_SERVER_CLASS_3 = 0x83,
    CHARACTERISTICS_POLL = 0x01,
    CHARACTERISTICS_PREDEFINED = 0x21,
    CHARACTERISTICS_GROUP_3 = 0x33,
};

static enum status give(struct reply *reply, size_t size, uint32_t value)
{
    reply_add(reply, size, value);
    return STATUS_OK;
}

static uint32_t identity_status(const struct slave *slave)
{
    uint32_t status = slave->master == NO_MAC ? 0 : IDENTITY_OWNED;
    enum connection_state poll = slave->connections[PREDEFINED_POLL].state;

    if (poll != CONNECTION_ESTABLISHED)
        return status | (poll == CONNECTION_TIMED_OUT ? IDENTITY_IO_FAULTED : IDENTITY_NO_IO);
    return status | (slave->polled && !slave->idle ? IDENTITY_RUNNING : IDENTITY_IDLE);
}

static enum status get_identity(const struct slave *slave, unsigned attribute, struct reply *reply)
{
    const struct slave_options *options = &slave->options;

    switch (attribute) {
    case IDENTITY_VENDOR:
        return give(reply, 2, options->vendor_id);
    case IDENTITY_DEVICE_TYPE:
        return give(reply, 2, options->device_type);
    case IDENTITY_PRODUCT_CODE:
        return give(reply, 2, options->product_code);
    case IDENTITY_REVISION:
        return give(reply, 2, options->minor_revision << 8 | options->major_revision);
    case IDENTITY_STATUS:
        return give(reply, 2, identity_status(slave));
    case IDENTITY_SERIAL_NUMBER:
        return give(reply, 4, slave_serial_number(slave));
    case IDENTITY_NAME:
        reply_add(reply, 1, (uint32_t)strlen(options->product_name));
        for (const char *c = options->product_name; *c; c++)
            reply_add(reply, 1, (uint8_t)*c);
        return STATUS_OK;
    default:
        return STATUS_NO_ATTRIBUTE;
    }
}

static size_t list_classes(const struct slave *slave, uint32_t classes[6])
{
    const uint32_t all[] = {CLASS_IDENTITY,
                            CLASS_ROUTER,
                            CLASS_DEVICENET,
                            CLASS_CONNECTION,
                            slave->options.parameter_class,
                            slave->options.value_class};
    size_t count = 0;

    for (size_t i = 0; i < COUNT_OF(all); i++)
        if (all[i])
            classes[count++] = all[i];
    return count;
}

static enum status get_router(const struct slave *slave, unsigned attribute, struct reply *reply)
{
    uint32_t classes[6];
    size_t count = list_classes(slave, classes);

    if (attribute == ROUTER_CONNECTIONS)
        return give(reply, 2, slave->options.explicit_connections + 1);
    if (attribute != ROUTER_CLASSES)
        return STATUS_NO_ATTRIBUTE;
    reply_add(reply, 2, (uint32_t)count);
    for (size_t i = 0; i < count; i++)
        reply_add(reply, 2, classes[i]);
    return STATUS_OK;
}

static enum status get_devicenet(const struct slave *slave, unsigned attribute, struct reply *reply)
{
    uint32_t bitrate = slave->device->bitrate;

    switch (attribute) {
    case DEVICENET_MAC:
        return give(reply, 1, (uint32_t)slave->device->node);
    case DEVICENET_BAUD_RATE:
        return give(reply, 1, (bitrate >= 250000) + (bitrate >= 500000));
    case DEVICENET_BUS_OFF_INTERRUPT:
        return give(reply, 1, true);
    case DEVICENET_BUS_OFF_COUNT:
        return give(reply, 1, slave->bus_off_count);
    case DEVICENET_ALLOCATION:
        return give(reply, 2, (uint32_t)slave->master << 8 | connections_allocated(slave));
    default:
        return STATUS_NO_ATTRIBUTE;
    }
}

static uint32_t characteristics(const struct slave *slave, const struct connection *connection)
{
    if (connection == &slave->connections[PREDEFINED_POLL])
        return CHARACTERISTICS_POLL;
    if (connection == &slave->connections[PREDEFINED_EXPLICIT])
        return CHARACTERISTICS_PREDEFINED;
    return connection->produced_id >= GROUP3_BASE ? CHARACTERISTICS_GROUP_3 : 0;
}

/* The poll has no path, since no assembly object stands behind it. */
static enum status get_connection(const struct slave *slave, const struct connection *connection,
                                  unsigned attribute, struct reply *reply)
{
    bool poll = connection == &slave->connections[PREDEFINED_POLL];

    switch (attribute) {
    case CONNECTION_STATE:
        return give(reply, 1, connection->state);
    case CONNECTION_TYPE:
        return give(reply, 1, poll);
    case CONNECTION_TRANSPORT:
        return give(reply, 1, poll ? TRANSPORT_SERVER_CLASS_2 : TRANSPORT_SERVER_CLASS_3);
    case CONNECTION_PRODUCED_ID:
        return give(reply, 2, connection->produced_id);
    case CONNECTION_CONSUMED_ID:
        return give(reply, 2, connection->consumed_id);
    case CONNECTION_CHARACTERISTICS:
        return give(reply, 1, characteristics(slave, connection));
    case CONNECTION_PRODUCED_SIZE:
        return give(reply, 2, poll ? (uint32_t)slave->produced.size : slave->options.explicit_size);
    case CONNECTION_CONSUMED_SIZE:
        return give(reply, 2, poll ? (uint32_t)slave->consumed.size : slave->options.explicit_size);
    case CONNECTION_PACKET_RATE:
        return give(reply, 2, connection->packet_rate_ms);
    case CONNECTION_WATCHDOG_ACTION:
        return give(reply, 1, connection->action);
    case CONNECTION_PRODUCED_PATH_SIZE:
    case CONNECTION_CONSUMED_PATH_SIZE:
    case CONNECTION_INHIBIT_TIME:
        return give(reply, 2, 0);
    case CONNECTION_PRODUCED_PATH:
    case CONNECTION_CONSUMED_PATH:
        return STATUS_OK;
    default:
        return STATUS_NO_ATTRIBUTE;
    }
}

static enum status get(struct slave *slave, const struct explicit_request *request,
                       struct reply *reply)
{
    unsigned attribute = request->data[0];

    if (request->instance == 0)
        return attribute != ATTRIBUTE_REVISION
                   ? STATUS_NO_ATTRIBUTE
                   : give(reply, 2, request->class == CLASS_DEVICENET ? DEVICENET_REVISION : 1);
    if (request->class == CLASS_IDENTITY)
        return get_identity(slave, attribute, reply);
    if (request->class == CLASS_ROUTER)
        return get_router(slave, attribute, reply);
    if (request->class == CLASS_DEVICENET)
        return get_devicenet(slave, attribute, reply);
    return get_connection(slave, connection_by_instance(slave, request->instance), attribute,
                          reply);
}

static enum status set_packet_rate(struct slave *slave, struct connection *connection,
                                   const struct explicit_request *request, struct reply *reply)
{
    if (request->size != 3)
        return expect_size(request, 3);
    if (connection->state == CONNECTION_TIMED_OUT)
        return STATUS_CONFLICT;

    uint32_t ms = get_le(request->data + 1, 2) + TIMER_RESOLUTION_MS - 1;
    connection->packet_rate_ms = (uint16_t)smaller(ms - ms % TIMER_RESOLUTION_MS, UINT16_MAX);
    if (connection->state == CONNECTION_CONFIGURING) {
        connection_establish(slave, connection);
    } else {
        connection_feed(slave, connection);
        slave_show_state(slave);
    }
    return give(reply, 2, connection->packet_rate_ms);
}

static enum status set_watchdog_action(struct slave *slave, struct connection *connection,
                                       const struct explicit_request *request)
{
    if (request->size != 2)
        return expect_size(request, 2);

    unsigned action = request->data[1];
    bool fits = connection == &slave->connections[PREDEFINED_POLL]
                    ? action <= WATCHDOG_RESTART
                    : action == WATCHDOG_DELETE || action == WATCHDOG_DEFER;
    if (!fits)
        return STATUS_BAD_VALUE;
    connection->action = action;
    return STATUS_OK;
}

static enum status set(struct slave *slave, const struct explicit_request *request,
                       struct reply *reply)
{
    struct connection *connection = request->class == CLASS_CONNECTION
                                        ? connection_by_instance(slave, request->instance)
                                        : NULL;
    unsigned attribute = request->data[0];

    if (connection && attribute == CONNECTION_PACKET_RATE)
        return set_packet_rate(slave, connection, request, reply);
    if (connection && attribute == CONNECTION_WATCHDOG_ACTION)
        return set_watchdog_action(slave, connection, request);
    if (request->class == CLASS_DEVICENET && request->instance &&
        attribute == DEVICENET_BUS_OFF_COUNT) {
        slave->bus_off_count = 0;
        return STATUS_OK;
    }
    return get(slave, request, reply) ? STATUS_NO_ATTRIBUTE : STATUS_NOT_SETTABLE;
}

static enum status serve_identity(struct slave *slave, const struct explicit_request *request,
                                  struct reply *reply)
{
    if (request->service == SERVICE_GET_ALL) {
        for (unsigned attribute = IDENTITY_VENDOR; attribute <= IDENTITY_NAME; attribute++)
            get_identity(slave, attribute, reply);
        return expect_size(request, 0);
    }
    if (request->service != SERVICE_RESET)
        return STATUS_NO_SERVICE;
    if (request->size > 1)
        return STATUS_TOO_MUCH;

    unsigned type = request->size ? request->data[0] : 0;
    if (type > RESET_TO_DEFAULTS)
        return STATUS_BAD_PARAMETER;
    if (type == RESET_TO_DEFAULTS)
        params_forget(&slave->device->params, AREA_ALL);
    slave->device->requests |= REQUEST_RESTART;
    return STATUS_OK;
}

static enum status serve_connection(struct slave *slave, const struct explicit_request *request)
{
    struct connection *connection = connection_by_instance(slave, request->instance);

    if (request->service == SERVICE_DELETE)
        connection_delete(slave, connection);
    else if (request->service != SERVICE_RESET)
        return STATUS_NO_SERVICE;
    else if (connection->state == CONNECTION_CONFIGURING)
        return STATUS_CONFLICT;
    else
        connection_establish(slave, connection);
    return STATUS_OK;
}

static bool exists(struct slave *slave, const struct explicit_request *request)
{
    uint32_t classes[6];

    for (size_t i = 0, count = list_classes(slave, classes); i < count; i++)
        if (request->class == classes[i])
            return request->class == CLASS_CONNECTION && request->instance
                       ? connection_by_instance(slave, request->instance) != NULL
                       : request->instance <= 1;
    return false;
}

enum status objects_serve(struct slave *slave, const struct explicit_request *request,
                          struct reply *reply)
{
    if (request->class && request->instance && request->class == slave->options.parameter_class)
        return values_serve_parameter(slave, request, reply);
    if (request->class && request->class == slave->options.value_class &&
        (request->instance || request->service >= SERVICE_GET_VALUE))
        return values_serve_value(slave, request, reply);
    if (!exists(slave, request))
        return STATUS_NO_OBJECT;

    if (request->service == SERVICE_GET)
        return request->size == 1 ? get(slave, request, reply) : expect_size(request, 1);
    if (request->service == SERVICE_SET)
        return request->size ? set(slave, request, reply) : STATUS_TOO_LITTLE;
    if (!request->instance)
        return STATUS_NO_SERVICE;
    if (request->class == CLASS_IDENTITY)
        return serve_identity(slave, request, reply);
    if (request->class == CLASS_CONNECTION)
        return serve_connection(slave, request);
    if (request->class == CLASS_DEVICENET && request->service == SERVICE_ALLOCATE)
        return connections_allocate(slave, request, reply);
    if (request->class == CLASS_DEVICENET && request->service == SERVICE_RELEASE)
        return connections_release(slave, request, reply);
    return STATUS_NO_SERVICE;
}
