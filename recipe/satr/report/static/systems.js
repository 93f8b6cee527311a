// The view of all systems: their rates, their tuning and their training.

const MOST_TUNING_CURVES = 6;
const MEASURE_NAMES = {
  dev_cer: "CER on dev, greedy",
  dev_loss: "Loss on dev",
  train_loss: "Loss in training",
  lines_per_second: "Lines a second",
};

// `systems` were scored on the set, and come best first.
function showSystems(summary, systems, set, chosen, choose) {
  const rate = (measure) => {
    const of = (system) => system.results[set][measure];
    const low = Math.min(...systems.map((system) => of(system)[1]));
    const high = Math.max(...systems.map((system) => of(system)[2]));
    const share = (value) => (100 * (value - low)) / (high - low || 1);
    const show = (system) => {
      const [middle, from, to] = of(system);
      const range = element("i", { style: `left:${share(from)}%;right:${100 - share(to)}%` });
      return [
        element("strong", {}, fixed(middle)),
        element("span", { class: "faint", style: "display:inline-block;width:7em" }, `${fixed(from)}–${fixed(to)}`),
        element("span", { class: "interval" }, range, element("b", { style: `left:${share(middle)}%` })),
      ];
    };
    return { name: `${measure} on ${summary.sets[set]}`, value: (system) => of(system)[0], show };
  };
  const elsewhere = (name, other) => ({
    name: `WER / CER on ${name}`,
    value: ({ results }) => results[other]?.WER[0] ?? Infinity,
    show: ({ results: { [other]: result } }) => (result ? `${fixed(result.WER[0])} / ${fixed(result.CER[0])}` : "–"),
  });
  const columns = [
    { name: "System", value: (system) => system.name },
    rate("WER"),
    rate("CER"),
    ...["ins", "del", "sub"].map((name) => ({ name, value: (system) => system.results[set][name] })),
    ...summary.sets.map(elsewhere).filter((_, other) => other !== set),
  ];
  // The table is drawn again when a system is chosen, and keeps its order.
  const head = byId("systems").querySelector("[aria-sort]");
  const prepare = (row, system) => {
    clickable(row, () => choose(system)).classList.toggle("chosen", system === chosen);
    if (system.tuning) row.title = `LM weight ${system.tuning.weight}, penalty ${system.tuning.penalty}, alpha ${system.tuning.alpha}`;
  };
  fillTable(byId("systems"), columns, systems, prepare, head?.cellIndex ?? 1, head?.ariaSort === "descending" ? -1 : 1);
  showTuning(systems, chosen);
  showLearning(summary.curves);
}

function showTuning(systems, chosen) {
  const tuned = systems.filter((system) => system.tuning?.WER.length && system.tuning.CER.length);
  const shown = tuned.filter((system, rank) => rank < MOST_TUNING_CURVES || system === chosen);
  const curves = (measure) =>
    shown.map(({ name, tuning }, n) => (
      { name, colour: COLOURS[n], points: tuning[measure], ring: tuning.weight, bold: name === chosen.name }
    ));
  const measures = shown.length ? ["WER", "CER"] : [];
  fillSection("tuning", measures.map((measure) => chart(measure, "LM weight", curves(measure), 600, 250)));
}

function showLearning(curves) {
  const models = [...new Set(curves.map((curve) => curve.model))];
  const charts = new Map();
  const rank = (curve) => [...Object.keys(MEASURE_NAMES), curve.y].indexOf(curve.y);
  for (const { model, x, y, points } of curves.toSorted((a, b) => rank(a) - rank(b))) {
    const key = `${x} ${y}`;
    if (!charts.has(key)) charts.set(key, [MEASURE_NAMES[y] ?? y.replaceAll("_", " "), x, []]);
    charts.get(key)[2].push({ name: model, colour: COLOURS[models.indexOf(model) % COLOURS.length], points });
  }
  fillSection("learning", [...charts.values()].map((parts) => chart(...parts, 300, 210)));
}

function fillSection(id, cards) {
  byId(id).replaceChildren(...cards);
  byId(id).parentElement.hidden = !cards.length;
}
