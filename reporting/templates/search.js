// Searches the lists by name, label, attention and status, and the findings by their codes and
// words, whatever the case and the accents.

const LISTED = 20;
// Letters that Unicode does not split into a plain one and a mark.
const LETTERS = { ß: "ss", æ: "ae", œ: "oe", ø: "o", ł: "l", đ: "d", ð: "d", þ: "th", ı: "i" };
const search = byId("search");
const wordsOf = new Map();
// The ids of the lists that the reader has asked to see whole.
let expanded = [];

const plain = (text) =>
  text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().replace(/[ßæœøłđðþı]/g, (one) => LETTERS[one]);

function searched(item) {
  if (!wordsOf.has(item)) {
    const parts = item.matches("tr") ? [...item.querySelectorAll(".name, .w")] : [item];
    const text = [...parts.map((part) => part.textContent), item.dataset.codes ?? ""].join(" ");
    wordsOf.set(item, plain(text.replace(/ ×\d+/g, "")));
  }
  return wordsOf.get(item);
}

function tellMore(more, id, found) {
  more.hidden = found > 0 && (found <= LISTED || expanded.includes(id));
  more.firstChild.textContent = found ? `The first ${LISTED} of ${found.toLocaleString("en")}.` : "None matches.";
  more.lastChild.hidden = !found;
  more.lastChild.onclick = () => restoreSearch({ text: search.value, whole: [...expanded, id] });
}

const limitOf = (id) => (expanded.includes(id) ? Infinity : LISTED);

function filterTable(table, matches) {
  let found = 0;
  for (const row of table.tBodies[0].rows) {
    const isMatch = matches(row);
    row.classList.toggle("unmatched", !isMatch);
    row.hidden = !isMatch || ++found > limitOf(table.id);
  }
  tellMore(table.parentElement.nextElementSibling, table.id, found);
}

function listFindings(found) {
  const place = byId("found");
  place.hidden = !found.length;
  place.querySelector("h3").textContent = `${counted(found.length, "finding")} with these words`;
  place.querySelector("ul").replaceChildren(...found.slice(0, limitOf("found")).map((item) => item.cloneNode(true)));
  tellMore(place.querySelector(".more"), "found", found.length);
}

function filterAll() {
  const wanted = plain(search.value).split(/\s+/).filter(Boolean);
  const matches = (item) => wanted.every((word) => searched(item).includes(word));
  for (const table of document.querySelectorAll("table.list")) filterTable(table, matches);
  listFindings(wanted.length ? [...byId("findings").querySelectorAll("li")].filter(matches) : []);
}

const searchState = () => ({ text: search.value, whole: expanded });

function restoreSearch({ text, whole }) {
  [search.value, expanded] = [text, whole];
  filterAll();
}

search.addEventListener("input", () => restoreSearch({ text: search.value, whole: [] }));
filterAll();
