// The view of the lines. Only those in sight are in the document.

const UNSURE = 70; // a confidence below this is shown in red
const MOST_CELLS = 4e6; // of an alignment; a longer line has only its words marked
const SORTS = {
  CER: (line) => -line.cer,
  WER: (line) => -line.wer,
  "wrong characters": (line) => -line.characterErrors,
  "least confidence": (line) => Math.min(101, ...line.confidences),
  length: (line) => -line.ref.length,
  key: (line) => line.number,
};

const words = (text) => (text ? text.split(" ") : []);
const percent = (errors, count) => (errors ? (100 * errors) / count : 0);

// From what results.py packed: a set's references, and a system's lines.
function makeLines(references, packed) {
  return packed.map(([number, operations, wrong, wordErrors, wordCount, characterErrors, confidences]) => {
    const [key, ref, groups] = references[number];
    const line = { number, key, ref, groups, operations, wrong, characterErrors, confidences };
    line.hyp = wordPairs(line).map((pair) => pair[1]).filter(Boolean).join(" ");
    line.cer = percent(characterErrors, [...ref].length);
    line.wer = percent(wordErrors, wordCount);
    return line;
  });
}

// [reference, hypothesis, operation] for each word, with "" for a gap.
function wordPairs({ ref, wrong, operations }) {
  const [said, others] = [words(ref).reverse(), words(wrong).reverse()];
  return [...operations].map((operation) => {
    const word = operation === "I" ? "" : said.pop();
    return [word, operation === "C" ? word : operation === "D" ? "" : others.pop(), operation];
  });
}

// As satr.scoring.counts.align pairs them, so that the marks are the errors that were counted.
function characterPairs(line) {
  const [ref, hyp] = [[...line.ref], [...line.hyp]];
  const [gap, width] = [ref.length + 1, hyp.length + 1];
  if (gap * width > MOST_CELLS) return [];
  const costs = new Int32Array(gap * width);
  const paired = (i, j) => costs[(i - 1) * width + j - 1] + (ref[i - 1] === hyp[j - 1] ? 0 : gap + 1);
  const deleted = (i, j) => costs[(i - 1) * width + j] + gap;
  for (let i = 0; i < gap; i++)
    for (let j = 0; j < width; j++)
      costs[i * width + j] = i && j ? Math.min(paired(i, j), deleted(i, j), costs[i * width + j - 1] + gap) : (i + j) * gap;
  const pairs = [];
  for (let [i, j] = [ref.length, hyp.length]; i || j; )
    if (i && j && costs[i * width + j] === paired(i, j)) pairs.push([ref[--i], hyp[--j]]);
    else if (i && costs[i * width + j] === deleted(i, j)) pairs.push([ref[--i], ""]);
    else pairs.push(["", hyp[--j]]);
  return pairs.reverse();
}

// A search does not mind case, vowel marks, or which keyboard's yeh and kaf were typed.
function fold(text) {
  const plain = text.normalize("NFKC").toLowerCase().replace(/[\p{M}\p{Cf}\u0640]/gu, "");
  return plain.replaceAll("\u06cc", "\u064a").replaceAll("\u06a9", "\u0643");
}

function selectLines(lines, { search, only, sort, reverse }) {
  const terms = fold(search).split(/\s+/).filter(Boolean);
  const has = (line) => (term) => (line.folded ??= fold([line.key, ...line.groups, line.ref, line.hyp].join(" "))).includes(term);
  const ranked = lines
    .filter((line) => terms.every(has(line)) && (!only || only.test(line)))
    .map((line) => ({ line, rank: SORTS[sort](line) }))
    .sort((a, b) => a.rank - b.rank || b.line.characterErrors - a.line.characterErrors)
    .map(({ line }) => line);
  return reverse ? ranked.reverse() : ranked;
}

// The reference is side 0, and the hypothesis side 1. Ranges over its wrong characters go into `marks`.
function textElement(line, side, characters, marks) {
  const made = element("div", { class: ["ref", "hyp"][side], "data-name": ["ref", "hyp"][side] });
  const nodes = [];
  for (const [n, pair] of wordPairs(line).filter((pair) => pair[side]).entries()) {
    const confidence = side ? line.confidences[n] : undefined;
    const word = element("span", { class: pair[2], "data-confidence": confidence }, pair[side]);
    word.classList.toggle("unsure", confidence < UNSURE);
    if (n) nodes.push(made.appendChild(new Text(" ")));
    nodes.push(made.appendChild(word).firstChild);
  }
  let [n, start] = [0, 0];
  for (const pair of characters.filter((pair) => pair[side])) {
    const [node, end] = [nodes[n], start + pair[side].length];
    if (pair[0] !== pair[1])
      marks.push(new StaticRange({ startContainer: node, startOffset: start, endContainer: node, endOffset: end }));
    [n, start] = end < node.length ? [n, end] : [n + 1, 0];
  }
  return made;
}

function lineElement(line, image, marks) {
  const characters = line.characterErrors ? characterPairs(line) : [];
  const about = element(
    "div",
    { class: "about" },
    element("div", {}, "CER ", element("strong", {}, fixed(line.cer)), `\u2003WER\u00a0${fixed(line.wer)}`),
    element("div", { class: "key" }, element("bdi", {}, line.key)),
    element("div", { class: "faint" }, line.groups.flatMap((name, n) => [n ? ", " : "", element("bdi", {}, name)])),
  );
  const picture = image ? element("img", { src: `data:image/webp;base64,${image}`, alt: "" }) : "no image";
  const texts = [0, 1].map((side) => textElement(line, side, characters, marks));
  const shown = element("div", { class: "texts" }, element("div", { class: "image" }, picture), texts);
  return element("div", { class: "line" }, about, shown);
}

class LineList {
  #box = byId("lines");
  #height = parseInt(getComputedStyle(this.#box).getPropertyValue("--row"));
  #lines = [];
  #drawn = new Map(); // a place in the list, to its element and its marks
  #imageOf;

  constructor() {
    for (const event of ["scroll", "resize"]) addEventListener(event, () => this.#draw());
  }

  show(lines, imageOf) {
    [this.#lines, this.#imageOf] = [lines, imageOf];
    this.#drawn.clear();
    this.#box.replaceChildren();
    this.#box.style.height = `${lines.length * this.#height}px`;
    this.#draw();
  }

  #draw() {
    if (this.#box.hidden) return;
    const top = -this.#box.getBoundingClientRect().top;
    const first = Math.max(Math.floor(top / this.#height) - 4, 0);
    const last = Math.min(Math.ceil((top + innerHeight) / this.#height) + 4, this.#lines.length);
    for (const [place, { row }] of this.#drawn)
      if (place < first || place >= last) row.remove(), this.#drawn.delete(place);
    for (let place = last - 1; place >= first; place--) {
      if (this.#drawn.has(place)) continue;
      const [line, marks] = [this.#lines[place], []];
      const row = lineElement(line, this.#imageOf(line.number), marks);
      row.style.top = `${place * this.#height}px`;
      this.#box.insertBefore(row, this.#drawn.get(place + 1)?.row ?? null);
      this.#drawn.set(place, { row, marks });
    }
    const marks = [...this.#drawn.values()].flatMap((drawn) => drawn.marks);
    const isSpace = (mark) => mark.startContainer.data === " ";
    CSS.highlights?.set("letters", new Highlight(...marks.filter((mark) => !isSpace(mark))));
    CSS.highlights?.set("spaces", new Highlight(...marks.filter(isSpace)));
  }
}
