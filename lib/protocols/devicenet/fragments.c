/* The fragmentation that explicit messages and polls have in common. */
#include <string.h>

#include "protocols/devicenet/slave.h"

enum gathering fragments_gather(struct pieces *pieces, const uint8_t *fragment, size_t size,
                                size_t limit)
{
    uint8_t type = fragment[0] & FRAGMENT_TYPE, count = fragment[0] & FRAGMENT_COUNT;
    bool last = type == FRAGMENT_LAST || fragment[0] == FRAGMENT_ONLY;

    if (fragment[0] == FRAGMENT_FIRST || fragment[0] == FRAGMENT_ONLY) {
        pieces->size = 0;
    } else if (type != FRAGMENT_FIRST && pieces->size && count == pieces->count) {
        return GATHERING_REPEAT;
    } else if (!pieces->active || type == FRAGMENT_FIRST || type == FRAGMENT_ACK ||
               count != ((pieces->count + 1) & FRAGMENT_COUNT)) {
        *pieces = (struct pieces){0};
        return GATHERING_BROKEN;
    }
    if (pieces->size + size - 1 > limit) {
        *pieces = (struct pieces){0};
        return GATHERING_TOO_MUCH;
    }
    memcpy(pieces->bytes + pieces->size, fragment + 1, size - 1);
    pieces->size += size - 1;
    pieces->count = count;
    pieces->active = !last;
    return last ? GATHERING_DONE : GATHERING_MORE;
}

size_t fragments_cut(const uint8_t *message, size_t size, size_t offset, size_t room,
                     uint8_t *fragment)
{
    size_t length = smaller(size - offset, room);
    enum fragment type = offset == 0              ? FRAGMENT_FIRST
                         : offset + length < size ? FRAGMENT_MIDDLE
                                                  : FRAGMENT_LAST;

    fragment[0] = (uint8_t)(type | (offset / room & FRAGMENT_COUNT));
    memcpy(fragment + 1, message + offset, length);
    return 1 + length;
}
