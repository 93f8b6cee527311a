// Line charts, as SVG.

const COLOURS = ["#1f5fbf", "#d9730d", "#17875b", "#b83280", "#6b4fbb", "#8a6d1d", "#1b98b3", "#626d7c"];

// Round numbers that span the values, and where a value lies between `from` and `to`.
function axis(values, from, to) {
  let [low, high] = values.reduce(([a, b], x) => [Math.min(a, x), Math.max(b, x)], [Infinity, -Infinity]);
  if (high - low <= 1e-9 * Math.abs(high)) [low, high] = [Math.min(0, 2 * low), Math.max(0, 2 * high) || 1];
  const unit = 10 ** Math.floor(Math.log10((high - low) / 5));
  const step = unit * [1, 2, 5, 10].find((times) => (high - low) / (times * unit) <= 6);
  const [first, last] = [Math.floor(low / step), Math.ceil(high / step)];
  return {
    ticks: Array.from({ length: last - first + 1 }, (_, i) => +((first + i) * step).toPrecision(10)),
    at: (value) => from + ((to - from) * (value / step - first)) / (last - first),
  };
}

// A curve is {name, colour, points, ring, bold}, where `ring` is the x of a point to mark.
function chart(title, xName, curves, width, height) {
  const all = curves.flatMap((curve) => curve.points);
  const x = axis(all.map((point) => point[0]), 46, width - 18);
  const y = axis(all.map((point) => point[1]), height - 36, 10);
  const label = (left, top, anchor, text) => element("svg:text", { x: left, y: top, "text-anchor": anchor }, text);
  const svg = element(
    "svg:svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `${title} against ${xName}` },
    y.ticks.map((tick) => element("svg:line", { x1: 46, x2: width - 18, y1: y.at(tick), y2: y.at(tick) })),
    y.ticks.map((tick) => label(40, y.at(tick) + 4, "end", tick)),
    x.ticks.map((tick) => label(x.at(tick), height - 21, "middle", tick)),
    label(width / 2 + 14, height - 6, "middle", xName),
  );
  for (const { name, colour, points, ring, bold } of curves) {
    const corners = points.map(([a, b]) => `${x.at(a)},${y.at(b)}`).join(" ");
    svg.append(element("svg:polyline", { points: corners, fill: "none", stroke: colour, "stroke-width": bold ? 3 : 1.5 }));
    for (const [a, b] of points) {
      const look = a === ring ? { r: 4.5, fill: "white", stroke: colour, "stroke-width": 2 } : { r: 2.5, fill: colour };
      const tip = element("svg:title", {}, `${name}: ${+b.toPrecision(4)} at ${xName} ${+a.toPrecision(4)}`);
      svg.append(element("svg:circle", { cx: x.at(a), cy: y.at(b), ...look }, tip));
    }
  }
  const key = curves.map(({ name, colour }) => element("span", {}, element("i", { style: `background:${colour}` }), name));
  return element("div", { class: "card" }, element("h3", {}, title), svg, element("div", { class: "key" }, key));
}
