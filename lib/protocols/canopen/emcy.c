#include <string.h>

#include "protocols/canopen/node.h"

enum {
    KEY_CODE,
    KEY_REGISTER,
    KEY_DATA,
    KEY_EVERY
};

void emcy_init(struct node *node)
{
    node->emcy.cob_id = node_object(node, OBJECT_EMCY_ID, 0);
    node->emcy.inhibit = node_object(node, OBJECT_EMCY_INHIBIT, 0);
    node->emcy.error_register = node_object(node, OBJECT_ERROR_REGISTER, 0);
}

void emcy_reset(struct node *node)
{
    node->emcy.alarms_shown = 0;
    node->emcy.loss_shown = false;
    node->emcy.not_before = 0;
}

bool emcy_id(const struct node *node, uint32_t *id)
{
    uint32_t cob_id = value_or(node->emcy.cob_id, COB_INVALID);
    *id = cob_id & COB_ID_MASK;
    return !(cob_id & COB_INVALID);
}

static uint8_t error_register(const struct node *node)
{
    return alarms_error_register(&node->device->alarms) |
           (node->device->network.master_lost ? ERROR_GENERIC | ERROR_COMMUNICATION : 0);
}

void emcy_signal(struct node *node, uint16_t code)
{
    uint8_t bits = error_register(node) | (code ? ERROR_GENERIC | ERROR_COMMUNICATION : 0);
    device_emergency(node->device, &(struct emergency){code, bits});
}

void emcy_clear_history(struct node *node)
{
    double *entry;
    for (unsigned sub = 1; (entry = node_object(node, OBJECT_ERROR_HISTORY, sub)); sub++)
        *entry = 0;
}

/* The newest error is at sub-index 1. */
static void remember(struct node *node, const struct emergency *emergency)
{
    double *count = node_object(node, OBJECT_ERROR_HISTORY, 0), *entry;
    double moving = get_le(emergency->data, 2) << 16 | emergency->code;
    unsigned sub = 1;

    if (!count || emergency->code == EMCY_RESET)
        return;
    for (; (entry = node_object(node, OBJECT_ERROR_HISTORY, sub)); sub++) {
        double older = *entry;
        *entry = moving;
        moving = older;
    }
    *count = fmin(*count + 1, sub - 1);
}

static void send_oldest(struct node *node)
{
    struct device *device = node->device;
    struct emergency emergency = device->emergencies[0];
    struct frame frame = {.length = 8};

    memmove(device->emergencies, device->emergencies + 1,
            --device->emergency_count * sizeof emergency);
    remember(node, &emergency);
    if (node->state == NMT_STOPPED || !emcy_id(node, &frame.id))
        return;

    put_le(frame.data, 2, emergency.code);
    frame.data[2] = emergency.error_register;
    memcpy(frame.data + 3, emergency.data, sizeof emergency.data);
    link_send(node->link, &frame);
    node->emcy.not_before = device->now + (usec)value_or(node->emcy.inhibit, 0) * INHIBIT_UNIT_US;
}

static usec inject(struct node *node)
{
    struct fault *fault = &node->link->faults[FAULT_EMCY];
    usec now = node->device->now;

    if (now >= node->emcy.next_injected && fault_strikes(fault)) {
        struct emergency emergency = {(uint16_t)fault->value[KEY_CODE],
                                      (uint8_t)fault->value[KEY_REGISTER]};
        for (size_t i = 0; i < sizeof emergency.data; i++)
            emergency.data[i] = (uint8_t)((uint64_t)fault->value[KEY_DATA] >> 8 * i);
        device_emergency(node->device, &emergency);
        node->emcy.next_injected = now + from_seconds(fault->value[KEY_EVERY]);
    }
    if (fault->active)
        return node->emcy.next_injected;
    node->emcy.next_injected = 0;
    return NEVER;
}

usec emcy_run(struct node *node)
{
    struct emcy *emcy = &node->emcy;
    struct device *device = node->device;
    usec next = device->has_faults || emcy->next_injected ? inject(node) : NEVER;

    if (emcy->error_register && (emcy->alarms_shown != device->alarms.active ||
                                 emcy->loss_shown != device->network.master_lost)) {
        emcy->alarms_shown = device->alarms.active;
        emcy->loss_shown = device->network.master_lost;
        *emcy->error_register = error_register(node);
    }
    while (device->emergency_count && device->now >= emcy->not_before)
        send_oldest(node);
    return device->emergency_count ? earlier(next, emcy->not_before) : next;
}
