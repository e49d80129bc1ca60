// The TPD32, with either card: the master assigns the process data, and then uses it.
import {
    bytesOf,
    canopen,
    FAULT_RESET,
    follow,
    hex,
    RUN,
    SHUTDOWN,
    SYNC,
    words,
} from "./frames.js";

const [CONTROL_WORD, RAMP_REF_1, STATUS_WORD, ACTUAL_SPEED] = [55, 44, 56, 122].map((ipa) =>
    0x2000 + ipa
);

/** @type {[number, number][]} */
const COURSE = [[800, 11], [300, 8], [0, 4]];

/**
 * @param {string[]} opening
 * @param {(control: number, rpm: number) => string[]} exchange
 */
function wind(opening, exchange) {
    return {
        cycle: [
            { seconds: 0.1, once: opening, cyclic: exchange(0, 0) },
            { seconds: 0.1, cyclic: exchange(FAULT_RESET, 0) },
            { seconds: 0.1, cyclic: exchange(SHUTDOWN, 0) },
            ...follow(COURSE, (rpm) => ({ cyclic: exchange(RUN, rpm) })),
        ],
        stop: [{ seconds: 0, once: exchange(RUN, 0) }],
    };
}

/** @type {Demo[]} */
export const TPD32_DEMOS = [{
    model: "tpd32",
    protocol: "canopen",
    script(node) {
        const { preOperational, start, rpdo, write } = canopen(node);
        const assignments = [
            write(0x1600, 1, 2, CONTROL_WORD),
            write(0x1600, 2, 2, RAMP_REF_1),
            write(0x1a00, 1, 2, STATUS_WORD),
            write(0x1a00, 2, 2, ACTUAL_SPEED),
        ];
        return wind(
            [preOperational, ...assignments, start],
            (control, rpm) => [rpdo(control, rpm), SYNC],
        );
    },
}, {
    model: "tpd32",
    protocol: "profibus",
    script(node) {
        const [SET_PRM, CHK_CFG, MASTER_SAP] = [0x3d, 0x3e, 0x3e];
        const [INPUTS, OUTPUTS] = [0x6000, 0x6001];
        const master = 1;

        /**
         * An SD2 telegram that asks for a reply, with no frame count.
         * @param {number[]} addresses
         * @param {number[]} data
         */
        function telegram(addresses, data) {
            const unit = [...addresses, 0x6d, ...data];
            const sum = unit.reduce((total, byte) => total + byte) & 0xff;
            return hex([0x68, unit.length, unit.length, 0x68, ...unit, sum, 0x16]);
        }
        /**
         * @param {number} sap
         * @param {number[]} data
         */
        const service = (sap, data) =>
            telegram([node | 0x80, master | 0x80], [sap, MASTER_SAP, ...data]);
        /**
         * @param {number[]} channel
         * @param {number} control
         * @param {number} rpm
         */
        const exchange = (channel, control, rpm) =>
            telegram([node, master], [...channel, ...words(control, rpm, 0, 0)]);
        const idle = words(0, 0, 0, 0);
        /**
         * A write with the handshake bit, which an idle channel resets.
         * @param {number} list
         * @param {number} word
         * @param {number} index
         */
        const assign = (
            list,
            word,
            index,
        ) => [
            exchange([0x42, ...words(list), word, ...bytesOf(index, 4)], 0, 0),
            exchange(idle, 0, 0),
        ];

        return wind([
            service(SET_PRM, [0x80, 1, 1, 0, 0x00, 0x9a, 0]), // no watchdog
            service(CHK_CFG, [0xb7, 0xb7]),
            ...assign(OUTPUTS, 0, CONTROL_WORD),
            ...assign(OUTPUTS, 1, RAMP_REF_1),
            ...assign(INPUTS, 0, STATUS_WORD),
            ...assign(INPUTS, 1, ACTUAL_SPEED),
        ], (control, rpm) => [exchange(idle, control, rpm)]);
    },
}];
