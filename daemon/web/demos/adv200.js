// The ADV200: in DS402 velocity mode, and as the manual's example (1.6) programs it.
import { canopen, FAULT_RESET, follow, frame, RUN, SHUTDOWN, SYNC, words } from "./frames.js";

const FIELDBUS_TYPE = "PAR4000";
const DS402 = 10;
/** Bits of the example's control word. */
const [ENABLE, START] = [1, 2];

/** @type {[number, number][]} */
const COURSE = [[1200, 9], [600, 6], [0, 5]];

/**
 * @param {string[]} opening
 * @param {(control: number, rpm: number) => string} output
 */
function example(opening, output) {
    return {
        cycle: [
            { seconds: 0.3, once: opening, cyclic: [output(0, 0)] },
            ...follow(COURSE, (rpm) => ({ cyclic: [output(ENABLE | START, rpm)] })),
        ],
        stop: [{ seconds: 0, once: [output(ENABLE, 0)] }],
    };
}

/** @type {Demo[]} */
export const ADV200_DEMOS = [{
    model: "adv200",
    protocol: "canopen",
    needs: [FIELDBUS_TYPE, DS402],
    script(node) {
        const { start, rpdo, read, write } = canopen(node);
        const answerEachSync = write(0x1800, 2, 1, 1);
        return {
            cycle: [
                { seconds: 0.1, once: [answerEachSync, start, rpdo(0, 0)] },
                { seconds: 0.1, once: [rpdo(FAULT_RESET, 0)] },
                { seconds: 0.1, once: [rpdo(SHUTDOWN, 0), read(0x6041, 0)] },
                ...follow(COURSE, (rpm) => ({ cyclic: [rpdo(RUN, rpm), SYNC] })),
            ],
            stop: [{ seconds: 0, once: [rpdo(RUN, 0)] }],
        };
    },
}, {
    model: "adv200",
    protocol: "canopen",
    script: (node) => example([canopen(node).start], canopen(node).rpdo),
}, {
    model: "adv200",
    protocol: "devicenet",
    script(node) {
        /**
         * @param {number} message
         * @param {number[]} bytes
         */
        const group2 = (message, bytes) => frame(0x400 + 8 * node + message, bytes);
        const [SET_ATTRIBUTE, ALLOCATE] = [0x10, 0x4b];
        const [DEVICENET, CONNECTION] = [3, 5]; // classes
        const [EXPLICIT_AND_POLL, PACKET_RATE] = [0x03, 9];
        const master = node === 0 ? 1 : 0;
        const allocate = group2(6, [master, ALLOCATE, DEVICENET, 1, EXPLICIT_AND_POLL, master]);
        /**
         * An expected packet rate of 0, so that the connection never times out.
         * @param {number} instance
         */
        const keepOpen = (instance) =>
            group2(4, [master, SET_ATTRIBUTE, CONNECTION, ...words(instance), PACKET_RATE, 0, 0]);
        return example(
            [allocate, keepOpen(1), keepOpen(2)],
            (control, rpm) => group2(5, words(control, rpm)),
        );
    },
}];
