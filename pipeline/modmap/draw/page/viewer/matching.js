// Tells how well a text matches a query, whatever the case, the accents, the punctuation and the order of the words.

export const GRADE = { somewhere: 1, attribute: 2, wordStart: 3, words: 4, lead: 5, alike: 6, whole: 7 };

/** Apostrophes and points within a word are dropped, so that "rem" finds R.E.M. Other punctuation becomes ASCII. */
export const fold = (text) =>
  text
    .replace(/[´ʼ‘’`]/g, "'")
    .normalize("NFKD")
    .replace(/[\u0300-\u036f\u00ad]|(?<=[\p{L}\p{N}])'|(?<=\p{L})\./gu, "")
    .replace(/[\u2010-\u2015\u2212]/g, "-")
    .replace(/(?![\0-\x7f])\p{P}/gu, "/")
    .toLowerCase()
    .replaceAll("ς", "σ");

// What ends the lead of a name: its artist, brand or series.
const BREAK = / +[~|-] |: | +[([]/;
const MARKS = "!-/:-@[-`{-~";
const [MARK, GAP] = [`[${MARKS}]`, `[\\s${MARKS}]`];
const GAPS = new RegExp(`${GAP}+`);
// A letter with the gap before it. The signs that end "c++" and "c#" count as letters.
const STEP = new RegExp(`(${GAP}*?)([^\\s${MARKS}]|(?<=\\p{L}[+#]*)[+#](?=[+#]*(?: |$)))`, "gu");
const [OPENS, CLOSES] = ["(?<![\\p{L}\\p{N}])", "(?![\\p{L}\\p{N}])"];
const SHORTEST_WITH_TYPO = 4;
// A browser refuses a pattern for a much longer text.
const LONGEST_PATTERN = 300;

const escaped = (text) => text.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&");
const pattern = (source, flags = "") => new RegExp(source, `u${flags}`);

/** A pattern for the letters of a text, with any run of `apart` where it has a gap, and `between` elsewhere. */
function spelled(text, between, apart = GAP) {
  const steps = [...text.matchAll(STEP)].slice(0, LONGEST_PATTERN);
  const parts = steps.map(([, gap, letter], at) => {
    if (!at) return escaped(letter);
    // 1.5 is not 15, but a code may be written with hyphens or without.
    if (/\d/.test(letter) && /\d/.test(steps[at - 1][2]))
      return (!gap ? between && "-?" : apart + (/^[- ]$/.test(gap) ? "*" : "+")) + letter;
    return (gap ? `${apart}*` : between) + escaped(letter);
  });
  return parts.join("") || escaped(text.slice(0, LONGEST_PATTERN));
}

export const wordsOf = (query) =>
  fold(query.toWellFormed?.() ?? query)
    .split(/[\s\0]+/)
    .filter(Boolean);

/** The words, with those that hold punctuation taken apart. */
export const partsOf = (words) => words.flatMap((word) => word.split(GAPS)).filter(Boolean);

export class Query {
  constructor(typed) {
    this.phrase = typed.join(" ");
    // Punctuation that stands alone counts only if it is all there is.
    const lettered = typed.filter((word) => partsOf([word]).length);
    const words = lettered.length ? lettered : typed;
    const whole = (text) => OPENS + spelled(text, `${GAP}*`) + CLOSES;
    // Only a whole word may be split by spaces, or "there" would find "the rest".
    const start = (word) => `${OPENS}(?:${spelled(word, `${MARK}*`)}|${spelled(word, `${GAP}*`)}s?${CLOSES})`;
    this.wholes = words.map((word) => pattern(whole(word)));
    this.starts = words.map((word) => pattern(start(word)));
    // Within a word, punctuation does not stand for a space, or "t-light" would find "night light".
    this.insides = words.map((word) => pattern(spelled(word, "", MARK)));
    const [joined, longest] = [words.join(" "), words.reduce((a, b) => (b.length > a.length ? b : a))];
    this.joined = words.length > 1 ? pattern(whole(joined)) : null;
    this.alike = pattern(`^${GAP}*${whole(joined)}${GAP}*$`);
    this.leads = pattern(`^${GAP}*(?:the )?${whole(joined)}`);
    // Every match holds this.
    this.clue = pattern(spelled(longest, `${GAP}*`), "g");
  }

  /** One of GRADE for a folded text, or 0. */
  gradeOf(text) {
    if (text === this.phrase) return GRADE.whole;
    const fits = (part) => part.test(text);
    if (this.wholes.every(fits) || this.joined?.test(text)) {
      const lead = this.leads.exec(text)?.[0];
      if (lead === undefined) return GRADE.words;
      if (fits(this.alike)) return GRADE.alike;
      return text.slice(lead.length).search(BREAK) === 0 || lead === text ? GRADE.lead : GRADE.words;
    }
    if (this.starts.every(fits)) return GRADE.wordStart;
    return this.insides.every((inside, at) => fits(inside) || fits(this.starts[at])) ? GRADE.somewhere : 0;
  }

  /** The grade of each of these folded Texts. Only those that hold the clue are looked at. */
  gradesOf(texts) {
    const { clue } = this;
    const grades = new Uint8Array(texts.length);
    clue.lastIndex = 0;
    for (let index = 0; clue.test(texts.joined); clue.lastIndex = texts.starts[index + 1]) {
      while (texts.starts[index + 1] <= clue.lastIndex) index++;
      grades[index] = this.gradeOf(texts.at(index));
    }
    return grades;
  }
}

/** The commonest word of the text that is one slip away: a letter more, less or other, or two swapped. */
export function corrected(word, text) {
  const letters = [...word].map(escaped);
  if (letters.length < SHORTEST_WITH_TYPO || letters.length > 40 || /\d/.test(word)) return word;
  const forms = [...letters, ""].flatMap((letter, at) => {
    const [before, after] = [letters.slice(0, at).join(""), letters.slice(at + 1)];
    const swapped = (after[0] ?? "") + letter + after.slice(1).join("");
    return [
      `${before}\\p{L}?${after.join("")}`,
      `${before}\\p{L}${letter}${after.join("")}`,
      before + swapped,
    ];
  });
  const counts = new Map();
  for (const [found] of text.matchAll(new RegExp(`${OPENS}(?:${forms.join("|")})${CLOSES}`, "gu"))) {
    counts.set(found, (counts.get(found) ?? 0) + 1);
  }
  return counts.has(word) ? word : ([...counts].sort((a, b) => b[1] - a[1])[0]?.[0] ?? word);
}
