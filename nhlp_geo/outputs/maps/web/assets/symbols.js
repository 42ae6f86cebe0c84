// What keeps its size on the screen: sites, pies and names. They are laid out afresh after each
// move, the most important first, so that none covers another.

const nameLayer = layer("names", 560);
const leaderLayer = layer("leaders", 565);
const pieLayer = layer("pies", 570);
const siteLayers = {
  others: layer("others", 580),
  competitors: layer("competitors", 585),
  sites: layer("sites", 590),
};
const measurer = document.createElement("canvas").getContext("2d");

const meets = (a, b) =>
  Math.abs(a.x - b.x) < (a.width + b.width) / 2 && Math.abs(a.y - b.y) < (a.height + b.height) / 2;

/** The boxes of the screen that are taken. */
class LabelPlacer {
  constructor() {
    this.size = map.getSize();
    const frame = map.getContainer().getBoundingClientRect();
    this.taken = [...map.getContainer().querySelectorAll(".leaflet-control")].map((control) => {
      const { left, top, width, height } = control.getBoundingClientRect();
      return { x: left - frame.left + width / 2, y: top - frame.top + height / 2, width, height };
    });
  }

  inView({ x, y, width = 0, height = 0 }) {
    const { size } = this;
    return x >= width / 2 && y >= height / 2 && x <= size.x - width / 2 && y <= size.y - height / 2;
  }

  /** Take the first box that is free and keeps off those to `spare`, and return it. */
  claim(boxes, spare = []) {
    const clear = (box, others) => !others.some((other) => meets(other, box));
    const free = boxes.find((box) => this.inView(box) && clear(box, this.taken) && clear(box, spare));
    if (free) this.taken.push(free);
    return free;
  }
}

const SIDES = [[1, 0], [-1, 0], [1, 0.1], [1, -0.1], [-1, 0.1], [-1, -0.1], [0, -1], [0, 1],
  [1, -0.7], [-1, -0.7], [1, 0.7], [-1, 0.7]];

/** The boxes of a given size that lie `gap` away from a point, all round it. */
function around(point, gap, width, height) {
  return SIDES.map(([dx, dy]) => ({
    x: point.x + dx * gap + (Math.sign(dx) * width) / 2,
    y: point.y + dy * gap + (Math.sign(dy) * height) / 2,
    width,
    height,
    gap,
  }));
}

function put(group, box, node, options) {
  const icon = L.divIcon({ html: node, className: "nh-symbol", iconSize: [box.width, box.height] });
  const at = map.containerPointToLatLng([box.x, box.y]);
  return L.marker(at, { icon, pane: group.drawing.pane, keyboard: false, ...options }).addTo(group);
}

function leader(from, to) {
  const ends = [from, to].map(({ x, y }) => map.containerPointToLatLng([x, y]));
  const style = { ...leaderLayer.drawing, color: "#1d2733", weight: 1, interactive: false };
  L.polyline(ends, style).addTo(leaderLayer);
}

function textWidth(name, font) {
  measurer.font = `${font} ${getComputedStyle(map.getContainer()).fontFamily}`;
  return Math.ceil(measurer.measureText(name).width);
}

function siteTip(site, kind) {
  const chosenIn = plans.length > 1 && site.ours && plansWith(site).map((plan) => plan.label);
  return el(
    "div",
    null,
    el("strong", null, site.name),
    site.where && el("em", null, site.where),
    kind !== "others" && siteFacts(site),
    chosenIn && el("em", null, fill(text.labelled, { label: text.chosen_in, value: chosenIn.join(", ") })),
  );
}

/** Set out the sites' discs. One that would cover another, or its own plot, steps aside on a leader. */
function placeSites(placer) {
  const most = largest(plans.flatMap((plan) => plan.open.map((site) => site.dwellings))) || 1;
  const inView = ourSites().filter((site) => placer.inView(map.latLngToContainerPoint(site.place.at))).length;
  const shrink = Math.max(0.5, Math.min(1, Math.sqrt(data.readableSites / inView)));
  const widest = shrink * symbolScale() * (ourSites().every((site) => site.place.sources.length) ? 40 : 32);
  const diameter = (site) => widest * Math.sqrt(site.dwellings / most);
  const kinds = { sites: ourSites(), competitors: competitors(), others: otherSites() };
  const placed = [];
  for (const [kind, sites] of Object.entries(kinds)) {
    let room = Math.max(12, data.readableSites * symbolScale() ** 2);
    for (const site of state.layers.has(kind) ? sites : []) {
      const point = map.latLngToContainerPoint(site.place.at);
      const plot = plotBox(site);
      if (sites.length > data.readableSites && !(placer.inView(point) && room-- > 0)) {
        drawMinorSite(site, kind, Math.max(7, kind === "sites" ? diameter(site) : 0));
        continue;
      }
      const size = Math.max(17, kind === "sites" ? diameter(site) : 0);
      const box = { x: point.x, y: point.y, width: size, height: size };
      const clear = ({ x, y }) =>
        placed.every(({ box: b }) => Math.hypot(b.x - x, b.y - y) >= (b.width + size) / 2 - 1);
      // A plot that dwarfs its disc loses nothing under it.
      const across = Math.max(plot.width, plot.height);
      const beside = across > 12 && across < 3 * size;
      if (beside) placer.taken.push(plot);
      const steps = [0, 6, 12, 20, 30].flatMap((gap) => around(point, gap + (beside && across / 2), size, size));
      const spot = (beside ? steps : [box, ...steps]).find(clear) ?? box;
      if (spot !== box) leader(point, spot);
      placer.taken.push(spot);
      placed.push({ site, kind, box: spot });
    }
  }
  return placed;
}

const follow = (site, kind) => (kind === "others" ? showPlan(plansWith(site)[0], site.key) : traceSite(site));

/** Where sites are too many to number, the smaller ones are plain discs until one zooms in. */
function drawMinorSite(site, kind, size) {
  const fillColor = kind === "others" ? "#fff" : site.colour;
  const style = { color: kind === "others" ? site.colour : "#fff", weight: 1, fillColor, fillOpacity: 0.9 };
  const options = { ...leaderLayer.drawing, ...style, radius: size / 2, bubblingMouseEvents: false };
  const disc = withTip(L.circleMarker(site.place.at, options), () => siteTip(site, kind));
  disc.on("click", () => follow(site, kind)).addTo(leaderLayer);
}

function drawSite({ site, kind, box }, placer, dots) {
  const faded = state.focus && state.focus !== site;
  const options = { opacity: faded ? 0.7 : 1 };
  const trace = () => follow(site, kind);
  const node = kind === "others" ? el("span.ring", { style: { borderColor: site.colour } }, `${site.number}`) : badge(site);
  withTip(put(siteLayers[kind], box, node, options), () => siteTip(site, kind)).on("click", trace);
  if (!placer.inView(box)) return;

  const strong = kind === "sites";
  const small = symbolScale() < 0.8;
  const [name, caption] = small || !strong || placer.sitesInView > data.fullLabels ? site.brief : site.label;
  const size = small ? 11 : strong && placer.sitesInView <= 12 ? 13 : 12;
  const widths = [textWidth(name, `${strong ? 600 : 400} ${size}px`), textWidth(caption ?? "", "400 11px")];
  const width = Math.min(largest(widths) + 15, 240);
  const gaps = (strong ? [2, 14, 30, 50, 75] : [2, 14]).map((gap) => box.width / 2 + gap);
  const spots = gaps.flatMap((gap) => around(box, gap, width, size + (caption ? 21 : 8)));
  // A label that stands next to another symbol could be taken for its name.
  const neighbours = [...placer.taken, ...dots].filter((other) => other !== box);
  const cost = (spot) => {
    const near = { ...spot, width: spot.width + 24, height: spot.height + 16 };
    return spot.gap + 20 * neighbours.filter((other) => meets(other, near)).length;
  };
  spots.sort((a, b) => cost(a) - cost(b));
  const plot = plotBox(site);
  const spot = placer.claim(spots, [...dots, plot]) ?? (strong && placer.claim(spots));
  if (!spot) return;
  if (spot.gap > gaps[0]) leader(box, spot);
  const style = { fontSize: px(size), lineHeight: px(size + (caption ? 5 : 8)), borderLeftColor: site.colour };
  const label = el(strong ? "span.label.strong" : "span.label", { style }, name, caption && el("small", null, caption));
  put(siteLayers[kind], spot, label, options).on("click", trace);
}

function pie(shares) {
  let done = 0;
  const slices = state.plan.open.map((site) => {
    const from = done;
    done += 100 * shares[site.column];
    return `${site.colour} ${from}% ${done}%`;
  });
  return el("span.pie", { style: { background: `conic-gradient(${slices.join(", ")})` } });
}

const byBuyers = (a, b) => (b.market?.buyers ?? 0) - (a.market?.buyers ?? 0);

/** Draw the pies that fit, the most populous first. Return how many in view were left out. */
function drawPies(placer, occupied, reach, crowded) {
  const size = Math.round((homes().length > 150 ? 22 : 28) * symbolScale());
  let hidden = 0;
  for (const place of homes().filter((home) => home.market.buyers > 0).sort(byBuyers)) {
    const point = map.latLngToContainerPoint(place.at);
    if (!placer.inView(point)) continue;
    const site = occupied.get(place);
    const centred = { x: point.x, y: point.y, width: size, height: size };
    const aside = crowded ? [] : [3, 14].flatMap((gap) => around(point, gap, size, size));
    const spot = placer.claim(site ? around(site, site.width / 2 + 0.5, size, size) : [centred, ...aside]);
    if (spot && !site && spot !== centred) leader(point, spot);
    if (spot) withTip(put(pieLayer, spot, pie(place.market.shares)), () => placeTip(place));
    else hidden += 1;
    if (spot === centred) reach.set(place, size / 2);
  }
  return hidden;
}

function drawNames(placer, occupied, reach) {
  const inView = state.plan.places
    .filter((place) => !occupied.has(place))
    .sort(byBuyers)
    .map((place) => ({ place, point: map.latLngToContainerPoint(place.at) }))
    .filter(({ point }) => placer.inView(point));
  // Parcels are named only where there are few enough to name them all.
  const parcels = state.layers.has("candidates") && inView.length <= 30;
  const visible = inView.filter(({ place }) => parcels || place.sources.length);
  const dotted = ({ place }) => place.outline === null && !reach.has(place) && place.sources.length;
  const radius = dotRadius();
  const side = 2 * radius;
  for (const { point } of visible.filter(dotted)) placer.taken.push({ ...point, width: side, height: side });
  // Names stay sparse where places are many: they are there to find one's way.
  const margin = visible.length > 80 ? 30 : 2;
  const named = [];
  const quota = Math.round((placer.size.x * placer.size.y) / (visible.length > 80 ? 22000 : 5000));
  for (const { place, point } of visible.slice(0, 300)) {
    const [width, height] = [Math.min(textWidth(place.name, "400 11px") + 4, 160), 14];
    const bare = place.outline !== null && !reach.has(place) && place.sources.length;
    const gap = reach.get(place) ?? (bare ? 3 : radius);
    const beside = around(point, gap + 1, width, height);
    const centred = (rise) => ({ x: point.x, y: point.y - rise, width, height });
    const spot = placer.claim(bare ? [9, -9].map(centred) : beside, named);
    if (!spot) continue;
    named.push({ ...spot, width: width + 2 * margin, height: height + margin });
    put(nameLayer, spot, el("span.name", null, place.name), { interactive: false });
    if (named.length >= quota) break;
  }
}

function drawSymbols() {
  for (const group of [nameLayer, pieLayer, leaderLayer, ...Object.values(siteLayers)]) group.clearLayers();
  const placer = new LabelPlacer();
  const sites = placeSites(placer);
  placer.sitesInView = sites.filter(({ kind, box }) => kind === "sites" && placer.inView(box)).length;
  const here = (site) => state.plan.places.find((place) => place.at.equals(site.place.at));
  const occupied = new Map(sites.map(({ site, box }) => [here(site), box]));
  const reach = new Map();
  const crowded = homes().length > 60;
  const side = 2 * dotRadius() - 3;
  const dots = (crowded ? [] : homes())
    .filter((place) => place.outline === null && !occupied.has(place))
    .map((place) => ({ ...map.latLngToContainerPoint(place.at), width: side, height: side }));
  // Among a few places every pie matters more than a label's ideal spot. Among many it does not.
  if (crowded) sites.forEach((site) => drawSite(site, placer, dots));
  const hiddenPies = state.layers.has("pies") ? drawPies(placer, occupied, reach, crowded) : 0;
  if (!crowded) sites.forEach((site) => drawSite(site, placer, dots));
  if (state.layers.has("names")) drawNames(placer, occupied, reach);
  return { hiddenPies };
}
