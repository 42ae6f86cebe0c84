// What is drawn to the map's scale: places, buyers, flows and candidates.
// Each layer has a pane of its own, below the layers that a user adds through Folium.

function layer(name, zIndex) {
  map.createPane(name).style.zIndex = zIndex;
  const options = { pane: name, renderer: L.svg({ pane: name, padding: 0.5 }) };
  return Object.assign(L.layerGroup().addTo(map), { drawing: options });
}

const areaLayer = layer("areas", 310);
const demandLayer = layer("demand", 320);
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
  const known = (value, write) => (value === null ? words.key.no_data : write(value));
  const euros = (value) => fill(words.unit.euros, { value: number(value) });
  const far = (value) => `${number(value, 1)}\u00a0${state.plan.unit}`;
  const going = (site) => [[badge(site), site.name], percent(market.shares[site.column])];
  const byShare = (a, b) => market.shares[b.column] - market.shares[a.column];
  return el(
    "div",
    null,
    el("strong", null, place.name),
    facts([
      place.price !== false && [text.theme_price, known(place.price, price)],
      place.median !== false && [text.median, known(place.median, euros)],
    ]),
    market && [
      segmentName() && el("em", null, segmentName()),
      facts([
        [text.buyers, people(market.buyers)],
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
    if (place.outline !== null) {
      add(place, L.polygon(outlines[place.outline], { ...area, color: "#8d8f92", fillOpacity: 0.85 }), areaLayer);
    }
    // A parcel is too small to show its colour until one zooms in.
    if (place.outline === null || !(place.sources.length || place.wide)) {
      add(place, L.circleMarker(place.at, dot), dotLayer);
    }
  }
  return shapes.drawn;
}

function drawPlaces(theme) {
  for (const [place, shape] of placeShapes()) {
    const value = theme.value(place);
    const plain = value === false ? data.colours.land : "url(#nh-no-data)";
    shape.setStyle({ fillColor: value === false || value === null ? plain : theme.colour(value) });
    if (shape.setRadius) {
      // A site that this theme says nothing of is left to the layer of candidates.
      const idle = value === false && !place.sources.length;
      shape.setRadius(place.sources.length ? dotRadius() : Math.min(6, dotRadius()));
      shape.getElement().style.display = idle ? "none" : "";
    }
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

/** Bend a straight flow a little, so that flows in opposite directions do not hide each other. */
function arc(from, to) {
  const [a, b] = [map.project(from, 0), map.project(to, 0)];
  const bend = L.point((a.x + b.x) / 2 + (b.y - a.y) * 0.12, (a.y + b.y) / 2 - (b.x - a.x) * 0.12);
  return Array.from({ length: 17 }, (_, step) => {
    const t = step / 16;
    const along = (k) => (1 - t) ** 2 * a[k] + 2 * t * (1 - t) * bend[k] + t ** 2 * b[k];
    return map.unproject([along("x"), along("y")], 0);
  });
}

/** Draw the largest flows, and report how many buyers they and those who stay put stand for. */
function drawFlows() {
  flowLayer.clearLayers();
  if (!state.layers.has("flows")) return null;
  const { plan, focus } = state;
  const sites = focus ? [focus] : state.layers.has("competitors") ? plan.open : ourSites();
  const flows = plan.lines
    .map((line) => ({ ...line, site: plan.open[line.site] }))
    .map((line) => ({ ...line, buyers: buyersOf(line.place, line.site) }))
    .filter((line) => line.buyers > 0 && sites.includes(line.site))
    .sort((a, b) => b.buyers - a.buyers)
    .slice(0, Math.round(data.readableFlows * symbolScale() ** 2));
  if (!flows.length) return null;
  const most = flows[0].buyers;
  const width = (buyers) => Math.max(0.7, (9 * symbolScale() * buyers) / most);
  for (const { place, site, route, buyers } of flows.reverse()) {
    const path = route ? unpack(route) : arc(place.at, site.place.at);
    const style = { color: site.colour, weight: width(buyers), opacity: 0.45 + 0.4 * Math.sqrt(buyers / most) };
    const title = `${place.name} → ${site.name}`;
    const tip = () => el("div", null, el("strong", null, title), facts([[text.buyers, people(buyers)]]));
    withTip(L.polyline(path, { ...flowLayer.drawing, ...style, smoothFactor: 0.3 }), tip).addTo(flowLayer);
  }
  const moving = (site) => homes().map((place) => (place === site.place ? 0 : buyersOf(place, site)));
  const all = sites.flatMap(moving).filter((buyers) => buyers > 0);
  const share = sum(flows.map((flow) => flow.buyers)) / sum(all);
  return { most, width, lines: flows.length, thinned: flows.length < all.length, share };
}

function drawCandidates() {
  candidateLayer.clearLayers();
  if (!state.layers.has("candidates")) return;
  const { candidates } = state.plan;
  for (const site of candidates) {
    const excluded = site.role === "excluded";
    const style = {
      radius: candidates.length > 300 ? 1.8 : 3,
      weight: excluded ? 1.2 : 0.8,
      color: excluded ? "#1d2733" : "#fff",
      fillColor: excluded ? "#fff" : "#1d2733",
      fillOpacity: 1,
    };
    const role = excluded ? words.role.excluded : words.role.candidate;
    const tip = () => el("div", null, el("strong", null, site.name), facts([[role, price(site.price)]]));
    withTip(L.circleMarker(site.place.at, { ...candidateLayer.drawing, ...style }), tip).addTo(candidateLayer);
  }
}
