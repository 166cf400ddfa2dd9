// The ways to colour the map, and their legend.

const NO_VALUE = "#c9ced3";
const RISING = ["#f1d313", "#a0da39", "#4ac16d", "#1fa187", "#277f8e", "#365c8d", "#46327e", "#440154"];
const DIVERGING = ["#1d4f9c", "#5b9bd5", "#bdb8a8", "#e8804f", "#a3121f"];

/** A curve has the rate above each tenth of a magnitude, from `first` on. */
function rateAbove(curve, magnitude) {
  return curve ? (curve.above[Math.max(Math.round(magnitude * 10) - curve.first, 0)] ?? 0) : 0;
}

/** A place's rate and probability, on the branch in the menu. */
function figuresOf(place) {
  const [, rate, probability] = place.figures.find(([name]) => name === branch.value) ?? [];
  return { rate, probability };
}

function blend(colours, share) {
  const place = Math.min(Math.max(share, 0), 1) * (colours.length - 1);
  const low = Math.min(Math.floor(place), colours.length - 2);
  const channel = (colour, at) => parseInt(colour.slice(at, at + 2), 16);
  const mixed = (at) => channel(colours[low], at) * (low + 1 - place) + channel(colours[low + 1], at) * (place - low);
  return `rgb(${[1, 3, 5].map((at) => Math.round(mixed(at))).join(", ")})`;
}

// A scale has colours, ticks, and `share`, which puts a value between 0 and 1, or gives NaN if it has no place.
function logScale(values) {
  const logs = values.filter((value) => value > 0).map(Math.log10);
  const high = logs.reduce((a, b) => Math.max(a, b), logs[0] ?? 0);
  const low = Math.min(Math.max(logs.reduce((a, b) => Math.min(a, b), high), high - 4), high - 0.5);
  const steps = high - low > 2.5 ? [1] : high - low > 1.5 ? [1, 3] : [1, 2, 5];
  const ticks = [];
  for (let power = Math.floor(low); power <= high; power++) ticks.push(...steps.map((step) => step * 10 ** power));
  return { colours: RISING, ticks, share: (value) => (value > 0 ? (Math.log10(value) - low) / (high - low) : NaN) };
}
const GAIN_SCALE = { colours: DIVERGING, ticks: [0.25, 0.5, 1, 2, 4], share: (gain) => Math.log2(gain) / 4 + 0.5 };
const MISFIT_SCALE = { colours: DIVERGING, ticks: [-3, -2, -1, 0, 1, 2, 3], share: (sigmas) => sigmas / 6 + 0.5 };

/** The ways to colour the map. Each has a value for a segment, perhaps above one of its `magnitudes`. */
function colourings(data, segments) {
  const curves = segments.map((segment) => segment.rates).filter(Boolean);
  const tenths = new Set(curves.flatMap((curve) => curve.above.map((_, place) => curve.first + place)));
  const thresholds = [...new Set(segments.flatMap((segment) => Object.keys(segment.chances)))].map(Number);
  const rising = (a, b) => a - b;
  const ways = {
    rate: {
      name: "Rate",
      label: "Rate of earthquakes that break each segment (per year)",
      magnitudes: [0, ...[...tenths].sort(rising).slice(1).map((tenth) => tenth / 10)],
      value: (segment, magnitude) => rateAbove(segment.rates, magnitude),
    },
    probability: data.window && {
      name: "Probability",
      label: `${data.window} (%)`,
      magnitudes: thresholds.sort(rising),
      value: (segment, magnitude) => 100 * segment.chances[magnitude]?.[0],
    },
    gain: data.window && {
      name: "Gain",
      label: `Gain: ${data.window} over the Poisson one`,
      magnitudes: thresholds,
      value: (segment, magnitude) => segment.chances[magnitude]?.[0] / segment.chances[magnitude]?.[1],
      scale: GAIN_SCALE,
    },
    fault: data.window && {
      name: "Probability of each mapped fault",
      label: `${data.window} of each mapped fault${data.figuresAbove ? `, M ≥ ${data.figuresAbove}` : ""} (%)`,
      value: (segment) => 100 * (figuresOf(segment.place).probability ?? NaN),
      followsTheMenu: true,
    },
    stated: { name: "Slip rate, as stated", label: "Stated or drawn slip rate (mm/yr)", value: (segment) => segment.stated },
    modelled: { name: "Slip rate, as modelled", label: "Modelled slip rate (mm/yr)", value: (segment) => segment.modelled },
    misfit: {
      name: "Misfit",
      label: "Misfit in slip rate: data less model (sigmas)",
      value: (segment) => segment.misfit,
      scale: MISFIT_SCALE,
    },
  };
  return Object.fromEntries(Object.entries(ways).filter(([, way]) => way));
}

function magnitudeOptions(magnitudes, wanted) {
  const option = (one) => new Option(one ? `${one} and above` : "Any", one, false, one === wanted);
  return magnitudes.map(option);
}

function drawLegend(label, scale) {
  const at = (share) => 16 + 420 * share;
  const bar = Array.from({ length: 70 }, (_, step) =>
    make("svg:rect", { x: at(step / 70), y: 2, width: 6.5, height: 12, fill: blend(scale.colours, (step + 0.5) / 70) })
  );
  const ticks = scale.ticks
    .filter((tick) => scale.share(tick) > -1e-6 && scale.share(tick) < 1 + 1e-6)
    .map((tick) => make("svg:text", { x: at(scale.share(tick)), y: 29, "text-anchor": "middle" }, shown(tick)));
  byId("map-coloured").textContent = label;
  byId("map-scale-bar").replaceChildren(
    make("svg:rect", { x: 476, y: 2, width: 24, height: 12, fill: NO_VALUE }),
    make("svg:text", { x: 488, y: 29, "text-anchor": "middle" }, "none"),
    ...bar,
    ...ticks
  );
}

/** Colour the map as the address says. Each segment gets its `value`; the legend's words are returned. */
function paint(data, segments, ways) {
  const [colour, magnitude] = [byId("map-colour"), byId("map-magnitude")];
  setMenu(colour, address.get("colour"));
  const way = ways[colour.value];
  magnitude.parentElement.hidden = !way.magnitudes;
  magnitude.replaceChildren(...magnitudeOptions(way.magnitudes ?? [], Number(address.get("magnitude") ?? data.threshold)));
  const least = Number(magnitude.value);
  for (const segment of segments) segment.value = way.value(segment, least);
  const scale = way.scale ?? logScale(segments.map((segment) => segment.value));
  for (const segment of segments) {
    const share = scale.share(segment.value);
    segment.path.setAttribute("stroke", Number.isNaN(share) ? NO_VALUE : blend(scale.colours, share));
  }
  const size = way.magnitudes ? (least ? `, M ≥ ${least}` : ", any magnitude") : "";
  const label = way.label + size + ofBranch(way.followsTheMenu ? branch.value : data.branch);
  drawLegend(label, scale);
  return label;
}

function startColouring(data, segments) {
  const ways = colourings(data, segments);
  byId("map-colour").append(...Object.entries(ways).map(([key, way]) => new Option(way.name, key)));
  for (const name of ["colour", "magnitude"]) {
    byId(`map-${name}`).addEventListener("change", (event) => address.choose({ [name]: event.target.value }));
  }
  return () => paint(data, segments, ways);
}
