// The view of one system's errors: the tables of its wer_details.

const TITLES = {
  character_confusions: "Characters",
  word_confusions: "Words",
  unknown_words: "Unknown words",
  per_genre: "By genre",
  per_condition: "By writing condition",
  per_spk: "By writer",
  seen_writer: "Writers seen in training",
  seen_text: "Text seen in training",
  known_words: "Words in the vocabulary",
};
const CONFUSIONS = ["character_confusions", "word_confusions", "unknown_words"];
const LEFT_OUT = ["characters", "character_errors"];
const STANDS_FOR = new Map([["***", ""], ["<space>", " "]]);
const MOST_CONFUSIONS = 300;

// `showOnly` takes a description and a test of lines.
function showErrors(tables, showOnly) {
  const names = [...new Set([...Object.keys(TITLES), ...Object.keys(tables)])].filter((name) => tables[name]?.length);
  const card = (name) => {
    const [header, ...rows] = tables[name];
    const isText = (c) => ["group", "reference", "hypothesis", "word"].includes(header[c]);
    const columns = header.map((heading, c) => ({
      name: heading,
      value: (row) => (isText(c) ? row[c] : +row[c]),
      show: (row) => (isText(c) ? visible(row[c]) : row[c]),
    }));
    const prepare = (made, row) => {
      const only = linesOf(name, row);
      if (only) clickable(made, () => showOnly(only));
    };
    const table = fillTable(
      element("table", { id: name }),
      columns.filter((column) => !LEFT_OUT.includes(column.name)),
      CONFUSIONS.includes(name) ? rows.slice(0, MOST_CONFUSIONS) : rows,
      prepare,
    );
    const title = element("h3", {}, TITLES[name] ?? name.replaceAll("_", " "));
    return element("div", { class: "card" }, title, element("div", { class: "scroll" }, table));
  };
  fillSection("confusions", names.filter((name) => CONFUSIONS.includes(name)).map(card));
  fillSection("breakdowns", names.filter((name) => !CONFUSIONS.includes(name)).map(card));
}

// A lone vowel mark needs something to sit on, and a gap or a joiner needs a name.
function visible(text) {
  const name = new Map([["***", "nothing"], ["<space>", "space"], ["\u200c", "ZWNJ"]]).get(text);
  return name ? element("span", { class: "faint" }, name) : element("bdi", {}, text.replace(/^\p{M}/u, "◌$&"));
}

function linesOf(table, row) {
  if (table.startsWith("per_")) return { label: [visible(row[0])], test: (line) => line.groups.includes(row[0]) };
  if (table === "unknown_words") return { label: [visible(row[2])], test: (line) => words(line.ref).includes(row[2]) };
  if (!table.endsWith("_confusions")) return null;
  const [ref, hyp] = row.slice(1).map((side) => STANDS_FOR.get(side) ?? side);
  const pairs = table === "word_confusions" ? wordPairs : characterPairs;
  const test = (line) =>
    line.characterErrors && line.ref.includes(ref) && line.hyp.includes(hyp) &&
    pairs(line).some((pair) => pair[0] === ref && pair[1] === hyp);
  return { label: [visible(row[1]), " read as ", visible(row[2])], test };
}
