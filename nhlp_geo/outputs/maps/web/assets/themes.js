// The ways to colour places. A theme's value is null where data is missing, and false where
// the measure does not apply, as an income does not to a parcel.

function graded(scale, value, title, { segmented = true } = {}) {
  const colour = (v) => scale.colours[scale.edges.slice(1, -1).filter((edge) => edge <= v).length];
  return scale && { scale, value, colour, title, segmented };
}

const ofMarket = (name) => (place) => (place.market ? place.market[name] : unlisted(place));
const unlisted = (place) => (place.sources.length ? null : false);

/** Mix a colour with white. */
function tint(colour, strength) {
  const channel = (at) => 255 - strength * (255 - parseInt(colour.slice(at, at + 2), 16));
  return `rgb(${[1, 3, 5].map(channel).map(Math.round).join(", ")})`;
}

function mainSite(place) {
  if (!place.market) return unlisted(place);
  return state.plan.open[place.market.shares.indexOf(largest(place.market.shares))];
}

/** The themes on offer, by name, each with the label of its switch. */
function themes() {
  const { scales } = data;
  const fixed = { segmented: false };
  const { distanceLabel, unit } = state.plan;
  const income = graded(scales.income, ofMarket("income"), text.key_income);
  const median = graded(scales.median, (place) => place.median, text.key_median, fixed);
  const distance = unit ? `${distanceLabel} (${unit})` : distanceLabel;
  const catchment = { value: mainSite, colour: (site) => tint(site.colour, 0.4), segmented: true };
  const access = graded(scales.access, ofMarket("access"), text.theme_access);
  return [
    ["access", text.theme_access, state.plan.allocation && access],
    ["price", text.theme_price, graded(scales.price, (p) => p.price, text.price_key, fixed)],
    ["income", text.theme_income, state.segment === null ? (median ?? income) : (income ?? median)],
    ["power", text.theme_power, graded(scales.power, ofMarket("power"), text.key_power)],
    ["distance", distanceLabel, graded(scales[unit], ofMarket("distance"), distance)],
    ["catchment", text.theme_catchment, { ...catchment, title: text.key_catchment }],
    ["none", text.theme_none, { value: () => false }],
  ]
    .filter(([, , theme]) => theme)
    .map(([name, label, theme]) => ({ name, label, ...theme }));
}

/** Shade places by the share of their buyers who choose a site, in that site's colour. */
function originsTheme(site) {
  const share = (place) => (place.market ? 100 * place.market.shares[site.column] : unlisted(place));
  const most = largest(homes().map(share));
  const step = [1, 2, 4, 5, 10, 15, 20].find((width) => 5 * width >= most) ?? 20;
  const edges = [0, 1, 2, 3, 4, 5].map((i) => i * step);
  const colours = [0.04, 0.16, 0.3, 0.46, 0.64].map((strength) => tint(site.colour, strength));
  return graded({ edges, colours }, share, fill(text.key_origins, { name: site.name }));
}

/** What colours the sites that an allocation leaves out, whatever the theme of the ground. */
const pressureTheme = () => state.plan.allocation && graded(data.scales.pressure, null, text.key_pressure);

function currentTheme() {
  if (state.focus) return originsTheme(state.focus);
  return themes().find((theme) => theme.name === state.theme) ?? themes()[0];
}
