// A drive's LEDs. The browser plays each pattern, so it needs no updates to keep blinking.
import { element, whenChanged } from "./dom.js";

/** @param {Led} led */
function inWords({ colour, lit, flashes, pause }) {
    if (!lit) return "dark";
    if (!flashes) return colour;
    if (!pause) return `${colour}, blinking`;
    return `${colour}, ${flashes} ${flashes === 1 ? "flash" : "flashes"}`;
}

/**
 * @param {HTMLElement} light
 * @param {Led} led
 * @param {number} clockFactor
 */
function blink(light, { flashes, on, off, pause }, clockFactor) {
    const period = flashes * (on + off) + pause;
    const keyframes = Array.from({ length: flashes }, (_, flash) => [
        { offset: (flash * (on + off)) / period, opacity: 1, easing: "step-end" },
        { offset: Math.min((flash * (on + off) + on) / period, 1), opacity: 0, easing: "step-end" },
    ]).flat();
    light.animate([...keyframes, { offset: 1, opacity: 0 }], {
        duration: (1000 * period) / (clockFactor || 1),
        iterations: Infinity,
    });
}

/** @param {number} clockFactor */
export function createLeds(clockFactor) {
    const node = element("div", "leds");

    /** @param {Led} led */
    function lamp(led) {
        const light = element("i", { className: led.colour, hidden: !led.lit });
        const words = `${led.name}: ${inWords(led)}`;
        if (led.lit && led.flashes && led.on) blink(light, led, clockFactor);
        return element(
            "span",
            { className: "led", title: words, ariaLabel: words },
            element("span", "lens", light),
            led.name,
        );
    }

    const render = whenChanged(node, (/** @type {Led[]} */ leds) => leds.map(lamp));
    /** @type {Led[]} */
    let known = [];

    /** @param {Led[]} leds none while the drive is off */
    function show(leds) {
        known = leds.length ? leds : known.map((led) => ({ ...led, lit: false }));
        render(known);
    }
    return { node, show };
}
