// A drive's display and keys. What they do is the drive's business.
import { act } from "./api.js";
import { button, element, whenChanged } from "./dom.js";

/** @type {Record<string, string>} */
const KEY_CAPS = {
    up: "↑",
    down: "↓",
    left: "←",
    right: "→",
    plus: "+",
    minus: "−",
    enter: "Enter",
    cancel: "Cancel",
};

/** @param {Display} display */
function rowsOf({ rows, blinking }) {
    return rows.map((text, row) =>
        element(
            "div",
            "",
            ...[...text].map((character, column) =>
                element("span", (blinking[row] >> column) & 1 ? "blinking" : "", character)
            ),
        )
    );
}

/**
 * @param {string} drive
 * @param {string[]} keys
 */
export function createKeypad(drive, keys) {
    const display = element("div", { className: "display", ariaLive: "polite" });
    const buttons = keys.map((key) =>
        Object.assign(
            button(KEY_CAPS[key] ?? key, () => act("key", drive, key)),
            { name: key, ariaLabel: key },
        )
    );
    const node = element(
        "details",
        "keypad",
        element("summary", "", "Keypad"),
        display,
        element("div", "keys", ...buttons),
    );
    return { node, show: whenChanged(display, rowsOf) };
}
