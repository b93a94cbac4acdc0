// Shows one page at a time. The address alone says which, so that Back, a reload and a shared link
// all give the same view: #series=gdp&prices=volume&form=trend&scenario=boom, #identity=gdp,
// #family=gva or #pages=all, with &at=findings for a place on the overview. Each entry of the browser's history
// also remembers where its reader was.

const [menu, scenarios, forms, prices] = ["series", "scenario", "form", "prices"].map(byId);
const controls = document.querySelector(".controls");
const listed = new Set([...menu.options].map((option) => PAGES[option.value]));
const FIRST_PAGE = [...listed].find((page) => page?.kind === "series");
const CAN_SHOW_ALL = Boolean(menu.querySelector("[value=all]"));
const USUAL_FORM = RUN.forms.indexOf(RUN.form);
const parsed = (hash) => new URLSearchParams(hash.slice(1));
const kindIn = (asked) => ["series", "identity", "family"].find((kind) => asked.has(kind));
const pageIn = (asked) => pageOf(asked.get(kindIn(asked)), kindIn(asked));
// The `page` of a view is the one in the menu. With other prices, another series is drawn.
const drawnIn = (view) => pageOf(basesOf(view.page)[view.prices] ?? null) ?? view.page;
let current;
let onShow;
let turn = 0;
let isSettled = false;

// What an address asks for and this report does not have is `lacking`, and the usual one is taken.
function viewOf(asked) {
  const lacking = [];
  function numberOf(key, known, usual) {
    const number = asked.has(key) ? known.indexOf(asked.get(key)) : usual;
    if (number < 0) lacking.push(`${key} “${asked.get(key)}”`);
    return number < 0 ? usual : number;
  }
  const named = pageIn(asked);
  if (kindIn(asked) && !named) lacking.push(`page for “${asked.get(kindIn(asked))}”`);
  const bases = [null, ...Object.keys(BASES)];
  const view = {
    page: named ?? FIRST_PAGE,
    all: asked.get("pages") === "all" && CAN_SHOW_ALL,
    isNamed: Boolean(kindIn(asked)) || asked.has("pages"),
    scenario: numberOf("scenario", RUN.scenarios, 0),
    form: numberOf("form", RUN.forms, USUAL_FORM),
    prices: bases[numberOf("prices", bases, 0)],
    grid: Object.fromEntries([...asked].filter(([key]) => key.startsWith("grid."))),
    lacking,
  };
  const drawn = drawnIn(view);
  if (!drawn) return view;
  if (!listed.has(drawn)) return { ...view, page: pageOf(basesOf(drawn).value), prices: basisOf(drawn) };
  return drawn === view.page ? { ...view, prices: view.prices === basisOf(drawn) ? null : view.prices } : { ...view, page: drawn, prices: null };
}

function address(view, at) {
  const parts = view.all ? { pages: "all" } : view.isNamed && view.page ? { [view.page.kind]: view.page.name } : {};
  if (view.prices && !view.all) parts.prices = view.prices;
  if (view.form !== USUAL_FORM) parts.form = RUN.forms[view.form];
  if (view.scenario) parts.scenario = RUN.scenarios[view.scenario];
  return `#${new URLSearchParams({ ...parts, ...view.grid, ...(at && { at }) })}`;
}

// A link stays in the form and the scenario that are on show, unless it names its own.
function addressOf(anchor, view) {
  const asked = parsed(anchor.hash);
  if (!kindIn(asked)) return address(view, anchor.hash.slice(1));
  if (!asked.has("scenario")) asked.set("scenario", RUN.scenarios[view.scenario]);
  if (!asked.has("form") && RUN.form) asked.set("form", RUN.forms[view.form]);
  return address(viewOf(asked));
}

// A link to a page that this file lacks becomes text. On a page, each gets its whole address.
function settleLinks(root, view) {
  for (const anchor of root.querySelectorAll('a[href*="="]')) {
    if (!pageIn(parsed(anchor.hash))) anchor.replaceWith(...anchor.childNodes);
    else if (view) anchor.setAttribute("href", addressOf(anchor, view));
  }
}

function setMenus(view) {
  const drawn = view.all ? null : drawnIn(view);
  menu.value = view.all ? "all" : view.page?.number;
  [scenarios.selectedIndex, forms.selectedIndex] = [view.scenario, view.form];
  for (const option of prices.options) option.disabled = !pageOf(basesOf(drawn)[option.value] ?? null);
  prices.value = basisOf(drawn) ?? "";
  prices.disabled = !basisOf(drawn);
  byId("unknown").hidden = !view.lacking.length;
  byId("unknown").textContent = `This report has no ${view.lacking.join(" and no ")}, so it shows the first.`;
}

// It says whether this view is still the one wanted, now that its pages are unpacked.
async function show(view) {
  const [own, wanted] = [++turn, address({ ...view, isNamed: true })];
  current = view;
  isSettled = false;
  setMenus(view);
  shown.setAttribute("aria-busy", "true");
  try {
    if (wanted !== onShow) {
      const pages = view.all ? PAGES : [drawnIn(view)].filter(Boolean);
      const articles = await Promise.all(pages.map((page) => article(page, view.all ? { ...view, prices: null } : view)));
      if (own !== turn) return false;
      for (const one of articles) settleLinks(one, view);
      replaceShown(articles);
      drawCharts();
      onShow = wanted;
    }
  } catch (error) {
    const remedy = "Use a current browser. If the file is damaged, draw it again with `trimestra report`.";
    replaceShown([element("p", { role: "alert" }, `This page could not be drawn (${error.message}). `, prose(remedy))]);
    onShow = null;
    reportError(error);
  }
  shown.setAttribute("aria-busy", "false");
  return true;
}

function replaceShown(elements) {
  charts().forEach((chart) => Plotly.purge(chart));
  shown.replaceChildren(...elements);
}

function goTo(place, heading = place.querySelector("h2, h3") ?? place) {
  place.scrollIntoView();
  heading.tabIndex = -1;
  heading.focus({ preventScroll: true });
}

function remember() {
  if (!isSettled) return;
  const focus = [...document.links].indexOf(document.activeElement);
  history.replaceState({ top: scrollY, focus, search: searchState() }, "");
}

function returnTo({ top, focus, search }) {
  restoreSearch(search);
  document.links[focus]?.focus({ preventScroll: true });
  scrollTo(0, top);
}

async function follow() {
  const [asked, left] = [parsed(location.hash), history.state];
  if (!(await show(viewOf(asked)))) return;
  const place = byId(asked.get("at") ?? location.hash.slice(1));
  if (left) returnTo(left);
  else if (place) goTo(place);
  else if (current.isNamed) goTo(byId("detail"), shown.querySelector("h2") ?? byId("detail"));
  isSettled = true;
  remember();
}

// The focus stays in a menu, where the arrow keys are still choosing. Another form, scenario or
// price basis of the same page opens at the same place, so that the two can be compared.
async function choose(change) {
  remember();
  const [view, top] = [viewOf(parsed(address({ ...current, isNamed: true, ...change }))), scrollY];
  const isInPage = byId("detail").getBoundingClientRect().top <= 0;
  history.pushState(null, "", address(view));
  if (!(await show(view))) return;
  if ((isInPage || change.grid) && !("all" in change)) scrollTo(0, top);
  else byId("detail").scrollIntoView();
  isSettled = true;
  remember();
}

menu.addEventListener("change", () => {
  const page = PAGES[menu.value] ?? current.page;
  // A volume that has its own line in the menu is meant as it is named.
  const keepsPrices = (basisOf(page) ?? "value") === "value";
  choose({ page, all: menu.value === "all", prices: keepsPrices ? current.prices : null, grid: {} });
});
scenarios.addEventListener("change", () => choose({ scenario: scenarios.selectedIndex }));
forms.addEventListener("change", () => choose({ form: forms.selectedIndex }));
prices.addEventListener("change", () => choose({ prices: prices.value }));
shown.addEventListener("change", async ({ target: { name, value } }) => {
  await choose({ grid: { ...current.grid, [name]: value } });
  [...shown.querySelectorAll("select")].find((one) => one.name === name)?.focus({ preventScroll: true });
});

addEventListener("click", (event) => {
  const anchor = event.target.closest?.('a[href^="#"]');
  if (!anchor || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  const wanted = anchor.closest("article") ? anchor.hash : addressOf(anchor, current);
  anchor.focus({ preventScroll: true });
  remember();
  history.pushState(null, "", wanted);
  follow();
});
addEventListener("popstate", follow);

// Browsers limit how often a page may write to its history, so this waits for a pause.
let remembering;
for (const name of ["scroll", "input", "click"]) {
  addEventListener(name, () => {
    clearTimeout(remembering);
    remembering = setTimeout(remember, 150);
  });
}

// The browser takes what lies under the sticky bar for visible, and would not scroll to it.
shown.addEventListener("focusin", ({ target }) => {
  const hidden = controls.getBoundingClientRect().bottom + 8 - target.getBoundingClientRect().top;
  if (hidden > 0 && target.matches(":focus-visible")) scrollBy(0, -hidden);
});

history.scrollRestoration = "manual";
for (const part of document.querySelectorAll("#identities, #judgement, #scenarios")) settleLinks(part);
follow();
