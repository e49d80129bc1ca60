// Building elements. Strings always become text nodes, so no name can turn into markup.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]> | string} properties or just the class
 * @param {...(Node | string)} children
 */
export function element(tag, properties = {}, ...children) {
    const made = document.createElement(tag);
    Object.assign(made, typeof properties === "string" ? { className: properties } : properties);
    made.append(...children);
    return made;
}

/** @param {string} id of an element in the HTML file */
export function byId(id) {
    return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * @param {string} text
 * @param {() => unknown} onclick
 */
export function button(text, onclick, className = "") {
    return element("button", { type: "button", onclick, className }, text);
}

/**
 * @param {string} label
 * @param {string[]} names
 * @param {() => unknown} [onchange]
 */
export function choice(label, names, onchange) {
    const options = names.map((name) => new Option(name, name));
    return element("select", { ariaLabel: label, onchange }, ...options);
}

/**
 * A titled part of the page.
 * @param {string} title
 * @param {Node[]} tools
 * @param {...Node} body
 */
export function section(title, tools, ...body) {
    const bar = element("div", "bar", element("h2", "", title), ...tools);
    return element("section", { className: "box", id: title.toLowerCase() }, bar, ...body);
}

/**
 * @param {string[]} headings
 * @param {HTMLTableSectionElement} body
 */
export function table(headings, body) {
    const head = element("tr", "", ...headings.map((text) => element("th", "", text)));
    return element("div", "table", element("table", "", element("thead", "", head), body));
}

/**
 * Leaves the same text alone, so that it can be selected.
 * @param {Node} node
 * @param {string} text
 */
export function setText(node, text) {
    if (node.textContent !== text) node.textContent = text;
}

/**
 * Gives a function that fills `parent` anew whenever it is called with other data than before.
 * @template Data
 * @param {Element} parent
 * @param {(data: Data) => Node[]} render
 */
export function whenChanged(parent, render) {
    let shown = "";
    return (/** @type {Data} */ data) => {
        const key = JSON.stringify(data);
        if (key !== shown) parent.replaceChildren(...render(data));
        shown = key;
    };
}

/**
 * Without the minus sign of a value that rounds to zero.
 * @param {number} value
 */
export function fixed(value, decimals = 0) {
    return value.toFixed(decimals).replace(/^-(?=[0.]+$)/, "");
}

/**
 * Whether text has every word of a search.
 * @param {string} text
 * @param {string} search
 */
export function matches(text, search) {
    const lower = text.toLowerCase();
    return search.toLowerCase().split(/\s+/).every((word) =>
        word.length > 1 && word[0] === "-" ? !lower.includes(word.slice(1)) : lower.includes(word)
    );
}
