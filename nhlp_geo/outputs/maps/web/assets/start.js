// Build the page round Folium's map, and keep it in step with the reader's choices.

const parts = {
  heading: el("header.heading"),
  warnings: el("section.flags"),
  detail: el("section.detail", { ariaLive: "polite" }),
  summary: el("section.summary"),
  switches: el("section.switches"),
  legend: el("section.legend", { ariaLabel: text.legend }),
};
let drawn = {};

/** Refill a panel. The keyboard's focus stays on the same control. */
function refill(part, content) {
  const controls = () => [...part.querySelectorAll("button, input, select")];
  const focused = controls().indexOf(document.activeElement);
  show(part, content);
  controls()[focused]?.focus({ preventScroll: true });
}

function layOut() {
  drawPlots(drawn.theme);
  Object.assign(drawn, drawSymbols(), { thinned: drawCandidates(drawn.theme) });
  show(parts.legend, legendEntries(drawn));
}

function update(changes) {
  Object.assign(state, changes);
  tally();
  const theme = currentTheme();
  drawPlaces(theme);
  drawn = { theme, demand: drawDemand(), flows: drawFlows() };
  if (state.layers.has("base")) baseLayer.addTo(map);
  else baseLayer.remove();
  refill(parts.heading, heading());
  refill(parts.detail, detail());
  refill(parts.summary, summary());
  refill(parts.switches, switches());
  layOut();
}

function traceSite(site) {
  update({ focus: site === state.focus ? null : site });
  if (state.focus) parts.detail.scrollIntoView({ block: "nearest" });
}

function showPlan(plan, key = state.focus?.key) {
  const segment = plan.segments.indexOf(segmentName());
  const focus = plan.open.find((site) => site.key === key) ?? null;
  update({ plan, focus, segment: segment < 0 ? null : segment });
  show(parts.warnings, warnings());
}

function zoomTo(site) {
  map.fitBounds(L.latLngBounds(plotOf(site)?.flat() ?? [site.place.at]).pad(0.6), { maxZoom: plotOf(site) ? 18 : 15 });
}

function fit(bounds) {
  const margin = (outlines.length ? 26 : 56) * symbolScale();
  const padding = { paddingTopLeft: [margin, margin], paddingBottomRight: [margin, margin + 12] };
  map.fitBounds(bounds, { ...padding, maxZoom: 16, animate: false });
}

/** Two buttons on the map, where it opens on a plan that is small beside the territory. */
function viewButtons() {
  const buttons = el("div.views", null, action(text.view_plan, () => fit(data.near)), action(text.view_all, () => fit(data.bounds)));
  L.DomEvent.disableClickPropagation(buttons);
  return Object.assign(L.control({ position: "topright" }), { onAdd: () => buttons });
}

function buildPage() {
  const container = map.getContainer();
  const page = el("div.page");
  const hatch = el("div.hatch");
  hatch.innerHTML = `<svg><pattern id="nh-no-data" width="5" height="5" patternUnits="userSpaceOnUse"
    patternTransform="rotate(45)"><rect width="5" height="5" fill="#f4f5f6"/>
    <rect width="2" height="5" fill="${data.colours.noData}"/></pattern></svg>`;
  container.replaceWith(page);
  page.append(
    el("div.side.first", null, parts.heading, parts.warnings, parts.detail, parts.summary),
    el("div.frame", null, container, hatch),
    el("div.side.last", null, parts.switches, parts.legend),
  );
  document.documentElement.lang = data.lang;
  baseLayer.on("tileload remove", ({ type }) => page.classList.toggle("nh-based", type !== "remove"));
  L.control.zoom({ zoomInTitle: text.zoom_in, zoomOutTitle: text.zoom_out }).addTo(map);
  L.control.scale({ imperial: false, position: "bottomright" }).addTo(map);
  if (data.near) viewButtons().addTo(map);
  show(parts.warnings, warnings());
  map.attributionControl.setPrefix("Leaflet");
  if (data.credits) map.attributionControl.addAttribution(data.credits);
}

/** Frame the plan, and again when the page changes size, until someone moves the map. */
function keepFramed() {
  let framed = null;
  const frame = () => {
    const moved = framed && !(map.getZoom() === framed.zoom && map.getCenter().equals(framed.centre, 1e-4));
    map.invalidateSize({ animate: false });
    if (!moved && map.getSize().x > 0) {
      fit(data.near ?? data.bounds);
      framed = { zoom: map.getZoom(), centre: map.getCenter() };
    }
    update({});
  };
  frame();
  new ResizeObserver(() => {
    const { clientWidth, clientHeight } = map.getContainer();
    if (!map.getSize().equals([clientWidth, clientHeight])) frame();
  }).observe(map.getContainer());
}

buildPage();
keepFramed();
map.on("moveend", layOut);
map.on("click", () => state.focus && traceSite(null));
document.addEventListener("keydown", ({ key }) => key === "Escape" && state.focus && traceSite(null));
