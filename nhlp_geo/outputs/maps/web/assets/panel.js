// The panels beside the map: the plan in figures, the site being traced, and the switches.

function heading() {
  const { plan } = state;
  const tab = (other) =>
    el("button", { type: "button", ariaPressed: `${other === plan}`, onclick: () => showPlan(other) }, other.label);
  return [
    el("p.eyebrow", null, text.title),
    el("h1", null, plan.headline),
    !plan.proved && el("span.status", null, plan.status),
    plans.length > 1 && el("div.tabs", { role: "group", ariaLabel: text.plans }, plans.map(tab)),
  ];
}

const bar = (share, colour) =>
  el("span.bar", null, el("span", { style: { width: `${100 * share}%`, background: colour } }));

function siteList(title, sites) {
  const most = largest(state.plan.open.map((site) => site.dwellings)) || 1;
  const row = (site) =>
    el(
      "button.site",
      { type: "button", ariaPressed: `${site === state.focus}`, onclick: () => traceSite(site) },
      badge(site),
      el(
        "span.grow",
        null,
        el("span.site-name", null, site.name),
        site.where && el("small", null, site.where),
        bar(site.dwellings / most, site.colour),
      ),
      el("span.amount", null, people(site.dwellings)),
    );
  const head = el("h2.split", null, el("span", null, title), el("span", null, text.dwellings));
  const listed = state.unabridged || sites.length <= data.readableSites ? sites : sites.slice(0, 10);
  const more = action(fill(text.all_sites, { count: number(sites.length) }), () => update({ unabridged: true }));
  return sites.length > 0 && [head, listed.map(row), listed !== sites && more];
}

const action = (label, onclick) => el("button.action", { type: "button", onclick }, label);
const bullets = (items) => el("ul", null, items.map((item) => el("li", null, item)));

/** The warnings stand open under the title, unless the screen is too small for them and the map. */
function warnings() {
  const { warnings: items } = state.plan;
  const title = el("summary", null, fill(text.warnings, { count: items.length }));
  return items.length > 0 && el("details.warnings", { open: innerWidth >= 640 }, title, bullets(items));
}

function summary() {
  const { plan } = state;
  const tile = ({ label, value, remark: aside }) =>
    el("div.tile", null, el("span", null, label), el("strong", null, value), el("small", null, aside));
  const folded = (title, items, write) => items.length > 0 && el("details", null, el("summary", null, title), write(items));
  return [
    siteList(text.layer_sites, ourSites()),
    el("p.remark", null, text.hint),
    el("div.tiles", null, plan.figures.map(tile)),
    el("p.verdict", null, el(plan.proved ? "span.status.proved" : "span.status", null, plan.status), " ", plan.verdict),
    siteList(text.layer_competitors, competitors()),
    plan.allocation && remark(text.about_access),
    plan.tables.map(([title, pairs]) => folded(title, pairs, facts)),
    folded(text.notes, plan.notes, bullets),
    el("p.remark.utility", null, plan.utility),
  ];
}

function siteFacts(site) {
  return facts([
    [text.dwellings, people(site.dwellings)],
    site.ours && site.capacity !== null && [text.capacity, number(site.capacity)],
    site.pressure !== null && [text.pressure, number(site.pressure, 2)],
    [priceLabel(site), site.price],
    site.ours && [text.spending, site.spending],
    [state.plan.distanceLabel, site.distance],
  ]);
}

/** Where one site's buyers come from: the main places, then the segments. */
function detail() {
  const site = state.focus;
  if (!site) return [];
  const origins = homes()
    .map((place) => [place.name, buyersOf(place, site)])
    .filter(([, buyers]) => buyers > 0)
    .sort((a, b) => b[1] - a[1]);
  const traced = sum(origins.map(([, buyers]) => buyers));
  // On a region, an allocation's smallest flows are not kept.
  const total = state.plan.allocation && state.segment === null ? Math.max(traced, site.dwellings) : traced;
  const listed = origins.length > 8 ? origins.slice(0, 7) : origins;
  const rest = total - sum(listed.map(([, buyers]) => buyers));
  const row = ([name, buyers], colour = site.colour) =>
    el(
      "div.origin",
      null,
      el("span.grow", null, el("span", null, name), bar(buyers / total, colour)),
      el("span.amount", null, people(buyers)),
      el("span.share", null, percent(buyers / total)),
    );
  const sources = state.plan.places.flatMap((place) => place.sources);
  const bySegment = (name, segment) => {
    const own = sources.filter((source) => source.segment === segment);
    const sent = (source) => source.buyers * (new Map(sharesOf(source)).get(site.column) ?? 0);
    return [name, state.plan.housed * sum(own.map(sent))];
  };
  const { segments } = state.plan;
  const close = el("button.close", { type: "button", ariaLabel: text.close, onclick: () => traceSite(null) }, "×");
  return [
    el("div.detail-head", null, badge(site), el("h2.grow", null, site.name), close),
    remark(site.where),
    siteFacts(site),
    !site.place.sources.length && action(text.zoom_to, () => zoomTo(site)),
    el("h3", null, text.origins),
    remark(segmentName()),
    listed.map((origin) => row(origin)),
    listed.length < origins.length && row([text.other_places, rest], data.colours.noData),
    traced > 0 && state.segment === null && segments.length > 1 && segments.length < 9 &&
      facts(segments.map(bySegment).map(([name, buyers]) => [name, percent(buyers / traced)])),
  ];
}

function switches() {
  const choice = (type, name, value, checked, label, onchange) =>
    el("label.choice", null, el("input", { type, name, value, checked, onchange }), label);
  const theme = ({ name, label }) =>
    choice("radio", "theme", name, !state.focus && name === currentTheme().name, label, () =>
      update({ theme: name, focus: null }),
    );
  const toggle = (name) =>
    choice("checkbox", "layer", name, state.layers.has(name), text[`layer_${name}`], () => {
      if (!state.layers.delete(name)) state.layers.add(name);
      update({});
    });
  const layers = [
    "sites",
    plans.length > 1 && "others",
    competitors().length > 0 && "competitors",
    ...["flows", "pies", "demand", "candidates", "names", "base"],
  ];
  const { segments } = state.plan;
  const option = (name, i) => el("option", { selected: i - 1 === (state.segment ?? -1) }, name);
  const onchange = ({ target }) => update({ segment: target.selectedIndex ? target.selectedIndex - 1 : null });
  return [
    segments.length > 1 &&
      el("select", { name: "segment", ariaLabel: text.segment, onchange }, [text.everyone, ...segments].map(option)),
    el("fieldset", null, el("legend", null, text.colour), themes().map(theme)),
    el("fieldset", null, el("legend", null, text.show), layers.filter(Boolean).map(toggle)),
  ];
}
