// Spelling the frames that the demos send.

/** Controlwords. RUN is Enable operation, with the ramp bits of velocity mode. */
export const RUN = 0x7f;
export const SHUTDOWN = 0x06;
export const FAULT_RESET = 0x80;

export const SYNC = "080#";

/** @param {number[]} bytes */
export function hex(bytes) {
    return bytes.map((byte) => byte.toString(16).padStart(2, "0")).join("");
}

/**
 * Low byte first.
 * @param {number} value
 * @param {number} size
 */
export function bytesOf(value, size) {
    return Array.from({ length: size }, (_, i) => (value >> (8 * i)) & 0xff);
}

/** @param {...number} values of 16 bits */
export function words(...values) {
    return values.flatMap((value) => bytesOf(value, 2));
}

/**
 * @param {number} id
 * @param {number[]} bytes
 */
export function frame(id, bytes) {
    return `${id.toString(16).padStart(3, "0")}#${hex(bytes)}`;
}

/**
 * What a CANopen master sends to one node.
 * @param {number} node
 */
export function canopen(node) {
    /**
     * @param {number} specifier
     * @param {number} index
     * @param {number} sub
     * @param {number[]} data
     */
    const sdo = (specifier, index, sub, data) =>
        frame(0x600 + node, [specifier, ...words(index), sub, ...data]);
    return {
        start: frame(0, [0x01, node]),
        preOperational: frame(0, [0x80, node]),
        /** @param {...number} values */
        rpdo: (...values) => frame(0x200 + node, words(...values)),
        /**
         * @param {number} index
         * @param {number} sub
         */
        read: (index, sub) => sdo(0x40, index, sub, bytesOf(0, 4)),
        /**
         * @param {number} index
         * @param {number} sub
         * @param {number} size
         * @param {number} value
         */
        write: (index, sub, size, value) =>
            sdo(0x23 | ((4 - size) << 2), index, sub, [
                ...bytesOf(value, size),
                ...bytesOf(0, 4 - size),
            ]),
    };
}

/**
 * The phases of a drive that is led through some speeds.
 * @param {[number, number][]} course each speed in rpm, and the seconds until the next
 * @param {(rpm: number) => Omit<Phase, "seconds">} framesFor
 * @returns {Phase[]}
 */
export function follow(course, framesFor) {
    return course.map(([rpm, seconds]) => ({ seconds, ...framesFor(rpm) }));
}
