// Paints a scene of charts/flat.py. A view has the centre x and y in the scene's units, the pixels
// to a unit (scale), its size in pixels and the screen's density.

const UNITS = 10000; // to a degree of longitude, as in charts/projection.py
const WORLD = 360 * UNITS;

const toScreen = (view, x, y) => [
  (x - view.x) * view.scale + view.width / 2,
  (y - view.y) * view.scale + view.height / 2,
];
const toScene = (view, left, top) => [
  view.x + (left - view.width / 2) / view.scale,
  view.y + (top - view.height / 2) / view.scale,
];

function inPixels(pen, view) {
  pen.setTransform(view.density, 0, 0, view.density, 0, 0);
}

function inUnits(pen, view) {
  inPixels(pen, view);
  pen.translate(...toScreen(view, 0, 0));
  pen.scale(view.scale, view.scale);
}

const colourOf = ({ isDark }, layer, row) => layer.palettes[+isDark][layer.steps[row] ?? 0];

function strokeAll({ pen, view }, shapes, colourAt, pixels) {
  Object.assign(pen, { lineWidth: pixels / view.scale, lineJoin: "round", lineCap: "round" });
  shapes.forEach((shape, row) => {
    pen.strokeStyle = colourAt(row);
    pen.stroke(shape);
  });
}

const PAINTERS = {
  regions(easel, layer) {
    const { pen, view } = easel, { edge, shapes } = layer;
    inUnits(pen, view);
    shapes.forEach((shape, row) => {
      pen.fillStyle = colourOf(easel, layer, row);
      pen.fill(shape, "evenodd");
    });
    if (view.scale > edge?.from) strokeAll(easel, shapes, () => edge.colour, edge.width);
  },
  lines(easel, layer) {
    inUnits(easel.pen, easel.view);
    strokeAll(easel, layer.shapes, (row) => colourOf(easel, layer, row), layer.width);
  },
  // Circles are larger on a larger map, and dots grow a little with the zoom.
  circles(easel, layer) {
    const { pen, view } = easel, [style, draw] = layer.width ? ["strokeStyle", "stroke"] : ["fillStyle", "fill"];
    const room = Math.min(Math.max(Math.min(view.width, view.height) / 430, 0.85), 1.6);
    const growth = layer.width ? 1 : Math.min(Math.max(view.zoom, 1) ** 0.4, 3);
    inPixels(pen, view);
    pen.lineWidth = layer.width;
    layer.radii.forEach((radius, row) => {
      if (!row || layer.steps[row] !== layer.steps[row - 1]) pen[style] = colourOf(easel, layer, row);
      pen.beginPath();
      pen.arc(...toScreen(view, layer.x[row], layer.y[row]), radius * room * growth, 0, 2 * Math.PI);
      pen[draw]();
    });
  },
  picture({ pen, view, loaded, isDark }, layer) {
    const image = loaded(layer.images[+isDark]), [left, top, right, bottom] = layer.box;
    inUnits(pen, view);
    pen.imageSmoothingEnabled = false;
    if (image) pen.drawImage(image, left, top, right - left, bottom - top);
    pen.imageSmoothingEnabled = true;
  },
};

function paintTiles({ pen, view, loaded }, template) {
  const z = Math.min(Math.max(Math.round(Math.log2((view.scale * WORLD) / 256)), 0), 18);
  const count = 2 ** z, side = WORLD / count;
  const tileAt = (left, top) => toScene(view, left, top).map((at) => Math.floor(at / side + count / 2));
  const [firstX, firstY] = tileAt(0, 0), [lastX, lastY] = tileAt(view.width, view.height);
  inUnits(pen, view);
  pen.globalAlpha = 0.55;
  for (let x = Math.max(firstX, 0); x <= Math.min(lastX, count - 1); x++) {
    for (let y = Math.max(firstY, 0); y <= Math.min(lastY, count - 1); y++) {
      const image = loaded(template.replace("{z}", z).replace("{x}", x).replace("{y}", y));
      if (image) pen.drawImage(image, x * side - WORLD / 2, y * side - WORLD / 2, side, side);
    }
  }
  pen.globalAlpha = 1;
}

function haloed({ pen, ink, paper }, text, left, top) {
  Object.assign(pen, { fillStyle: ink, strokeStyle: paper, lineWidth: 2.5, lineJoin: "round" });
  pen.globalAlpha = 0.75;
  pen.strokeText(text, left, top);
  pen.globalAlpha = 1;
  pen.fillText(text, left, top);
}

// The largest towns whose names keep clear of each other and of the frame.
function paintTowns(easel, towns) {
  const { pen, view } = easel, placed = [];
  const most = Math.round((view.width * view.height) / 22000);
  pen.textAlign = "center";
  for (const [x, y, name] of towns) {
    const [left, top] = toScreen(view, x, y), half = pen.measureText(name).width / 2 + 6;
    const inside = left > half && left < view.width - half - 30 && top > 12 && top < view.height - 28;
    const isClear = ([a, b]) => Math.abs(a - left) > 100 || Math.abs(b - top) > 42;
    if (placed.length < most && inside && placed.every(isClear)) {
      placed.push([left, top]);
      haloed(easel, name, left, top);
    }
  }
}

function paintRuler(easel) {
  const { pen, view, ink } = easel;
  const kmPerPixel = 40075 / WORLD / view.scale / Math.cosh((2 * Math.PI * view.y) / WORLD);
  const power = 10 ** Math.floor(Math.log10(90 * kmPerPixel));
  const km = [5, 2, 1].map((step) => step * power).find((length) => length <= 90 * kmPerPixel);
  pen.fillStyle = ink;
  pen.fillRect(10, view.height - 12, km / kmPerPixel, 1.5);
  pen.textAlign = "left";
  haloed(easel, `${km.toLocaleString("en")} km`, 15 + km / kmPerPixel, view.height - 11);
}

function paint(easel, scene) {
  const { pen, view } = easel;
  inPixels(pen, view);
  pen.clearRect(0, 0, view.width, view.height);
  if (scene.tiles) paintTiles(easel, scene.tiles);
  scene.layers.forEach((layer) => {
    pen.globalAlpha = layer.opacity;
    PAINTERS[layer.kind](easel, layer);
    pen.globalAlpha = 1;
  });
  inPixels(pen, view);
  Object.assign(pen, { font: `600 11.5px ${easel.font}`, textBaseline: "middle" });
  paintTowns(easel, scene.towns);
  paintRuler(easel);
}
