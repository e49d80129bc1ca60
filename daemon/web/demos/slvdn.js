// The SLVD-N under speed control, back and forth.
import { bytesOf, canopen, follow, frame, words } from "./frames.js";

const [PR_SPEED, PR_REFERENCE, PB_COMMANDS] = [0, 5, 99];
const RESET_ALARMS = 1 << 10;

/** @type {[number, number][]} */
const COURSE = [[1500, 2.5], [0, 1.5], [-750, 4], [0, 3]];

/**
 * @param {string[]} opening
 * @param {(pr: number, value: number) => string} write
 * @param {(pr: number) => string} read
 */
function backAndForth(opening, write, read) {
    return {
        cycle: [
            { seconds: 0.5, once: opening },
            ...follow(COURSE, (rpm) => ({ once: [read(PR_SPEED), write(PR_REFERENCE, rpm)] })),
        ],
        stop: [{ seconds: 0, once: [write(PR_REFERENCE, 0)] }],
    };
}

/** @type {Demo[]} */
export const SLVDN_DEMOS = [{
    model: "slvdn",
    protocol: "canopen",
    script(node) {
        const { start, read, write } = canopen(node);
        return backAndForth(
            [start, write(0x2001, PB_COMMANDS + 1, 2, RESET_ALARMS)],
            (pr, value) => write(0x2000, pr + 1, 2, value),
            (pr) => read(0x2000, pr + 1),
        );
    },
}, {
    model: "slvdn",
    protocol: "sbc-can",
    script(node) {
        const [READ, WRITE, SET_BITS, TWO_BYTES] = [0, 1, 2, 0x40];
        const id = 0x40 + (node & 0x0f) + (node & 0x10 ? 0x200 : 0);
        /**
         * @param {number} command
         * @param {number} pr
         */
        const request = (command, pr, value = 0) =>
            frame(id, [command | TWO_BYTES, ...words(2 * pr), ...bytesOf(value & 0xffff, 4)]);
        return backAndForth(
            [request(SET_BITS, PB_COMMANDS, RESET_ALARMS)],
            (pr, value) => request(WRITE, pr, value),
            (pr) => request(READ, pr),
        );
    },
}];
