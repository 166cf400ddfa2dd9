// The part of the map that is in sight: panning, zooming, pointing and the names of faults.

const MOST_NAMES = 40;

function boundsOf(segments) {
  const bounds = [Infinity, Infinity, -Infinity, -Infinity];
  for (const [x, y] of segments.flatMap((segment) => segment.points.flat())) {
    bounds.splice(0, 4, Math.min(bounds[0], x), Math.min(bounds[1], y), Math.max(bounds[2], x), Math.max(bounds[3], y));
  }
  return bounds;
}

/** The part of the map that is in sight, in km east and south. It stays within `limits`, which the background fills. */
class View {
  constructor(svg, limits, isCrowded, onMove) {
    Object.assign(this, { svg, limits, isCrowded, onMove, x: 0, y: 0, kmPerPixel: 1 });
    new ResizeObserver(() => this.move(this.x, this.y)).observe(svg);
  }

  get size() {
    return [this.svg.clientWidth || 600, this.svg.clientHeight || 600];
  }

  move(x, y, kmPerPixel = this.kmPerPixel) {
    const [[width, height], [left, top, right, bottom]] = [this.size, this.limits];
    this.kmPerPixel = Math.min(Math.max(kmPerPixel, 0.005), (right - left) / width, (bottom - top) / height);
    const [across, down] = [width * this.kmPerPixel, height * this.kmPerPixel];
    this.x = Math.min(Math.max(x, left + across / 2), right - across / 2);
    this.y = Math.min(Math.max(y, top + down / 2), bottom - down / 2);
    this.svg.setAttribute("viewBox", [this.x - across / 2, this.y - down / 2, across, down].join(" "));
    byId("map-segments").setAttribute("stroke-width", this.isCrowded && this.kmPerPixel > 1 ? 2 : 4);
    const power = 10 ** Math.floor(Math.log10(across / 4));
    const km = power * [5, 2, 1].find((step) => step * power <= across / 3.999);
    byId("map-scale").style.width = `${km / this.kmPerPixel}px`;
    byId("map-scale").textContent = `${shown(km)} km`;
    this.onMove(this);
  }

  fit([left, top, right, bottom], margin) {
    const [width, height] = this.size;
    const kmPerPixel = margin * Math.max((right - left) / width, (bottom - top) / height);
    this.move((left + right) / 2, (top + bottom) / 2, kmPerPixel);
  }

  holds([left, top, right, bottom]) {
    const [across, down] = this.size.map((pixels) => (pixels * this.kmPerPixel) / 2);
    return left >= this.x - across && right <= this.x + across && top >= this.y - down && bottom <= this.y + down;
  }

  pan(rightPixels, downPixels) {
    this.move(this.x + rightPixels * this.kmPerPixel, this.y + downPixels * this.kmPerPixel);
  }

  zoom(factor, [x, y] = [this.x, this.y]) {
    const before = this.kmPerPixel;
    this.move(this.x, this.y, before / factor);
    const kept = this.kmPerPixel / before;
    this.move(x + (this.x - x) * kept, y + (this.y - y) * kept);
  }

  under(event) {
    const point = new DOMPoint(event.clientX, event.clientY).matrixTransform(this.svg.getScreenCTM().inverse());
    return [point.x, point.y];
  }
}

function nearest(segments, [x, y], withinKm) {
  let [found, least] = [undefined, withinKm];
  for (const segment of segments) {
    for (const line of segment.points) {
      for (let leg = 1; leg < line.length; leg++) {
        const [[ax, ay], [bx, by]] = [line[leg - 1], line[leg]];
        const along = ((x - ax) * (bx - ax) + (y - ay) * (by - ay)) / ((bx - ax) ** 2 + (by - ay) ** 2 || 1);
        const share = Math.min(Math.max(along, 0), 1);
        const distance = Math.hypot(ax + share * (bx - ax) - x, ay + share * (by - ay) - y);
        if (distance < least) [found, least] = [segment, distance];
      }
    }
  }
  return found;
}

/** Name as many faults as there is room for: the picked one, and then the longest. */
function drawNames(view, places, picked) {
  const [[width, height], taken, names] = [view.size, [], []];
  const inPixels = ([x, y]) => [(x - view.x) / view.kmPerPixel + width / 2, (y - view.y) / view.kmPerPixel + height / 2];
  for (const place of picked ? [picked, ...places.filter((one) => one !== picked)] : places) {
    const inSight = place.middles.map(inPixels).filter(([x, y]) => x > 0 && x < width && y > 20 && y < height - 30);
    if (!inSight.length || (names.length > 12 && place.length < 25 * view.kmPerPixel)) continue;
    const [[x, y], wide] = [inSight[Math.floor(inSight.length / 2)], 6.6 * place.name.length];
    const left = x + 7 + wide < width ? x + 7 : Math.max(x - 7 - wide, 0);
    if (taken.some((other) => left < other.right + 8 && other.left < left + wide + 8 && Math.abs(other.y - y) < 17)) continue;
    taken.push({ left, right: left + wide, y });
    const at = left > x ? { x: left } : x - 7 - wide > 0 ? { x: x - 7, "text-anchor": "end" } : { x: 0 };
    names.push(make("svg:g", {}, make("svg:circle", { cx: x, cy: y, r: 3 }), make("svg:text", { ...at, y: y - 3 }, place.name)));
    if (names.length === MOST_NAMES) break;
  }
  byId("map-names").replaceChildren(...names);
}

function pointAt(segment) {
  const value = Number.isFinite(segment?.value) ? shown(segment.value) : "none";
  byId("map-pointer").textContent = segment ? `${segment.name}: ${value}` : "";
}

function startMoving(view, segments, pick) {
  const [svg, whole] = [view.svg, () => view.fit(boundsOf(segments), 1.12)];
  const near = (event) => nearest(segments, view.under(event), 12 * view.kmPerPixel);
  let drag;
  svg.addEventListener("pointerdown", (event) => {
    drag = { x: event.clientX, y: event.clientY, moved: 0 };
    svg.setPointerCapture(event.pointerId);
  });
  svg.addEventListener("pointermove", (event) => {
    if (drag) {
      const [right, down] = [drag.x - event.clientX, drag.y - event.clientY];
      view.pan(right, down);
      drag = { x: event.clientX, y: event.clientY, moved: drag.moved + Math.hypot(right, down) };
      return;
    }
    const segment = near(event);
    pointAt(segment);
    svg.style.cursor = segment ? "pointer" : "";
  });
  svg.addEventListener("pointerup", (event) => {
    const segment = drag?.moved < 4 ? near(event) : undefined;
    drag = undefined;
    if (segment) pick(segment.place);
  });
  svg.addEventListener("pointercancel", () => (drag = undefined));
  svg.addEventListener("pointerleave", () => pointAt());
  svg.addEventListener("blur", () => pointAt());
  const central = () => nearest(segments, [view.x, view.y], Infinity);
  const onWheel = (event) => {
    // Otherwise the map would trap a reader who is only scrolling down the page.
    if (document.activeElement !== svg && !event.ctrlKey) return;
    event.preventDefault();
    view.zoom(event.deltaY < 0 ? 1.25 : 0.8, view.under(event));
  };
  svg.addEventListener("wheel", onWheel, { passive: false });
  const keys = {
    ArrowLeft: () => view.pan(-60, 0),
    ArrowRight: () => view.pan(60, 0),
    ArrowUp: () => view.pan(0, -60),
    ArrowDown: () => view.pan(0, 60),
    "+": () => view.zoom(1.6),
    "=": () => view.zoom(1.6),
    "-": () => view.zoom(1 / 1.6),
    Home: whole,
    Enter: () => pick(central().place),
  };
  svg.addEventListener("keydown", (event) => {
    if (!Object.hasOwn(keys, event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
    pointAt(central());
  });
  byId("map-in").addEventListener("click", keys["+"]);
  byId("map-out").addEventListener("click", keys["-"]);
  byId("map-whole").addEventListener("click", whole);
  return whole;
}
