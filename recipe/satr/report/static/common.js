// What the views share. Text enters the page only through `element`, which never reads it as markup.

const byId = (id) => document.getElementById(id);
const fixed = (rate) => (Number.isFinite(rate) ? rate.toFixed(2) : "∞");
const counted = (count) => count.toLocaleString("en");

function element(tag, attributes, ...children) {
  const made = tag.startsWith("svg:")
    ? document.createElementNS("http://www.w3.org/2000/svg", tag.slice(4))
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) if (value !== undefined) made.setAttribute(name, value);
  made.append(...children.flat());
  return made;
}

function clickable(target, action) {
  target.tabIndex = 0;
  target.onclick = action;
  target.onkeydown = (event) => event.key === "Enter" && action();
  return target;
}

// A block of gzipped JSON that page.py wrote.
async function unpack(id) {
  const text = atob(byId(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

// A column is {name, value(row), show(row)}. `prepare` may add to each row's element.
function fillTable(table, columns, rows, prepare, sorted = -1, sign = 1) {
  const heads = columns.map((column, c) => {
    const order = c !== sorted ? undefined : sign > 0 ? "ascending" : "descending";
    const head = element("th", { "aria-sort": order }, column.name);
    return clickable(head, () => fillTable(table, columns, rows, prepare, c, c === sorted ? -sign : 1));
  });
  const value = columns[sorted]?.value ?? (() => 0);
  const body = rows
    .toSorted((a, b) => sign * ((value(a) > value(b)) - (value(a) < value(b))))
    .map((row) => {
      const made = element("tr", {}, columns.map((column) => element("td", {}, (column.show ?? column.value)(row))));
      prepare(made, row);
      return made;
    });
  table.replaceChildren(element("thead", {}, element("tr", {}, heads)), element("tbody", {}, body));
  return table;
}
