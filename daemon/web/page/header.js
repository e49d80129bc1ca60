// The top of the page: the clock, each bus's load, and what acts on the whole simulation.
import { act } from "./api.js";
import { button, element, fixed, setText, whenChanged } from "./dom.js";

/** @param {{name: string, bitrate: number, percent: string, warning: string | null}} bus */
function busGauge({ name, bitrate, percent, warning }) {
    const gauge = element("span", {
        className: "bus",
        title: warning ?? "Load over the last second",
    }, element("b", "", name));
    gauge.classList.toggle("overloaded", warning !== null);
    if (bitrate) {
        gauge.append(
            element("span", "muted", `${bitrate / 1000} kbit/s`),
            element("meter", { max: 100, value: Number(percent), ariaLabel: `Load of ${name}` }),
            element("span", "percent", `${percent} %`),
        );
    }
    return gauge;
}

/**
 * @param {Setup} setup
 * @param {Node} demoButton
 */
export function createHeader(setup, demoButton) {
    const time = element("span", { id: "time", title: "Simulated time" });
    const buses = element("div", "buses");
    const showBuses = whenChanged(
        buses,
        (/** @type {Parameters<typeof busGauge>[0][]} */ list) => list.map(busGauge),
    );
    const steps = setup.clock_factor ? [] : [0.01, 0.1, 1];
    const pace = [0, 1].includes(setup.clock_factor) ? "" : ` at ${setup.clock_factor} ×`;
    const actions = element(
        "div",
        "row",
        ...steps.map((seconds) => button(`Step ${seconds} s`, () => act("step", seconds))),
        button("Reset", () => confirm("Put every drive back to its start?") && act("reset")),
        demoButton,
    );

    /** @param {Update} update */
    function show(update) {
        const all = update.statuses.flatMap((status) => status.buses);
        const distinct = [...new Map(all.map((bus) => [bus.name, bus])).values()];
        setText(time, `${fixed(update.time, setup.clock_factor ? 1 : 3)} s${pace}`);
        showBuses(
            distinct.map(({ name, bitrate, load, warning }) => ({
                name,
                bitrate,
                warning,
                percent: fixed(100 * load, 1),
            })),
        );
    }
    return { nodes: [time, buses, actions], show };
}
