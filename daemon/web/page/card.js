// A card for each drive.
import { bits, loadSlider, motorGauges, numbered, powerSwitch, starters } from "./controls.js";
import { element, setText, whenChanged } from "./dom.js";
import { createFaults } from "./faults.js";
import { createKeypad } from "./keypad.js";
import { createLeds } from "./leds.js";
import { createPager } from "./pager.js";

/** As many as the daemon gives in one update. */
const CARDS_AT_ONCE = 12;

/**
 * @param {DriveStatus} status
 * @returns {[string, string][]} the class and text of each
 */
function pillsOf({ power, network, state, alarms, signals, warning }) {
    /** @type {[string, string | null][]} */
    const pills = power === "on"
        ? [[network === "bus-off" ? "bad" : "", network], [signals.enabled ? "good" : "", state]]
        : [["", power === "off" ? "Switched off" : "Booting"]];
    for (const { title } of alarms) pills.push(["bad alarm", title]);
    pills.push(["warn", warning]);
    return pills.flatMap(([kind, text]) => (text ? [[kind, text]] : []));
}

/**
 * @param {Drive} drive
 * @param {DriveStatus} first says which parts it has
 * @param {Setup} setup
 */
function createCard(drive, first, setup) {
    const address = element("p", { className: "muted address", title: first.title });
    const pills = element("div", "pills row");
    const showPills = whenChanged(
        pills,
        (/** @type {[string, string][]} */ list) =>
            list.map(([kind, text]) => element("span", `pill ${kind}`, text)),
    );
    const power = powerSwitch(drive.name);
    const gauges = drive.has_motor ? motorGauges() : starters(numbered(first, "motor"));
    const fields = [
        bits("In", numbered(first, "in"), drive.name),
        bits("Out", numbered(first, "out")),
        drive.has_motor ? loadSlider(drive) : bits("Closed", numbered(first, "contactor")),
    ];
    const leds = createLeds(setup.clock_factor);
    const faults = createFaults(drive.name);
    const keypad = first.display && createKeypad(drive.name, first.display.keys);
    const node = element(
        "article",
        { className: "box card", ariaLabel: drive.name },
        element("div", "title", element("h2", "", drive.name), power.node, address),
        gauges.node,
        pills,
        leds.node,
        element("div", "fields", ...fields.map((field) => field.node)),
        faults.node,
        keypad?.node ?? "",
    );

    /** @param {DriveStatus} status */
    function show(status) {
        node.classList.toggle("off", status.power === "off");
        node.classList.toggle("alarmed", status.alarms.length > 0);
        setText(address, `${status.profile} · node ${status.node} · ${status.bus ?? "no bus"}`);
        showPills(pillsOf(status));
        for (const control of [power, gauges, ...fields]) control.show(status);
        leds.show(status.leds);
        faults.show(status.faults);
        if (status.display) keypad?.show(status.display);
    }
    return { node, show };
}

/** @param {Setup} setup */
export function createCards(setup) {
    /** @type {Map<string, ReturnType<typeof createCard>>} */
    const cards = new Map();
    /** @type {Drive[]} */
    let shown = [];
    const grid = element("div", "cards");
    const pager = createPager(CARDS_AT_ONCE, (/** @type {Drive[]} */ page) => {
        shown = page;
        cards.clear();
        grid.replaceChildren();
    });

    /** @param {DriveStatus[]} statuses */
    function show(statuses) {
        for (const status of statuses) {
            const drive = shown.find(({ name }) => name === status.name);
            if (drive && !cards.has(drive.name)) {
                const card = createCard(drive, status, setup);
                cards.set(drive.name, card);
                grid.append(card.node);
            }
            cards.get(status.name)?.show(status);
        }
    }
    pager.fill(setup.drives);
    return {
        node: element("div", "", pager.node, grid),
        names: () => shown.map(({ name }) => name),
        show,
    };
}
