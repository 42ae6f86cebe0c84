// What is drawn to the map's scale: places, buyers, flows and candidates.
// Each layer has a pane of its own, below the layers that a user adds through Folium.

function layer(name, zIndex) {
  map.createPane(name).style.zIndex = zIndex;
  const options = { pane: name, renderer: L.svg({ pane: name, padding: 0.5 }) };
  return Object.assign(L.layerGroup().addTo(map), { drawing: options });
}

const areaLayer = layer("areas", 310);
const demandLayer = layer("demand", 320);
const plotLayer = layer("plots", 325);
const flowLayer = layer("flows", 330);
const dotLayer = layer("dots", 340);
const candidateLayer = layer("candidates", 350);
const baseLayer = L.tileLayer(data.tiles, {
  attribution: "Plan IGN © IGN",
  className: "nh-base",
  maxZoom: 19,
});

/** Smaller symbols on a small map. */
const symbolScale = () => Math.min(1, Math.max(0.7, Math.min(map.getSize().x, map.getSize().y) / 620));
const dotRadius = () => symbolScale() * (homes().length > 300 ? 4 : homes().length > 80 ? 6 : 9);

function withTip(shape, content) {
  return shape.bindTooltip(content, { sticky: true, className: "nh-tip", opacity: 1 });
}

function placeTip(place) {
  const { market } = place;
  const known = (value, write) => (value === null ? text.no_data : write(value));
  const euros = (value) => fill(text.euros, { value: number(value) });
  const far = (value) => `${number(value, 1)}\u00a0${state.plan.unit}`.trim();
  const going = (site) => [[badge(site), site.name], percent(market.shares[site.column])];
  const byShare = (a, b) => market.shares[b.column] - market.shares[a.column];
  return el(
    "div",
    null,
    el("strong", null, place.name),
    facts([
      place.price !== false && [priceLabel(place), known(place.price, price)],
      place.median !== false && [text.median, known(place.median, euros)],
    ]),
    market && [
      segmentName() && el("em", null, segmentName()),
      facts([
        [text.buyers, people(market.buyers)],
        market.access !== null && [text.theme_access, reach(market.access)],
        market.income !== null && [text.mean_income, euros(market.income)],
        [text.theme_power, known(market.power, price)],
        [state.plan.distanceLabel, known(market.distance, far)],
      ]),
      facts([...state.plan.open].sort(byShare).slice(0, 6).map(going)),
    ],
  );
}

/** The shapes of the plan on show, kept so that a change of theme only restyles them. */
let shapes = { plan: null, drawn: [] };

function placeShapes() {
  if (shapes.plan === state.plan) return shapes.drawn;
  areaLayer.clearLayers();
  dotLayer.clearLayers();
  shapes = { plan: state.plan, drawn: [] };
  const add = (place, shape, group) =>
    shapes.drawn.push([place, withTip(shape, () => placeTip(place)).addTo(group)]);
  const area = { ...areaLayer.drawing, weight: outlines.length > 300 ? 0.4 : 0.8, smoothFactor: 0.6 };
  const dot = { ...dotLayer.drawing, color: "#46505b", weight: 1, fillOpacity: 1 };
  for (const place of state.plan.places) {
    if (place.outline !== null && place.sources.length) {
      add(place, L.polygon(outlines[place.outline], { ...area, color: "#8d8f92", fillOpacity: 1 }), areaLayer);
    }
    if (place.outline === null && place.sources.length) add(place, L.circleMarker(place.at, dot), dotLayer);
  }
  return shapes.drawn;
}

function paint(theme, place, plain = data.colours.land) {
  const value = theme.value(place);
  if (value === false) return plain;
  return value === null ? "url(#nh-no-data)" : theme.colour(value);
}

function drawPlaces(theme) {
  const radius = dotRadius();
  for (const [place, shape] of placeShapes()) {
    shape.setStyle({ fillColor: paint(theme, place) });
    shape.setRadius?.(radius);
  }
}

/** Circles whose area is the number of buyers, on one scale for every segment. */
function drawDemand() {
  demandLayer.clearLayers();
  if (!state.layers.has("demand")) return null;
  const most = largest(state.plan.places.map((p) => sum(p.sources.map((s) => s.buyers))));
  const radius = (buyers) => 30 * symbolScale() * Math.sqrt(buyers / most);
  const style = { ...demandLayer.drawing, color: "#1d2733", weight: 0.8, fillOpacity: 0.18 };
  const peopled = homes().filter((place) => place.market.buyers > 0);
  for (const place of peopled.sort((a, b) => b.market.buyers - a.market.buyers)) {
    const circle = L.circleMarker(place.at, { ...style, radius: radius(place.market.buyers) });
    withTip(circle, () => placeTip(place)).addTo(demandLayer);
  }
  return { most, radius };
}

/** A straight flow, bent a little so that flows in opposite directions do not hide each other. */
const Arc = L.Polyline.extend({
  options: { noClip: true, smoothFactor: 0 },
  _updatePath() {
    const [a, b] = this.getLatLngs().map((end) => map.latLngToLayerPoint(end));
    const bend = [(a.x + b.x) / 2 + (b.y - a.y) * 0.12, (a.y + b.y) / 2 - (b.x - a.x) * 0.12];
    this.getElement().setAttribute("d", `M${a.x} ${a.y}Q${bend.join(" ")} ${b.x} ${b.y}`);
  },
});

/** Draw the main flows, and report how many buyers they and those who stay put stand for. */
function drawFlows() {
  flowLayer.clearLayers();
  if (!state.layers.has("flows") && !(state.plan.allocation && state.focus)) return null;
  const { plan, focus } = state;
  const sites = focus ? [focus] : state.layers.has("competitors") ? plan.open : ourSites();
  // The lines come ranked: a map takes the first, as many as it has room for.
  const flows = plan.lines
    .map((line) => ({ ...line, site: plan.open[line.site] }))
    .map((line) => ({ ...line, buyers: buyersOf(line.place, line.site) }))
    .filter((line) => line.buyers > 0 && sites.includes(line.site))
    .slice(0, Math.round(data.readableFlows * symbolScale() ** 2))
    .sort((a, b) => b.buyers - a.buyers);
  if (!flows.length) return null;
  const most = flows[0].buyers;
  // Beside a capital's flow the others would be hairlines, so widths then follow square roots.
  const power = most > data.dominantRatio * flows[flows.length >> 1].buyers ? 0.5 : 1;
  const width = (buyers) => Math.max(0.7, 9 * symbolScale() * (buyers / most) ** power);
  for (const { place, site, route, buyers } of flows.reverse()) {
    const style = { color: site.colour, weight: width(buyers), opacity: 0.5 + 0.35 * Math.sqrt(buyers / most) };
    const options = { ...flowLayer.drawing, ...style };
    const line = route ? L.polyline(unpack(route), options) : new Arc([place.at, site.place.at], options);
    const title = `${place.name} → ${site.name}`;
    const tip = () => el("div", null, el("strong", null, title), facts([[text.buyers, people(buyers)]]));
    withTip(line, tip).addTo(flowLayer);
  }
  const peopled = homes();
  const moving = (site) => peopled.map((place) => (place === site.place ? 0 : buyersOf(place, site)));
  const all = sites.flatMap(moving).filter((buyers) => buyers > 0);
  // On a region, an allocation's smallest flows are not kept, but its sites are full.
  const movers = (site) => (plan.allocation && state.segment === null ? site.dwellings - buyersOf(site.place, site) : 0);
  const share = sum(flows.map((flow) => flow.buyers)) / Math.max(sum(all), sum(sites.map(movers)));
  return { most, least: flows[0].buyers, width, lines: flows.length, thinned: flows.length < all.length, share };
}

const Cross = L.CircleMarker.extend({
  _updatePath() {
    const { x, y } = map.latLngToLayerPoint(this.getLatLng());
    this.getElement().setAttribute("d", `M${x - 3} ${y - 3}l6 6m0-6l-6 6`);
  },
});

function candidateTip({ name, where, role, place, price: asked, capacity, pressure }) {
  return el(
    "div",
    null,
    el("strong", null, name),
    el("em", null, [where, text[role]].filter(Boolean).join(" · ")),
    facts([
      pressure !== null && [text.pressure, number(pressure, 2)],
      capacity !== null && [text.capacity, number(capacity)],
      [priceLabel(place), price(asked)],
    ]),
  );
}

/** The colour of a site that is not chosen: its pressure, or else its own place's. */
function spareColour(site, theme, pressure) {
  if (pressure) return site.role === "candidate" ? pressure.colour(site.pressure) : data.colours.land;
  return site.place.sources.length ? "#fff" : paint(theme, site.place, "#fff");
}

/**
 * A plot is too small to show its colour until one zooms in, so a dot takes it too.
 * Return how many were drawn, if those under least pressure had to be left off.
 */
function drawCandidates(theme) {
  candidateLayer.clearLayers();
  if (!state.layers.has("candidates")) return null;
  const pressure = pressureTheme();
  const view = map.getBounds().pad(0.05);
  const rank = (site) => (site.role === "candidate" ? site.pressure : -1);
  const inView = state.plan.candidates
    .filter((site) => view.contains(site.place.at) && !(site.selected && (pressure || plotOf(site))))
    .sort((a, b) => rank(a) - rank(b));
  const shown = pressure ? inView.slice(-Math.round(data.readableCandidates * symbolScale() ** 2)) : inView;
  const style = { ...candidateLayer.drawing, color: "#39434e", fillOpacity: 1 };
  const size = symbolScale() * (shown.length > 300 ? 2 : 3);
  for (const site of shown) {
    const radius = size * (site.place.sources.length ? 1 : 1.4);
    const shape =
      ["excluded", "no_room"].includes(site.role)
        ? new Cross(site.place.at, { ...style, weight: pressure ? 1 : 1.6 })
        : L.circleMarker(site.place.at, { ...style, weight: 0.8, radius, fillColor: spareColour(site, theme, pressure) });
    withTip(shape, () => candidateTip(site)).addTo(candidateLayer);
  }
  return shown.length < inView.length && shown.length;
}

/** The box that a site's plot takes on the screen. A site with no plot takes none. */
function plotBox(site) {
  const plot = plotOf(site);
  if (!plot) return { width: 0, height: 0 };
  const bounds = (site.place.bounds ??= L.latLngBounds(plot.flat()));
  const [a, b] = [bounds.getNorthWest(), bounds.getSouthEast()].map((at) => map.latLngToContainerPoint(at));
  return { x: (a.x + b.x) / 2, y: (a.y + b.y) / 2, width: b.x - a.x, height: b.y - a.y };
}

/** Outline the chosen plots, and those others in view that are larger than their dot. */
function drawPlots(theme) {
  plotLayer.clearLayers();
  const pressure = pressureTheme();
  const size = map.getSize();
  const view = { x: size.x / 2, y: size.y / 2, width: 2 * size.x, height: 2 * size.y };
  const seen = (box) => Math.max(box.width, box.height) > 5 && meets(box, view);
  const style = { ...plotLayer.drawing, color: "#39434e", weight: 0.8, fillOpacity: 0.85 };
  for (const site of state.layers.has("candidates") ? state.plan.candidates : []) {
    if (site.selected || !seen(plotBox(site))) continue;
    const shape = L.polygon(plotOf(site), { ...style, fillColor: spareColour(site, theme, pressure) });
    withTip(shape, () => candidateTip(site)).addTo(plotLayer);
  }
  for (const site of state.plan.open.filter(plotOf)) {
    if (!state.layers.has(site.ours ? "sites" : "competitors")) continue;
    const own = { ...style, fillColor: site.colour, color: "#1d2733", weight: 2, fillOpacity: 0.65, bubblingMouseEvents: false };
    withTip(L.polygon(plotOf(site), own), () => siteTip(site)).on("click", () => traceSite(site)).addTo(plotLayer);
  }
}
