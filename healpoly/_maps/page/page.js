// Draws the tiles that follow this script in the page. `page.py` makes them, and SETTINGS.

const { measures, categories, tileSets, lastZoom, basemap } = SETTINGS;
const FINE_OUTLINES_FROM = 4;
const SHORES_UP_TO = 12; // they are about a kilometre off, and would mislead among streets
const SEA = "#eef4f8";

// A notebook's frame has no address of its own.
const hasAddress = location.protocol !== "about:";
const byId = (id) => document.getElementById(id);
const addressed = () => new URLSearchParams(location.hash.slice(1));

/** Text goes in as text, so no name in the data can become markup. */
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Gives the bytes of a tile or of outlines, or none. The map starts while a large page is still being read. */
async function unpacked(id) {
  while (document.readyState === "loading" && !byId(id)?.nextSibling) {
    await new Promise((resume) => setTimeout(resume, 30));
  }
  if (!byId(id)) return new Response();
  const bytes = Uint8Array.from(atob(byId(id).text), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

maplibregl.addProtocol("page", async ({ url }) => {
  // At the last zoom, the cells of their own level are those of the first set.
  const id = url.slice("page://".length).replace(`own/${lastZoom}/`, `0/${lastZoom}/`);
  return { data: await (await unpacked(id)).arrayBuffer() };
});

const map = new maplibregl.Map({
  container: "view",
  style: {
    version: 8,
    sources: {},
    layers: [{ id: "sea", type: "background", paint: { "background-color": SEA } }],
  },
  bounds: SETTINGS.bounds,
  fitBoundsOptions: { padding: 20 },
  hash: hasAddress && "view",
  attributionControl: { customAttribution: SETTINGS.credit },
  dragRotate: false,
  maxPitch: 0,
});
globalThis.map = map;
map.touchZoomRotate.disableRotation();
map.keyboard.disableRotation();
map.addControl(new maplibregl.NavigationControl({ showCompass: false }));
if (SETTINGS.isEarth) map.addControl(new maplibregl.ScaleControl(), "bottom-right");

// The choices of column and categories

const isFirst = ({ name }) => name === SETTINGS.firstColumn;
const columnChoice = { name: "Column", options: measures };
columnChoice.start = measures.findIndex(({ columns }) => columns.some(isFirst));
const wide = categories.find(({ isWide }) => isWide);
if (wide) {
  const { category } = measures[columnChoice.start].columns.find(isFirst);
  wide.start = Math.max(
    wide.options.findIndex(({ value }) => value === category),
    0,
  );
}
const choices = [columnChoice, ...categories];
const chosen = (choice) => choice.options[choice.input.value];
const keyOf = (choice) => (choice === columnChoice ? "column" : `by.${choice.name}`);

function addChoice(choice) {
  const { name, options } = choice;
  choice.input = choice.isPeriod
    ? element("input", { type: "range", max: options.length - 1 })
    : element("select", {}, ...options.map(({ text }, place) => new Option(text, place)));
  choice.caption = element("span", {}, name);
  choice.input.addEventListener("input", drawCells);
  byId("choices").append(element("label", { hidden: options.length < 2 }, choice.caption, choice.input));
}

function chooseAsAddressed() {
  for (const choice of choices) {
    const place = choice.options.findIndex(({ text }) => text === addressed().get(keyOf(choice)));
    choice.input.value = place < 0 ? (choice.start ?? 0) : place;
  }
}

function showChoices() {
  const parts = addressed();
  for (const choice of choices) {
    // Values that cannot be combined have no total over the categories.
    const all = choice.options[0].isAll && choice.input.options[0];
    if (all) all.disabled = chosen(columnChoice).atOwnLevel;
    if (all?.disabled && all.selected) choice.input.value = 1;
    if (choice === wide) choice.input.disabled = !chosen(columnChoice).columns[0].category;
    if (choice.isPeriod) {
      choice.caption.textContent = `${choice.name}: ${chosen(choice).text}`;
      choice.input.ariaValueText = chosen(choice).text;
    }
    parts.set(keyOf(choice), chosen(choice).text);
  }
  if (hasAddress) history.replaceState(null, "", `#${String(parts).replaceAll("%2F", "/")}`);
}

/** A wide table has a column for each category. Where a measure lacks one, no cell has a value. */
function columnOf({ columns }) {
  return columns.find(({ category }) => !category || category === chosen(wide).value)?.name ?? "";
}

// The cells

function colourOf(measure) {
  const name = columnOf(measure);
  if (name === "cell") return measure.classes[0].colour;
  if (measure.classes) {
    const cases = measure.classes.flatMap(({ value, colour }) => [["==", ["get", name], value], colour]);
    return ["case", ...cases, ["has", name], SETTINGS.otherColour, SETTINGS.missingColour];
  }
  // A token has a letter for each level, and so tells its cell's area.
  const km2 = ["/", SETTINGS.km2OfLevel0, ["^", 4, ["-", ["length", ["get", "cell"]], SETTINGS.baseLetters]]];
  const value = ["/", ["to-number", ["get", name]], measure.perKm2 ? km2 : 1];
  const [low, high] = measure.range.map(measure.isLogarithmic ? Math.log : Number);
  const last = measure.colours.length - 1;
  const stops = measure.colours.flatMap((colour, place) => [low + ((high - low) * place) / last, colour]);
  const ramp = ["interpolate", ["linear"], measure.isLogarithmic ? ["ln", value] : value, ...stops];
  const below = ["<", value, measure.range[0] - 1e-9 * Math.abs(measure.range[0])];
  return ["case", ["!", ["has", name]], SETTINGS.missingColour, below, measure.colourBelow, ramp];
}

function showLegend(measure) {
  const rows = measure.key.map(({ text, colour }) =>
    element("div", { className: "class", style: `--colour: ${colour}` }, text),
  );
  if (measure.ticks) {
    const ticks = measure.ticks.map(({ text, place }) =>
      element("span", { style: `left: ${100 * place}%` }, text),
    );
    const style = `background: linear-gradient(to right, ${measure.colours})`;
    rows.unshift(element("div", { className: "ramp", style }, ...ticks));
  }
  byId("legend").replaceChildren(element("figcaption", {}, measure.label), ...rows);
}

function drawCells() {
  showChoices();
  const measure = chosen(columnChoice);
  const kept = categories.filter((each) => !each.isWide && !chosen(each).isAll);
  const by = JSON.stringify(kept.map(({ name }) => name));
  const combined = String(tileSets.findIndex((names) => JSON.stringify(names) === by));
  const filter = ["all", ...kept.map((each) => ["==", ["get", each.name], chosen(each).value])];
  const colour = colourOf(measure);
  const common = { type: "fill", "source-layer": "cells", filter };
  const paint = { "fill-color": colour, "fill-outline-color": colour, "fill-opacity": cellOpacity() };
  const cells = { ...common, id: "cells", source: measure.atOwnLevel ? "own" : combined, paint };
  const layers = [
    cells,
    {
      ...common,
      id: "pointed",
      source: cells.source,
      type: "line",
      filter: false,
      paint: { "line-width": 2 },
    },
  ];
  if (measure.atOwnLevel && SETTINGS.firstOwnZoom > 0) {
    const pale = { "fill-color": "#777", "fill-opacity": 0.35 };
    layers.push({ ...common, id: "where", source: combined, maxzoom: SETTINGS.firstOwnZoom, paint: pale });
  }
  for (const id of ["cells", "pointed", "where"]) if (map.getLayer(id)) map.removeLayer(id);
  for (const layer of layers) map.addLayer(layer, "shores");
  showLegend(measure);
  showLevel();
  map.once("idle", () => pointAt(pointer));
}

let failure = "";

function showLevel() {
  const { atOwnLevel, text } = chosen(columnChoice);
  const zoom = atOwnLevel ? lastZoom : Math.min(Math.max(Math.floor(map.getZoom()), 0), lastZoom);
  const isTooFar = atOwnLevel && Math.max(map.getZoom(), 0) < SETTINGS.firstOwnZoom;
  byId("level").textContent = SETTINGS.levels[zoom];
  byId("notice").textContent = isTooFar
    ? `Zoom in to see ${text}: it cannot be combined in larger cells.`
    : failure;
}

// What is pointed at

let pointer;

function valueText(value, { isTime, classes } = {}) {
  if (value === undefined) return "no value";
  const named = classes?.find((each) => each.value === value);
  if (named) return named.text;
  if (isTime) return new Date(Math.round(value * 864e5)).toISOString().replace(/(T00:00:00)?\.000Z/, "");
  if (typeof value !== "number") return String(value);
  if (value && Math.abs(value) < 1e-4) return value.toExponential(3);
  const digits = Math.abs(value) >= 1e5 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 6 };
  return value.toLocaleString("en", digits);
}

function pointAt(point) {
  pointer = point;
  const at = (reach) => {
    const box = [point.sub({ x: reach, y: reach }), point.add({ x: reach, y: reach })];
    return map.queryRenderedFeatures(reach ? box : point, { layers: ["cells"] })[0];
  };
  const values = point && (at(0) ?? at(4))?.properties;
  map.setFilter("pointed", values ? ["==", ["get", "cell"], values.cell] : false);
  if (!values) return byId("pointed").replaceChildren();
  const level = values.cell.length - SETTINGS.baseLetters;
  const hasOwnLevel = chosen(columnChoice).atOwnLevel;
  const shown = measures.filter((each) => columnOf(each) in values || hasOwnLevel || !each.atOwnLevel);
  const rows = [
    ...categories.map((each) => [each.name, chosen(each).text]),
    ...shown
      .filter((each) => columnOf(each) !== "cell")
      // Among a raster's many shares, the zeros would crowd out the rest.
      .filter((each) => shown.length < 12 || values[columnOf(each)] !== 0 || each === chosen(columnChoice))
      .map((each) => [each.text, `${valueText(values[columnOf(each)], each)} ${each.unit}`.trim()]),
    ["cell", values.cell],
    ["area", SETTINGS.areas[level]],
  ];
  byId("pointed").replaceChildren(
    ...rows.flatMap(([name, text]) => [element("dt", {}, name), element("dd", {}, text)]),
  );
}

function pointWithKeyboard() {
  if (map.getCanvas().matches(":focus-visible")) pointAt(map.project(map.getCenter()));
}

// Land, borders and towns

const nothing = { type: "FeatureCollection", features: [] };
const outlines = {}; // by detail
let outlined; // the detail and the box that the map has
let towns;
let townMarkers = [];

function addOutlineLayers() {
  map.addSource("outlines", { type: "geojson", data: nothing, maxzoom: 10 });
  map.addSource("outline", {
    type: "geojson",
    data: { type: "MultiLineString", coordinates: SETTINGS.outline },
  });
  const add = (id, type, paint, more) =>
    map.addLayer({ id, type, paint, source: "outlines", filter: ["==", ["get", "part"], id], ...more });
  add("land", "fill", { "fill-color": "#e4e4e0" });
  add("lakes", "fill", { "fill-color": SEA });
  add("shores", "line", { "line-color": "#555", "line-width": 0.6 }, { maxzoom: SHORES_UP_TO });
  add("borders", "line", { "line-color": "#777", "line-width": 0.8 }, { maxzoom: SHORES_UP_TO });
  map.addLayer({ id: "outline", type: "line", source: "outline", paint: { "line-width": 1.5 } });
}

/** Each line is stored as steps east and north. It is pressed into the box, whose sides are no shore. */
function featuresOf(part, steps, [west, south, east, north]) {
  const points = [];
  const stretches = [[]];
  let sides = 0; // a bit for each side of the box that the last point lies on
  let sidesBefore = 0;
  for (let place = 0, x = 0, y = 0; place < steps.length; place += 2) {
    x += steps[place];
    y += steps[place + 1];
    const lon = Math.min(Math.max(x / SETTINGS.stepsPerDegree, west), east);
    const lat = Math.min(Math.max(y / SETTINGS.stepsPerDegree, south), north);
    const own = (lon === west) | ((lat === south) << 1) | ((lon === east) << 2) | ((lat === north) << 3);
    // Of three points along one side, the second adds nothing.
    if (own & sides & sidesBefore) points.pop();
    else sidesBefore = sides;
    points.push([lon, lat]);
    if (own && sides && stretches.at(-1).length < 2) stretches.pop();
    if (own && sides) stretches.push([]);
    stretches.at(-1).push(points.at(-1));
    sides = own;
  }
  const feature = (part, type, coordinates) => ({
    type: "Feature",
    properties: { part },
    geometry: { type, coordinates },
  });
  const lines = stretches.filter(({ length }) => length > 1);
  const edges = feature(part === "borders" ? part : "shores", "MultiLineString", lines);
  const areas = part !== "borders" && points.length > 3 ? [feature(part, "Polygon", [points])] : [];
  return lines.length ? [...areas, edges] : areas;
}

/** The fine outlines of the whole world would take MapLibre seconds, so it gets those round the view. */
async function drawOutlines() {
  const detail = map.getZoom() < FINE_OUTLINES_FROM ? "coarse" : "fine";
  const turns = 360 * Math.round(map.getCenter().lng / 360);
  const [[west, south], [east, north]] = map.getBounds().toArray();
  const boxRound = (margin) => {
    const [left, right] = [west - turns - margin, east - turns + margin];
    const isWhole = left < -180 || right > 180;
    return [isWhole ? -180 : left, Math.max(south - margin, -90), isWhole ? 180 : right, north + margin];
  };
  const isHeld = (side, place) => (place < 2 ? outlined.box[place] <= side : side <= outlined.box[place]);
  if (!SETTINGS.isEarth || (outlined?.detail === detail && boxRound(1).every(isHeld))) return;
  outlined = { detail, box: boxRound(detail === "fine" ? east - west + 5 : 360) };
  const started = outlined;
  outlines[detail] ??= unpacked(detail).then((found) => found.json());
  const parts = Object.entries(await outlines[detail]);
  if (started !== outlined) return;
  const features = parts.flatMap(([part, lines]) =>
    lines.flatMap((steps) => featuresOf(part, steps, outlined.box)),
  );
  map.getSource("outlines").setData({ ...nothing, features });
}

/** Names the largest towns that have room round them. As markers, they need no font from a server. */
async function drawTowns() {
  if (!SETTINGS.isEarth) return;
  towns ??= unpacked("towns").then((found) => found.json());
  const { name, lon, lat } = await towns;
  for (const marker of townMarkers) marker.remove();
  townMarkers = [];
  const bounds = map.getBounds();
  const taken = [];
  for (let town = 0; town < name.length && taken.length < 15 && map.getZoom() >= 3 && !hasStreets; town++) {
    const place = [lon[town] + 360 * Math.round((map.getCenter().lng - lon[town]) / 360), lat[town]];
    const point = bounds.contains(place) && map.project(place);
    if (!point || taken.some(({ x, y }) => Math.abs(x - point.x) < 150 && Math.abs(y - point.y) < 70))
      continue;
    taken.push(point);
    const label = element("div", { className: "town" }, `• ${name[town]}`);
    townMarkers.push(
      new maplibregl.Marker({ element: label, anchor: "left", offset: [-3, 0] }).setLngLat(place).addTo(map),
    );
  }
}

// The street map: the only thing that the page ever fetches

const STREETS_FAILED = "The street map could not be loaded.";
const streetLayers = [];
let hasStreets = false; // true once a tile has come
const cellOpacity = () => (hasStreets ? 0.6 : 0.92);
const wantsStreets = () => byId("streets").ariaPressed === "true";

async function streetStyle() {
  if (!basemap.url.includes("{z}")) return (await fetch(basemap.url)).json();
  return {
    sources: { tiles: { type: "raster", tiles: [basemap.url], tileSize: 256, maxzoom: 19 } },
    layers: [{ id: "tiles", type: "raster", source: "tiles" }],
  };
}

async function switchStreets() {
  byId("streets").ariaPressed = String(!wantsStreets());
  for (const id of streetLayers.splice(0)) if (map.getLayer(id)) map.removeLayer(id);
  for (const id of Object.keys(map.getStyle().sources)) if (id.startsWith("street-")) map.removeSource(id);
  showStreets(false, "");
  if (!wantsStreets()) return;
  try {
    const { sources, layers, glyphs, sprite } = await streetStyle();
    if (!wantsStreets() || streetLayers.length) return;
    if (glyphs) map.setGlyphs(glyphs);
    if (sprite) map.setSprite(sprite);
    for (const [id, source] of Object.entries(sources)) {
      // A source that is described at an address brings its credit from there.
      map.addSource(`street-${id}`, source.url ? source : { attribution: basemap.credit, ...source });
    }
    for (const layer of layers) {
      streetLayers.push(`street-${layer.id}`);
      const source = layer.source && { source: `street-${layer.source}` };
      map.addLayer({ ...layer, ...source, id: streetLayers.at(-1) }, "cells");
    }
    await new Promise((resume) => map.once("idle", resume));
  } catch (error) {
    console.warn(error);
  }
  sayIfStreetsFailed();
}

function sayIfStreetsFailed() {
  if (wantsStreets() && !hasStreets) showStreets(false, STREETS_FAILED);
}

/** Our own shores and towns give way to the street map's. */
function showStreets(areThere, trouble) {
  [hasStreets, failure] = [areThere, trouble];
  for (const id of ["shores", "borders"])
    map.setLayoutProperty(id, "visibility", areThere ? "none" : "visible");
  map.setPaintProperty("cells", "fill-opacity", cellOpacity());
  showLevel();
  drawTowns();
}

map.on("sourcedata", ({ sourceId, tile }) => {
  const isOfStreets = sourceId.startsWith("street-") && wantsStreets();
  if (isOfStreets && tile?.state === "loaded" && !hasStreets) showStreets(true, "");
});

map.on("error", ({ sourceId, error }) => {
  if (sourceId?.startsWith("street-")) sayIfStreetsFailed();
  else console.error(error);
});

map.once("style.load", () => {
  const tiles = (set) => ({ type: "vector", tiles: [`page://${set}/{z}/{x}/{y}`], maxzoom: lastZoom });
  for (const set of tileSets.keys()) map.addSource(String(set), tiles(set));
  map.addSource("own", { ...tiles("own"), minzoom: SETTINGS.firstOwnZoom });
  addOutlineLayers();
  choices.forEach(addChoice);
  const drawAsAddressed = () => {
    chooseAsAddressed();
    drawCells();
  };
  const drawPlaces = () => Promise.all([drawOutlines(), drawTowns()]);
  drawAsAddressed();
  drawPlaces();
  addEventListener("hashchange", drawAsAddressed);
  map.on("moveend", drawPlaces);
  map.on("zoom", showLevel);
  map.on("moveend", () => map.once("idle", pointWithKeyboard));
  map.getCanvas().addEventListener("focus", pointWithKeyboard);
  for (const event of ["mousemove", "click"]) map.on(event, ({ point }) => pointAt(point));
  for (const event of ["mouseout", "movestart"]) map.on(event, () => pointAt(undefined));
  byId("streets").hidden = !basemap;
  byId("streets").addEventListener("click", switchStreets);
  if (basemap?.isOn) switchStreets();
});
