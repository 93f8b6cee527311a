// The controls, and which view they show. The address keeps the view, the set and the system.

const summary = await unpack("summary");
const list = new LineList();
const filter = { search: "", only: null, sort: "CER", reverse: false };
let shown = {}; // the set and the system that are unpacked, with their lines and tables

const chosen = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
const go = (changes) => (location.hash = new URLSearchParams({ ...chosen(), ...changes }));
const options = (names, selected) => names.map((name) => new Option(name, name, false, name === selected));

function ranked(set) {
  const by = (measure, a, b) => a.results[set][measure][0] - b.results[set][measure][0];
  return summary.systems.filter(({ results }) => results[set]).sort((a, b) => by("WER", a, b) || by("CER", a, b));
}

async function show() {
  const [asked, hash] = [chosen(), location.hash];
  const view = ["errors", "lines"].includes(asked.view) ? asked.view : "systems";
  const set = Math.max(summary.sets.indexOf(asked.set ?? "dev"), 0);
  const systems = ranked(set);
  const system = systems.find(({ name }) => name === asked.system) ?? systems[0];
  if (view !== "systems" && (shown.set !== set || shown.system !== system)) {
    const references = shown.set === set ? shown.references : await unpack(`set-${set}`);
    const { lines, tables } = await unpack(`result-${set}-${summary.systems.indexOf(system)}`);
    if (hash !== location.hash) return; // something else was chosen meanwhile
    shown = { set, system, references, tables, lines: makeLines(references, lines) };
  }

  const { WER, CER, lines, words } = system.results[set];
  byId("set").replaceChildren(...options(summary.sets, summary.sets[set]));
  byId("system").replaceChildren(...options(systems.map(({ name }) => name), system.name));
  byId("rates").textContent = `WER ${fixed(WER[0])} · CER ${fixed(CER[0])} · ${counted(lines)} lines, ${counted(words)} words`;
  for (const tab of document.querySelectorAll("nav button")) tab.ariaPressed = tab.dataset.view === view;
  for (const part of document.querySelectorAll("[data-of]")) part.hidden = part.dataset.of !== view;
  byId("status").hidden = true;
  if (view === "systems") showSystems(summary, systems, set, system, ({ name }) => go({ system: name }));
  if (view === "errors") showErrors(shown.tables, showOnly);
  if (view === "lines") showLines();
}

function showOnly(only) {
  Object.assign(filter, { only, search: (byId("search").value = "") });
  go({ view: "lines" });
}

function showLines(changes) {
  const lines = selectLines(shown.lines, Object.assign(filter, changes));
  const { set } = shown;
  const block = (number) => byId(`images-${set}-${Math.floor(number / summary.block)}`).textContent;
  byId("count").textContent = `${counted(lines.length)} of ${counted(shown.lines.length)} lines`;
  byId("reverse").ariaPressed = filter.reverse;
  byId("only").hidden = !filter.only;
  byId("only").replaceChildren(...(filter.only?.label ?? []), " ×");
  scrollTo(0, 0);
  list.show(lines, (number) => block(number).split(",")[number % summary.block]);
}

document.title = `${summary.title}: satr report`;
byId("title").textContent = summary.title;
byId("sort").append(...options(Object.keys(SORTS), filter.sort));
for (const tab of document.querySelectorAll("nav button")) tab.onclick = () => (go({ view: tab.dataset.view }), scrollTo(0, 0));
byId("set").onchange = (event) => go({ set: event.target.value, system: byId("system").value });
byId("system").onchange = (event) => go({ system: event.target.value });
byId("search").oninput = (event) => showLines({ search: event.target.value });
byId("sort").onchange = (event) => showLines({ sort: event.target.value });
byId("reverse").onclick = () => showLines({ reverse: !filter.reverse });
byId("only").onclick = () => showLines({ only: null });
addEventListener("hashchange", show);
await show();
