// The legend: an entry for each layer that is on, and for no other.

const entry = (name, title, ...body) =>
  el("div.entry", { data: { legend: name } }, title && el("h3", null, title), body);
const keyed = (symbol, label) => el("div.keyed", null, el("span.key", null, symbol), el("span", null, label));
const swatch = (background) => el("span.swatch", { style: { background } });
const remark = (sentence) => sentence && el("p.remark", null, sentence);

/** The largest of 1, 2, 5, 10, 20... that does not exceed a value. */
function roundDown(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [5, 2, 1].find((step) => step * power <= value * 1.000001);
}
const samples = (most, least = most) => [
  roundDown(most),
  roundDown(most / (most > 40 * least ? 20 : 4)),
];
const sampleText = (value) => number(value, value < 0.1 ? 2 : value < 1 ? 1 : 0);

function ramp({ scale }) {
  const { edges, colours, digits } = scale;
  const tick = (edge, i) =>
    el("span", { style: { left: `${(100 * i) / colours.length}%` } }, number(edge, digits));
  // The two ends stand above the bar, so that long numbers do not run into each other.
  const ends = [edges[0], edges.at(-1)].map((edge) => el("span", null, number(edge, digits)));
  return el(
    "div.ramp",
    null,
    el("div.ends", null, ends),
    el("div.shades", null, colours.map(swatch)),
    el("div.ticks", null, edges.map(tick).slice(1, -1)),
  );
}

/** One key per colour of site. Competitors share one, as do sites past the last colour. */
function siteKeys(paint) {
  const { spare, competitor } = data.colours;
  const shared = ourSites().filter((site) => site.colour === spare).length > 1;
  const own = ourSites().filter((site) => !shared || site.colour !== spare);
  return [
    ...own.map((site) => keyed(swatch(paint(site)), site.name)),
    shared && keyed(swatch(paint({ colour: spare })), text.other_sites),
    competitors().length > 0 && keyed(swatch(paint({ colour: competitor })), text.layer_competitors),
  ];
}

function themeEntry(theme) {
  if (!theme.title) return null;
  const gaps = state.plan.places.some((place) => theme.value(place) === null);
  return entry(
    "theme",
    theme.title,
    remark(theme.segmented && segmentName()),
    theme.scale ? ramp(theme) : siteKeys(theme.colour),
    gaps && keyed(el("span.swatch.no-data"), text.no_data),
  );
}

function flowEntry({ most, least, width, lines, thinned, share }) {
  const line = (buyers) => keyed(el("span.line", { style: { height: px(width(buyers)) } }), sampleText(buyers));
  return entry(
    "flows",
    text.flows,
    remark(segmentName()),
    el("div.samples", null, samples(most, least).map(line)),
    remark(thinned && fill(text.thinned, { lines: number(lines), share: percent(share) })),
  );
}

function demandEntry({ most, radius }) {
  const circle = (buyers) => {
    const size = px(2 * radius(buyers));
    return keyed(el("span.circle", { style: { width: size, height: size } }), sampleText(buyers));
  };
  return entry("demand", text.key_demand, remark(segmentName()), el("div.samples", null, samples(most).map(circle)));
}

function legendEntries({ theme, flows, demand, hiddenPies, thinned }) {
  const on = (name) => state.layers.has(name);
  const single = (name, symbol, label) => on(name) && entry(name, null, keyed(symbol, label));
  const barred = ["excluded", "no_room"].filter((role) => state.plan.candidates.some((site) => site.role === role));
  const pressure = pressureTheme();
  const sample = { ours: true, colour: data.colours.spare, ink: "#fff", number: 1 };
  return [
    themeEntry(theme),
    on("candidates") &&
      pressure &&
      entry(
        "pressure",
        pressure.title,
        ramp(pressure),
        remark(text.about_pressure),
        remark(thinned && fill(text.candidates_thinned, { count: number(thinned) })),
      ),
    flows && flowEntry(flows),
    demand && demandEntry(demand),
    on("pies") &&
      entry(
        "pies",
        text.key_pies,
        remark(segmentName()),
        siteKeys((site) => site.colour),
        remark(hiddenPies > 0 && fill(text.pies_hidden, { count: number(hiddenPies) })),
      ),
    el(
      "div.singles",
      null,
      single("sites", badge(sample), state.plan.allocation ? text.counted : text.chosen),
      otherSites().length > 0 && single("others", el("span.ring"), text.elsewhere),
      competitors().length > 0 && single("competitors", badge(competitors()[0]), text.competitor),
      on("candidates") &&
        entry(
          "candidates",
          null,
          keyed(el("span.dot"), text.candidate),
          barred.length > 0 && keyed(el("b", null, "×"), barred.map((role) => text[role]).join(" / ")),
        ),
    ),
  ];
}
