// The demo: the page plays the master, and sends real frames by the scripts in demos/.
import { command, complain } from "./api.js";
import { DEMOS } from "../demos/all.js";
import { button } from "./dom.js";

/** More would keep the browser from sending their frames in time. */
const DRIVES_MAX = 12;

/** @param {Drive} drive */
async function demoFor({ name, model, protocol }) {
    for (const demo of DEMOS) {
        if (demo.model !== model || demo.protocol !== protocol) continue;
        if (!demo.needs || (await command("get", name, demo.needs[0])) === demo.needs[1]) {
            return demo;
        }
    }
    throw new Error(`${name} is set up in a way that the demo does not know`);
}

/** @param {Drive[]} drives */
export function createDemo(drives) {
    let running = false;
    /** @type {((time: number) => void)[]} */
    const sleepers = [];
    const node = button("Run demo", () => (running ? stop() : run()), "primary");

    /** @returns {Promise<number>} the simulated time at the next update */
    const nextTick = () => new Promise((resolve) => sleepers.push(resolve));

    /**
     * @param {string} bus
     * @param {Phase} phase
     * @param {() => boolean} goesOn
     */
    async function play(bus, { seconds, once = [], cyclic = [] }, goesOn) {
        if (!goesOn()) return;
        for (const frame of [...once, ...cyclic]) await command("send", bus, frame);
        const end = (await nextTick()) + seconds;
        while (goesOn() && (await nextTick()) < end) {
            for (const frame of cyclic) await command("send", bus, frame);
        }
    }

    /** @param {Drive} drive */
    async function master(drive) {
        const [status] = /** @type {Status} */ (await command("status", drive.name)).drives;
        const { cycle, stop: ending } = (await demoFor(drive)).script(status.node);
        const bus = status.bus ?? "";
        while (running) {
            for (const phase of cycle) await play(bus, phase, () => running);
        }
        for (const phase of ending) await play(bus, phase, () => true);
    }

    async function run() {
        running = true;
        node.textContent = "Stop demo";
        await Promise.all(
            drives.slice(0, DRIVES_MAX).map((drive) => master(drive).catch(complain)),
        );
        running = node.disabled = false;
        node.textContent = "Run demo";
    }

    function stop() {
        running = false;
        node.disabled = true;
    }

    node.title = "The page plays the master, with real frames on the bus";
    return {
        node,
        tick: (/** @type {number} */ time) => sleepers.splice(0).forEach((wake) => wake(time)),
    };
}
