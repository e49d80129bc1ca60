// A recording as a file for a spreadsheet.
import { element } from "./dom.js";

/**
 * Quoted, and never such that a spreadsheet would take it for a formula.
 * @param {string} text
 */
function textCell(text) {
    return `"${/^\s*[=+\-@]|^[\t\r]/.test(text) ? "'" : ""}${text.replaceAll('"', '""')}"`;
}

/**
 * @param {import("./history.js").Recording} recording
 * @param {[number, number]} span
 */
export function downloadCsv(recording, [from, to]) {
    const headings = [...recording.series.keys()].flatMap((
        name,
    ) => [name, `${name}.min`, `${name}.max`]);
    const columns = [...recording.series.values()].flatMap((
        { last, low, high },
    ) => [last, low, high]);
    const lines = [["time", ...headings.map(textCell)].join(",")];

    recording.times.forEach((time, row) => {
        if (time >= from && time <= to) {
            lines.push([time.toFixed(6), ...columns.map((column) => column[row] ?? "")].join(","));
        }
    });
    const href = URL.createObjectURL(new Blob([lines.join("\n"), "\n"], { type: "text/csv" }));
    element("a", { href, download: "scope.csv" }).click();
    URL.revokeObjectURL(href);
}
