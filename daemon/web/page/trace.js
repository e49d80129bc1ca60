// The journal as a table with a filter: messages in words, the drives' notes, and commands.
import { button, element, matches, section, table } from "./dom.js";

const ENTRIES_KEPT = 20000;
const ROWS_SHOWN = 300;

/** @param {Entry} entry */
function searchedText({ kind, bus, data, subject, text }) {
    return `${kind} ${bus} ${data} ${subject} ${text}`;
}

/** @param {Entry} entry */
function entryRow({ time, kind, bus, data, subject, text }) {
    return element(
        "tr",
        { className: kind, title: data && `From the ${kind}` },
        element("td", "code time", time.toFixed(6)),
        element("td", "muted bus-name", bus),
        element("td", "code data", data),
        element("td", "subject", subject),
        element("td", "wide", text),
    );
}

/**
 * @param {Journal} journal
 * @returns {Entry[]} with a note for what the daemon had no room for
 */
export function entriesOf({ entries, skipped }) {
    const text = `${skipped} more entries came here, and are not shown`;
    const time = entries.at(-1)?.time ?? 0;
    return skipped
        ? [...entries, { time, kind: "note", bus: "", data: "", subject: "", text }]
        : entries;
}

/** @param {(filter: (entry: Entry) => boolean) => void} changed */
export function entryFilter(changed) {
    const input = element("input", {
        type: "search",
        ariaLabel: "Filter",
        placeholder: "Filter; -word leaves out",
    });
    input.oninput = () => changed((entry) => matches(searchedText(entry), input.value));
    return input;
}

export function createTrace() {
    /** @type {Entry[]} */
    let entries = [];
    /**
     * What there was when it was paused.
     * @type {Entry[] | null}
     */
    let frozen = null;
    let passes = (/** @type {Entry} */ _) => true;

    const body = element("tbody");
    const scroller = table(["Time", "Bus", "Frame", "Drive", "Meaning"], body);
    const filter = entryFilter((test) => {
        passes = test;
        redraw();
    });
    const pause = button("Pause", () => {
        frozen = frozen ? null : [...entries];
        pause.textContent = frozen ? "Resume" : "Pause";
        redraw();
    });
    const clear = button("Clear", () => {
        entries = [];
        frozen &&= [];
        redraw();
    });

    /**
     * It follows the newest row, unless the user has scrolled away from it.
     * @param {Entry[]} more
     */
    function append(more) {
        const rows = more.filter(passes).slice(-ROWS_SHOWN).map(entryRow);
        if (!rows.length) return;
        const follows = scroller.scrollHeight - scroller.scrollTop - scroller.clientHeight < 40;
        body.append(...rows);
        while (body.rows.length > ROWS_SHOWN) body.deleteRow(0);
        if (follows) scroller.scrollTop = scroller.scrollHeight;
    }

    new ResizeObserver(() => (scroller.scrollTop = scroller.scrollHeight)).observe(scroller);

    function redraw() {
        body.replaceChildren();
        append(frozen ?? entries);
    }

    /** @param {Journal} journal */
    function add(journal) {
        const more = entriesOf(journal);
        entries.push(...more);
        entries.splice(0, entries.length - ENTRIES_KEPT);
        if (!frozen) append(more);
    }
    return { node: section("Bus", [element("div", "row", filter, pause, clear)], scroller), add };
}
