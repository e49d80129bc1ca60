// The SCW100: its starters come on one after the other, and the first one reverses.
import { canopen } from "./frames.js";

const EVERY_STARTER = 0b1111;

/** @type {Demo[]} */
export const SCW100_DEMOS = [{
    model: "scw100",
    protocol: "canopen",
    script(node) {
        // The words of RPDO1 are forward, reverse and stop, with a bit for each starter.
        const { start, rpdo, write } = canopen(node);
        const reportChanges = write(0x1803, 2, 1, 255);
        return {
            cycle: [
                { seconds: 1, once: [reportChanges, start, rpdo(0, 0, EVERY_STARTER)] },
                { seconds: 2, once: [rpdo(0b0001, 0, 0)] },
                { seconds: 2, once: [rpdo(0b0010, 0, 0)] },
                { seconds: 2, once: [rpdo(0b0100, 0, 0)] },
                { seconds: 1, once: [rpdo(0, 0, 0b0001)] },
                { seconds: 4, once: [rpdo(0b1000, 0b0001, 0)] },
            ],
            stop: [{ seconds: 0, once: [rpdo(0, 0, EVERY_STARTER)] }],
        };
    },
}];
