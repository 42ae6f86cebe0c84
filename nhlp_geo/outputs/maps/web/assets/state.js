// What the reader has chosen, and the figures that follow from it.

/** Turn a table held by column into a list of rows. */
function rows(columns) {
  const names = Object.keys(columns);
  const row = (_, i) => Object.fromEntries(names.map((name) => [name, columns[name][i]]));
  return columns[names[0]].map(row);
}

function unpack(steps) {
  const points = [];
  for (let i = 0, lat = 0, lng = 0; i < steps.length; i += 2) {
    lat += steps[i];
    lng += steps[i + 1];
    points.push(L.latLng(lat / data.precision, lng / data.precision));
  }
  return points;
}

const outlines = data.outlines.map((rings) => rings.map(unpack));
const plans = data.plans.map((plan) => {
  const places = rows(plan.places).map((place) => ({ ...place, at: L.latLng(place), sources: [] }));
  for (const source of rows(plan.sources)) places[source.place].sources.push(source);
  const placed = (item) => ({ ...item, place: places[item.place] });
  return {
    ...plan,
    places,
    open: plan.open.map((site, column) => ({ ...placed(site), column })),
    candidates: rows(plan.candidates).map(placed),
    lines: plan.lines.map(placed),
  };
});

const state = {
  plan: plans[0],
  /** The position of a segment, or null for all buyers. */
  segment: null,
  theme: plans[0].allocation ? "access" : "price",
  /** The open site whose buyers are being traced, or null. */
  focus: null,
  layers: new Set(["sites", "others", "competitors", "names", "base"]),
  /** Whether the panel lists every site of a long plan. */
  unabridged: false,
};
// An allocation's map is about access and pressure, so its flows wait for a click on a site.
state.layers.add(state.plan.allocation ? "candidates" : "flows");
// Where the candidates are the very places that are coloured, a dot on each says nothing.
if (state.plan.candidates.some((site) => !site.place.sources.length)) state.layers.add("candidates");

/** The columns of the sites that a source sends buyers to, each with its share. */
function* sharesOf({ shares }) {
  for (let i = 0; i < shares.length; i += 2) yield [shares[i], shares[i + 1] / data.shareUnits];
}

/** Give each place the totals and means of the segment shown, as `place.market`. */
function tally() {
  const { plan, segment } = state;
  for (const place of plan.places) {
    const sources = place.sources.filter((s) => segment === null || s.segment === segment);
    const buyers = sum(sources.map((source) => source.buyers));
    const weight = (source) => (buyers > 0 ? source.buyers / buyers : 1 / sources.length);
    const shares = new Float32Array(sources.length && plan.open.length);
    for (const source of sources) {
      for (const [column, share] of sharesOf(source)) shares[column] += weight(source) * share;
    }
    const mean = (read) => {
      const known = sources.filter((source) => read(source) !== null);
      const total = sum(known.map(weight));
      return total ? sum(known.map((source) => weight(source) * read(source))) / total : null;
    };
    place.market = sources.length && {
      buyers,
      power: mean((source) => source.power),
      income: mean((source) => source.income),
      distance: mean((source) => source.distance),
      // Averaged in logarithms, as the objective is.
      access: Math.exp(mean((source) => source.access && Math.log(source.access)) ?? NaN) || null,
      shares,
    };
  }
}

/** A site's outline, unless it is that of a place where buyers live. */
const plotOf = ({ place }) => (place.outline !== null && !place.sources.length ? outlines[place.outline] : null);
const homes = () => state.plan.places.filter((place) => place.market);
const buyersOf = (place, site) =>
  place.market ? state.plan.housed * place.market.buyers * place.market.shares[site.column] : 0;
const ourSites = (plan = state.plan) => plan.open.filter((site) => site.ours);
const competitors = () => state.plan.open.filter((site) => !site.ours);
const segmentName = () => state.segment !== null && state.plan.segments[state.segment];

/** The sites that some other plan chooses and this one does not. */
function otherSites() {
  const seen = new Set(ourSites().map((site) => site.key));
  return plans.flatMap((plan) => ourSites(plan)).filter(({ key }) => !seen.has(key) && seen.add(key));
}

const plansWith = (site) => plans.filter((plan) => ourSites(plan).some((s) => s.key === site.key));
