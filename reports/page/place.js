// The panel that tells of the fault picked on the map.

/** The rate above each magnitude, on a log scale. Each curve is drawn with its `name`, `colour` and `dashes`. */
function magnitudeChart(curves) {
  const [left, right, top, bottom] = [46, 338, 8, 172];
  const least = Math.min(...curves.map((curve) => curve.first)) - 1;
  const most = Math.max(...curves.map((curve) => curve.first + curve.above.length));
  const logs = curves.flatMap((curve) => curve.above.map(Math.log10));
  const high = Math.ceil(Math.max(...logs) + 0.01);
  const low = Math.max(Math.floor(Math.min(...logs)), high - 6);
  const x = (tenth) => left + ((right - left) * (tenth - least)) / (most - least);
  const y = (log) => bottom - ((bottom - top) * (Math.max(log, low) - low)) / (high - low);
  const rule = (x1, y1, x2, y2) => make("svg:line", { x1, y1, x2, y2, stroke: "#dde2e7" });
  const label = (x, y, anchor, text) => make("svg:text", { x, y, "text-anchor": anchor }, text);

  const parts = [label((left + right) / 2, bottom + 31, "middle", "Magnitude")];
  for (let power = low; power <= high; power++) {
    parts.push(rule(left, y(power), right, y(power)), label(left - 5, y(power) + 4, "end", shown(10 ** power)));
  }
  const step = most - least > 12 ? 5 : most - least > 5 ? 2 : 1;
  for (let tenth = Math.ceil(least / step) * step; tenth <= most; tenth += step) {
    parts.push(rule(x(tenth), top, x(tenth), bottom), label(x(tenth), bottom + 15, "middle", (tenth / 10).toFixed(1)));
  }
  curves.forEach((curve, number) => {
    const heights = [curve.above[0], ...curve.above, 0].map((rate) => y(Math.log10(rate)));
    const points = heights.map((height, place) => [x(place ? curve.first + place - 1 : least), height]);
    const pen = { fill: "none", stroke: curve.colour, "stroke-width": 2, "stroke-dasharray": curve.dashes };
    const key = left - 30 + 110 * number;
    parts.push(
      make("svg:polyline", { points: points.join(" "), ...pen }),
      make("svg:line", { x1: key, x2: key + 22, y1: bottom + 46, y2: bottom + 46, ...pen }),
      label(key + 27, bottom + 50, "start", curve.name)
    );
  });
  const about = curves.map((curve) => `${curve.name}: ${shown(curve.above[0])} a year in all.`).join(" ");
  return make("svg:svg", { viewBox: "0 0 350 228", width: "100%", role: "img", "aria-label": about }, ...parts);
}

function ruptureList(place, data, drawRupture) {
  const ruptures = place.ruptures.map((number) => data.ruptures[number]);
  const thresholds = data.ruptureThresholds.filter((least) => ruptures.some((one) => one.magnitude >= least));
  const [choice, list] = [make("select", {}, ...magnitudeOptions(thresholds, 0)), make("div")];

  function brokenBy(rupture) {
    const broken = [];
    for (let run = 0; run < rupture.runs.length; run += 2) {
      for (let number = rupture.runs[run]; number <= rupture.runs[run + 1]; number++) broken.push(data.segments[number]);
    }
    return broken.filter(Boolean);
  }

  function draw(rupture, button, mayMove) {
    for (const other of list.children) other.setAttribute("aria-pressed", other === button);
    drawRupture(brokenBy(rupture), mayMove);
  }

  function fill(mayMove) {
    const likeliest = ruptures.filter((one) => one.magnitude >= Number(choice.value)).slice(0, data.mostRuptures);
    const buttons = likeliest.map((rupture) => {
      const size = `${rupture.floats ? "Anywhere here, up to " : ""}M ${rupture.magnitude.toFixed(2)}`;
      const chance = rupture.probability === null ? "" : `, ${shown(100 * rupture.probability, 2)}%`;
      const text = `${size}, every ${Number((1 / rupture.rate).toPrecision(2)).toLocaleString("en")} years${chance}`;
      const name = rupture.name ?? `On ${[...new Set(brokenBy(rupture).map((one) => one.place.name))].join(", ")}`;
      const button = make("button", { class: "rupture" }, text, make("span", {}, name));
      button.addEventListener("click", () => draw(rupture, button, true));
      return button;
    });
    list.replaceChildren(...buttons);
    draw(likeliest[0], buttons[0], mayMove);
  }

  choice.addEventListener("change", () => fill(true));
  fill(false);
  const heading = make("h4", {}, `Likeliest ruptures${data.window ? `, with their ${data.window}` : ""}${ofBranch(data.branch)}`);
  return [heading, make("label", {}, "Magnitude", choice), list];
}

function segmentTable(place, data, coloured) {
  const threshold = data.threshold ? `, M ≥ ${data.threshold}` : "";
  const columns = {
    Segment: (one) => one.name,
    "Length (km)": (one) => shown(one.length),
    "Dip (°)": (one) => shown(one.shape[0]),
    "Rake (°)": (one) => shown(one.shape[1]),
    "Depths (km)": (one) => `${shown(one.shape[2])} to ${shown(one.shape[3])}`,
    "Stated or drawn slip rate (mm/yr)": (one) => shown(one.stated) + (one.sigma ? ` ± ${shown(one.sigma, 2)}` : ""),
    "After reduction": (one) => shown(one.target),
    Modelled: (one) => shown(one.modelled),
    "Rate, any magnitude (per year)": (one) => shown(rateAbove(one.rates, 0)),
    "Last event": (one) => one.lastEvent ?? "",
    ...(data.window && {
      [`${data.window}${threshold} (%)`]: (one) => shown(100 * (one.chances[data.threshold]?.[0] ?? 0)),
    }),
    "Its colour": (one) => (Number.isFinite(one.value) ? shown(one.value) : "none"),
  };
  const row = (tag, texts) => make("tr", {}, ...texts.map((text) => make(tag, {}, text)));
  const rows = place.drawn.map((one) => row("td", Object.values(columns).map((cell) => cell(one))));
  const key = make("p", { class: "note" }, `Its colour: ${coloured}.`);
  const caption = make("caption", {}, `The segments of ${place.name}${ofBranch(data.branch)}`, key);
  return make("table", {}, caption, make("thead", {}, row("th", Object.keys(columns))), make("tbody", {}, ...rows));
}

/** The place's line of the summary, in words. */
function figuresInWords(place, data) {
  const { rate, probability } = figuresOf(place);
  const often = rate ? ` a year, or one in ${Math.round(1 / rate).toLocaleString("en")} years` : " a year";
  const figures = [
    Number.isFinite(probability) && `${data.window} ${shown(100 * probability)}%`,
    Number.isFinite(rate) && shown(rate) + often,
  ].filter(Boolean);
  const size = data.figuresAbove ? `M ≥ ${data.figuresAbove}` : "Any magnitude";
  return figures.length ? `${size} on any part of it${ofBranch(branch.value)}: ${figures.join("; ")}.` : "";
}

function showPlace(place, isTheSame, data, coloured, drawRupture) {
  if (!place) {
    drawRupture([], false);
    byId("map-place").replaceChildren(make("p", { class: "note" }, "Click a fault, or find one by name."));
    byId("map-table").replaceChildren();
    return;
  }
  if (!isTheSame) fillPanel(place, data, drawRupture);
  byId("map-figures").textContent = figuresInWords(place, data);
  byId("map-table").replaceChildren(segmentTable(place, data, coloured));
}

function fillPanel(place, data, drawRupture) {
  const parts = [make("h3", {}, place.name), make("p", { id: "map-figures" })];
  const area = `${Math.round(place.drawn.reduce((sum, one) => sum + one.area, 0)).toLocaleString("en")} km²`;
  const undrawn = place.segments.length - place.drawn.length;
  const notes = [
    place.fault === place.name ? `${area}.` : `${area}, in ${place.fault}.`,
    undrawn ? `Of its segments, ${undrawn} cannot be drawn or listed, for want of a trace.` : "",
    place.drawn.some((one) => one.present < 0.9999)
      ? "Some branches lack part of it. They count as zero in its rates, but not in its slip rates."
      : "",
  ];
  parts.push(make("p", { class: "note" }, notes.join(" ")));
  const curves = [
    place.modelled && { ...place.modelled, name: "Modelled", colour: "#0072b2", dashes: "none" },
    place.target && { ...place.target, name: place.targetName, colour: "#1a1a1a", dashes: "5 4" },
  ].filter(Boolean);
  if (curves.length) {
    const heading = `Earthquakes a year that start on it, above each magnitude${ofBranch(data.branch)}`;
    parts.push(make("h4", {}, heading), magnitudeChart(curves));
  }
  drawRupture([], false);
  if (place.ruptures.length) parts.push(...ruptureList(place, data, drawRupture));
  else parts.push(make("p", { class: "missing" }, "No rupture on it has a rate."));
  byId("map-place").replaceChildren(...parts);
}

if (byId("map")) startMap(showPlace);
