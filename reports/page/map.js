// The map: drawing, finding and picking. Users' names are only ever set as text.

const KM_PER_DEGREE = 111.195;

/** An HTML element, or an SVG one if its tag starts with "svg:". Children that are strings become text. */
function make(tag, attributes = {}, ...children) {
  const element = tag.startsWith("svg:")
    ? document.createElementNS("http://www.w3.org/2000/svg", tag.slice(4))
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

function shown(value, digits = 3) {
  if (value === undefined || value === null) return "";
  const rounded = Number(value.toPrecision(digits));
  return (rounded && Math.abs(rounded) < 0.001 ? rounded.toExponential() : String(rounded)).replace(/^-/, "−");
}

function startSearching(places, goTo) {
  const [search, list, most] = [byId("map-search"), byId("map-matches"), 8];
  const plain = (text) => text.normalize("NFD").replace(/\p{Mn}/gu, "").toLowerCase().trim();

  function matches() {
    const wanted = plain(search.value);
    const rank = (place) => (plain(place.name) === wanted ? 0 : plain(place.name).startsWith(wanted) ? 1 : 2);
    const has = (name) => plain(name).includes(wanted);
    const found = places.filter((place) => has(place.name) || place.drawn.some((segment) => has(segment.name)));
    return wanted ? found.sort((a, b) => rank(a) - rank(b)) : [];
  }

  search.addEventListener("input", () => {
    const found = matches();
    const buttons = found.slice(0, most).map((place) => {
      const button = make("button", {}, place.name);
      button.addEventListener("click", () => goTo(place));
      return button;
    });
    const rest = found.length > most ? `and ${found.length - most} more` : "";
    list.replaceChildren(...buttons, search.value.trim() && !found.length ? "No fault has that in its name." : rest);
  });
  search.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && matches().length) goTo(matches()[0]);
  });
}

/** `describe` fills the panel for a place. It is also told whether that was picked before, and is given the data, what the
 * colours show, and a function that draws a rupture's segments. */
function startMap(describe) {
  const data = JSON.parse(byId("map").dataset.map);
  const segments = Object.values(data.segments);
  const [west, south, east, north] = data.box;
  const squeeze = Math.max(Math.cos(((south + north) / 2) * (Math.PI / 180)), 0.1);
  const inKm = (flat) =>
    Array.from({ length: flat.length / 2 }, (_, n) => [
      (flat[2 * n] - (west + east) / 2) * squeeze * KM_PER_DEGREE,
      ((south + north) / 2 - flat[2 * n + 1]) * KM_PER_DEGREE,
    ]);
  const asPath = (lines) => lines.map((line) => `M${line.map(([x, y]) => `${x.toFixed(3)} ${y.toFixed(3)}`)}`).join("");
  const outline = (id, some) => byId(id).setAttribute("d", asPath(some.flatMap((segment) => segment.points)));

  for (const segment of segments) {
    segment.points = segment.lines.map(inKm);
    segment.path = byId("map-segments").appendChild(make("svg:path", { d: asPath(segment.points) }));
  }
  for (const place of data.places) {
    place.drawn = place.segments.map((number) => data.segments[number]).filter(Boolean);
    for (const segment of place.drawn) segment.place = place;
    place.length = place.drawn.reduce((sum, segment) => sum + segment.length, 0);
    place.middles = place.drawn.map(({ points: [line] }) => [0, 1].map((axis) => (line[0][axis] + line.at(-1)[axis]) / 2));
  }
  byId("map-background").setAttribute("d", asPath(data.background.map(inKm)));
  byId("map-view").classList.toggle("with-sea", data.backgroundIsLand && data.background.length > 0);

  const longestFirst = [...data.places].sort((a, b) => b.length - a.length);
  let [picked, keptView, timer] = [undefined, undefined, undefined];
  const view = new View(byId("map-view"), inKm([west, north, east, south]).flat(), segments.length > 500, (moved) => {
    pointAt();
    drawNames(moved, longestFirst, picked);
  });
  function keepView() {
    keptView = [view.x, view.y, view.kmPerPixel].map((value) => value.toPrecision(6)).join("_");
    address.keep({ view: keptView });
  }
  function pick(place) {
    keepView();
    // Two systems can each have a part of one mapped fault.
    address.choose({ place: place.name, of: data.places.some((one) => one !== place && one.name === place.name) ? place.fault : null });
  }
  const [whole, repaint] = [startMoving(view, segments, pick), startColouring(data, segments)];
  startSearching(data.places, (place) => {
    view.fit(boundsOf(place.drawn), 2.5);
    pick(place);
  });
  for (const event of ["pointerup", "wheel", "keyup", "click"]) {
    // Browsers refuse to change the address many times a second.
    byId("map").addEventListener(event, () => {
      clearTimeout(timer);
      timer = setTimeout(keepView, 150);
    }, { passive: true });
  }

  address.follow(() => {
    const [before, named] = [picked, data.places.filter((one) => one.name === (address.get("place") ?? fault.value))];
    picked = named.find((one) => one.fault === address.get("of")) ?? named[0];
    const numbers = address.get("view")?.split("_").map(Number);
    if (numbers?.length === 3 && numbers.every(Number.isFinite)) {
      if (address.get("view") !== keptView) view.move(...numbers);
    } else if (picked) view.fit(boundsOf(picked.drawn), 2.5);
    else whole();
    pointAt();
    drawNames(view, longestFirst, picked);
    outline("map-picked", picked?.drawn ?? []);
    describe(picked, picked === before, data, repaint(), (broken, mayMove) => {
      outline("map-rupture", broken);
      if (mayMove && broken.length && !view.holds(boundsOf(broken))) view.fit(boundsOf(broken), 1.3);
    });
  });
}
