// A whole page: what it is of, in which form and scenario, its findings, and its sections.
// A `view` has the numbers of a `scenario` and a `form`, and perhaps the `prices` that are wanted.

const BASES = { value: "value", volume: "volume", price: "price", pyp: "previous-year prices" };
const basesByName = new Map(RUN.bases.toReversed().flatMap((group) => Object.values(group).map((name) => [name, group])));
// The series of the same account, by price basis.
const basesOf = (page) => (page?.kind === "series" && basesByName.get(page.name)) || {};
const basisOf = (page) => Object.keys(basesOf(page)).find((basis) => basesOf(page)[basis] === page.name);

function alertItem({ grade, series, scenario, text, code, form }, name, isVaried) {
  const named = series !== null && series !== name;
  const isOfBaseline = scenario === RUN.scenarios[0];
  const where = isOfBaseline ? isVaried && "in the baseline" : scenario !== null && `under ${scenario}`;
  return element(
    "li",
    {},
    [tag(grade), " ", code && [element("code", { class: "code" }, code), " "]],
    named && element("b", {}, link(series, null, undefined, form)),
    where && [" ", element("i", {}, where)],
    named || where ? ": " : "",
    prose(text),
  );
}

// Those of other what-if scenarios are left out, and so are those of indicators that only they follow.
function findingsOf({ findings = [], follows = [] }, name, scenario, isVaried) {
  const isHere = (one) => [null, RUN.scenarios[0], RUN.scenarios[scenario]].includes(one.scenario);
  const isFollowed = ({ series }) => follows[scenario]?.includes(series) || !follows.flat().includes(series);
  const items = findings.filter((one) => isHere(one) && isFollowed(one)).map((one) => alertItem(one, name, isVaried));
  return items.length > 0 && element("ul", { class: "alerts" }, items);
}

// For each kind of content, its sections in a view, or nothing if it has no estimates there.
const SECTIONS = {
  async account(content, { scenario, form }) {
    if (!under(content.account, scenario)?.forms[form]) return null;
    const followed = content.follows[scenario].slice(0, INDICATOR_COLOURS.length).filter((name) => pageOf(name));
    const indicators = await Promise.all(followed.map(async (name) => [name, await contentOf(pageOf(name))]));
    return new AccountPage(content, scenario, form, new Map(indicators)).sections();
  },
  indicator: (content, { scenario }) => under(content.indicator, scenario) && new IndicatorPage(content.indicator, scenario).sections(),
  grid: (content, view, page) => familySections(page.name, content.grid, view),
  identity: (content, { scenario, form }) => under(content.identity, scenario)?.[form],
};

// What a reader must know of every figure on the page, also on paper.
function contextOf(page, view, form, isVaried) {
  const basis = basisOf(page);
  const lacking = view.prices && basis && basis !== view.prices ? `, since it has no ${BASES[view.prices]}` : "";
  const scenario = `Scenario: ${RUN.scenarios[view.scenario]}${view.scenario && !isVaried ? ", which leaves it as in the baseline" : ""}.`;
  const parts = [
    byId("status").firstElementChild.cloneNode(true),
    form && element("span", { class: "form" }, "Form: ", element("b", {}, form), "."),
    basis && element("span", { class: "prices" }, "Prices: ", element("b", {}, BASES[basis]), `${lacking}.`),
    RUN.scenarios.length > 1 && element("span", { class: "scenario" }, scenario),
    element("span", { class: "run" }, `Run ${document.body.dataset.run}.`),
  ];
  return element("p", { class: "context" }, parts.map((part) => part && [part, " "]));
}

async function article(page, view) {
  const content = await contentOf(page);
  const kind = Object.keys(SECTIONS).find((one) => one in content);
  const sections = kind && (await SECTIONS[kind](content, view, page));
  const isVaried = view.scenario > 0 && content[kind]?.[view.scenario] !== AS_BASELINE;
  const chosenForm = kind === "indicator" ? null : RUN.forms[view.form];
  const form = chosenForm ?? under(content.account, view.scenario)?.only_form;
  const follows = (content.follows?.[view.scenario] ?? []).map((name, at) => [at ? ", " : " Follows ", link(name)]);
  const source = content.source && [" Its indicators and its fit are on the page of ", link(content.source), "."];
  const family = content.family && [" It is in the family ", link(content.family, null, "family"), "."];
  const findings = findingsOf(content, page.name, view.scenario, isVaried);
  const body = sections ? sections.map(sectionElements) : element("p", { class: "empty" }, "It has no estimates in this scenario.");
  const made = element(
    "article",
    { "data-name": page.name, "data-scenario": RUN.scenarios[view.scenario], "data-form": form },
    element("h2", { tabindex: -1 }, page.name, content.label && [" ", element("span", {}, content.label)]),
    element("div", { class: "about" }, element("p", {}, content.about, follows, follows.length && ".", source, family), contextOf(page, view, form, isVaried)),
    // A family's findings are long, and would push its grid off the screen.
    kind === "grid" ? [body, findings] : [findings, body],
  );
  addButtons(made);
  return made;
}
