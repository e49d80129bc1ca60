// The recorded rows of some probes, and thinning them out for a plot without losing a peak.

/** @param {Probe} probe */
export function probeName([drive, name]) {
    return `${drive}.${name}`;
}

export class Recording {
    /**
     * The end of each row.
     * @type {number[]}
     */
    times = [];
    /**
     * By probeName, each as long as times.
     * @type {Map<string, Series>}
     */
    series = new Map();

    /**
     * @param {Probe[]} probes
     * @param {Rows} rows
     */
    add(probes, rows) {
        /**
         * @param {number} count
         * @returns {Sample[]}
         */
        const gap = (count) => Array(count).fill(null);
        const before = this.times.length;
        const kept = this.series;

        this.times.push(...rows.times);
        this.series = new Map(probes.map((probe, i) => {
            const { unit, low, last, high } = rows.series[i];
            const series = kept.get(probeName(probe)) ??
                { unit, low: gap(before), last: gap(before), high: gap(before) };
            series.low.push(...low);
            series.last.push(...last);
            series.high.push(...high);
            return [probeName(probe), series];
        }));
    }

    /**
     * Leaves the plot blank from the last row up to a time.
     * @param {number} time
     */
    addGap(time) {
        if (time <= (this.times.at(-1) ?? -Infinity)) return;
        this.times.push(time);
        for (const column of this.#columns()) column.push(null);
    }

    /** @param {number} rows the newest that stay */
    trim(rows) {
        const excess = this.times.length - rows;
        if (excess < rows / 100) return;
        for (const column of [this.times, ...this.#columns()]) column.splice(0, excess);
    }

    #columns() {
        return [...this.series.values()].flatMap(({ low, last, high }) => [low, last, high]);
    }

    /**
     * The row that holds a time, or else the nearest.
     * @param {number} time
     */
    rowAt(time) {
        let [low, high] = [0, this.times.length - 1];
        while (low < high) {
            const middle = (low + high) >> 1;
            if (this.times[middle] < time) low = middle + 1;
            else high = middle;
        }
        return high;
    }

    /**
     * Points for a plot: two for each slice of time, which are its extremes.
     * @param {Series[]} series
     * @param {[number, number]} span
     * @param {number} slices
     * @returns {Sample[][]} each a time, and then the value of each series
     */
    points(series, [from, to], slices) {
        const sliceOf = (/** @type {number} */ row) =>
            Math.floor((this.times[row] * slices) / (to - from));
        const end = this.rowAt(to);
        const points = [];

        for (let first = Math.max(this.rowAt(from), 0), last; first <= end; first = last + 1) {
            for (last = first; last < end && sliceOf(last + 1) === sliceOf(first);) last++;
            const rows = /** @type {[number, number]} */ ([first, last]);
            const pairs = series.map((one) => extremes(one, rows));
            points.push([this.times[Math.max(first - 1, 0)], ...pairs.map(([earlier]) => earlier)]);
            points.push([this.times[last], ...pairs.map(([, later]) => later)]);
        }
        return points;
    }
}

/**
 * The lowest and highest value of some rows. The one that is nearer to their end comes second.
 * @param {Series} series
 * @param {[number, number]} rows
 * @returns {[Sample, Sample]}
 */
function extremes(series, [first, last]) {
    let [low, high] = [Infinity, -Infinity];
    for (let row = first; row <= last; row++) {
        low = Math.min(low, series.low[row] ?? Infinity);
        high = Math.max(high, series.high[row] ?? -Infinity);
    }
    if (low > high) return [null, null];
    return (series.last[last] ?? high) < (low + high) / 2 ? [high, low] : [low, high];
}
