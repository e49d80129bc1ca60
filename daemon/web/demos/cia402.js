// A CiA 402 servo in profile velocity mode. It is led by SDO, so its PDO mapping does not matter.
import { canopen, FAULT_RESET, follow, SHUTDOWN } from "./frames.js";

const [CONTROLWORD, MODE, VELOCITY_ACTUAL, TARGET_VELOCITY] = [0x6040, 0x6060, 0x606c, 0x60ff];
const ENABLE_OPERATION = 0x0f;
const PROFILE_VELOCITY = 3;
/** As the profile ships. */
const UNITS_PER_TURN = 10000;

/** @type {[number, number][]} */
const COURSE = [[1200, 5], [-600, 6], [0, 3]];

/** @type {Demo[]} */
export const CIA402_DEMOS = [{
    model: "cia402",
    protocol: "canopen",
    script(node) {
        const { start, read, write } = canopen(node);
        const control = (/** @type {number} */ word) => write(CONTROLWORD, 0, 2, word);
        const aim = (/** @type {number} */ rpm) =>
            write(TARGET_VELOCITY, 0, 4, rpm * UNITS_PER_TURN / 60);
        return {
            cycle: [
                {
                    seconds: 0.1,
                    once: [start, write(MODE, 0, 1, PROFILE_VELOCITY), control(FAULT_RESET)],
                },
                { seconds: 0.1, once: [control(SHUTDOWN)] },
                ...follow(
                    COURSE,
                    (rpm) => ({
                        once: [control(ENABLE_OPERATION), aim(rpm), read(VELOCITY_ACTUAL, 0)],
                    }),
                ),
            ],
            stop: [{ seconds: 0, once: [aim(0)] }],
        };
    },
}];
