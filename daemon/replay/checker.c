#include "replay/checker.h"

#include <stdlib.h>
#include <string.h>

/* When more than this wait within one window, the oldest are judged early. */
enum {
    WAITING_MAX = 8192
};

struct sighting {
    usec time;
    int line;
    bool paired;
    const struct unit *unit;
    size_t field_count;
    struct message message;
    struct field fields[FIELDS_MAX];
};

void message_of_bytes(struct message *message, const struct bus *bus, const uint8_t *bytes,
                      size_t count)
{
    message->bus = bus;
    message->id = message->flags = 0;
    message->length = (uint16_t)count;
    memcpy(message->bytes, bytes, count);
}

void message_of_frame(struct message *message, const struct bus *bus, const struct frame *frame)
{
    message_of_bytes(message, bus, frame->data, frame->length);
    message->id = frame->id;
    message->flags = frame->flags;
}

static bool is_can(const struct message *message)
{
    return message->bus->setup->medium == MEDIUM_CAN;
}

static struct frame frame_of(const struct message *message)
{
    struct frame frame = {message->id, (uint8_t)message->length, message->flags};
    memcpy(frame.data, message->bytes, frame.length);
    return frame;
}

/* Touching all of it now keeps the memory the same however long the log is. */
static struct sighting *new_ring(void)
{
    struct sighting *ring = must_alloc(WAITING_MAX, sizeof *ring);
    for (size_t i = 0; i < WAITING_MAX; i++)
        ring[i].paired = true;
    return ring;
}

void checker_begin(struct checker *checker)
{
    checker->end = NEVER;
    checker->logged.ring = new_ring();
    checker->simulated.ring = new_ring();
}

void checker_end(struct checker *checker)
{
    free(checker->logged.ring);
    free(checker->simulated.ring);
}

static struct sighting *at(const struct waiting *waiting, size_t position)
{
    return &waiting->ring[(waiting->first + position) % WAITING_MAX];
}

static void drop_oldest(struct waiting *waiting)
{
    waiting->first = (waiting->first + 1) % WAITING_MAX;
    waiting->count--;
}

static const char *in_words(const struct sighting *sighting, struct text text)
{
    if (!sighting)
        return NULL;

    const struct message *message = &sighting->message;
    char buffer[512];
    struct text meaning = TEXT_IN(buffer);
    const char *subject;

    text_add(&text, "%s ", message->bus->setup->name);
    if (is_can(message)) {
        struct frame frame = frame_of(message);
        frame_format(&frame, &text);
        subject = bus_describe(message->bus, &frame, &meaning);
    } else {
        text_add_hex(&text, message->bytes, message->length, "");
        subject =
            bus_describe_bytes(message->bus, message->bytes, message->length, false, &meaning);
    }
    if (subject)
        text_add(&text, "  %s  %s", subject, buffer);
    return text.data;
}

static void report(const struct checker *checker, const struct sighting *logged,
                   const struct sighting *simulated)
{
    static const char *const messages[] = {
        [FINDING_DIFFERENT] = "the simulated drive sent something else",
        [FINDING_NOT_SENT] = "no simulated drive sent this",
        [FINDING_NOT_LOGGED] = "a simulated drive sent this, and the log lacks it",
    };
    enum finding_kind kind = !logged      ? FINDING_NOT_LOGGED
                             : !simulated ? FINDING_NOT_SENT
                                          : FINDING_DIFFERENT;
    const struct sighting *either = logged ? logged : simulated;
    char first[1200], second[1200];

    if (checker->findings)
        findings_add(checker->findings,
                     &(struct finding){kind, either->line, either->time + checker->epoch,
                                       in_words(logged, TEXT_IN(first)),
                                       in_words(simulated, TEXT_IN(second)), messages[kind]});
}

static bool is_counterpart(const struct sighting *simulated, const struct message *logged)
{
    return !simulated->paired && simulated->message.id == logged->id &&
           simulated->message.bus == logged->bus && simulated->message.flags == logged->flags;
}

/* The oldest that agrees keeps a cyclic stream in step; failing that, the nearest is the one to
 * show beside it. */
static void judge_oldest_logged(struct checker *checker)
{
    const struct sighting *logged = at(&checker->logged, 0);
    struct sighting *partner = NULL;
    bool agrees = false;

    for (size_t i = 0; i < checker->simulated.count && !agrees; i++) {
        struct sighting *simulated = at(&checker->simulated, i);
        usec apart = llabs(simulated->time - logged->time);
        if (apart > checker->window || !is_counterpart(simulated, &logged->message))
            continue;
        agrees = messages_agree(&checker->tolerances, &logged->message, &simulated->message,
                                simulated->unit, simulated->fields, simulated->field_count);
        if (agrees || !partner || apart < llabs(partner->time - logged->time))
            partner = simulated;
    }
    if (partner)
        partner->paired = true;
    if (!agrees)
        report(checker, logged, partner);
    else if (checker->findings)
        checker->findings->matched++;
    drop_oldest(&checker->logged);
}

static void judge_oldest_simulated(struct checker *checker)
{
    const struct sighting *simulated = at(&checker->simulated, 0);

    if (!simulated->paired && simulated->time <= checker->end)
        report(checker, NULL, simulated);
    drop_oldest(&checker->simulated);
}

/* A message is judged once all that could pair with it have been seen. */
static void catch_up(struct checker *checker, usec now)
{
    struct waiting *logged = &checker->logged, *simulated = &checker->simulated;

    for (;;) {
        usec next_logged = logged->count ? at(logged, 0)->time : NEVER;
        bool full = logged->count == WAITING_MAX || simulated->count == WAITING_MAX;

        if (simulated->count &&
            (at(simulated, 0)->paired || (full && !logged->count) ||
             at(simulated, 0)->time + checker->window < earlier(now, next_logged)))
            judge_oldest_simulated(checker);
        else if (logged->count && (full || next_logged + checker->window < now))
            judge_oldest_logged(checker);
        else
            return;
    }
}

static struct sighting *add(struct checker *checker, struct waiting *waiting,
                            const struct message *message, usec time, int line)
{
    if (is_can(message) && checker->tolerances.ignored_ids[message->id & FRAME_ID_MAX])
        return NULL;
    catch_up(checker, time);

    struct sighting *sighting = at(waiting, waiting->count++);
    sighting->time = time;
    sighting->line = line;
    sighting->paired = false;
    memcpy(&sighting->message, message, offsetof(struct message, bytes) + message->length);
    return sighting;
}

void checker_logged(struct checker *checker, const struct message *message, usec time, int line)
{
    add(checker, &checker->logged, message, time, line);
}

void checker_simulated(struct checker *checker, const struct message *message,
                       const struct link *sender, usec time, int line)
{
    const struct protocol *protocol = sender->protocol;
    struct sighting *sighting = add(checker, &checker->simulated, message, time, line);

    if (!sighting)
        return;
    sighting->unit = unit_of(sender->device);
    sighting->field_count = 0;
    if (is_can(message) && protocol->fields) {
        struct frame frame = frame_of(message);
        sighting->field_count = protocol->fields(sender, &frame, sighting->fields);
    } else if (!is_can(message) && protocol->byte_fields) {
        sighting->field_count =
            protocol->byte_fields(sender, message->bytes, message->length, sighting->fields);
    }
}

static size_t count_alike(const struct waiting *waiting, const struct message *message, usec since)
{
    size_t count = 0;
    for (size_t i = waiting->count; i-- && at(waiting, i)->time >= since;)
        count += is_counterpart(at(waiting, i), message);
    return count;
}

bool checker_expects(const struct checker *checker, const struct message *message, usec time)
{
    size_t sent = count_alike(&checker->simulated, message, time - checker->window);
    return sent && sent > count_alike(&checker->logged, message, time - checker->window);
}

void checker_finish(struct checker *checker)
{
    while (checker->logged.count)
        catch_up(checker, at(&checker->logged, 0)->time + checker->window + 1);
    while (checker->simulated.count)
        judge_oldest_simulated(checker);
}
