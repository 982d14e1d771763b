// One map's frame, view, pointer and tooltip. paint.js and gpu.js are joined on above this file.
//
// Given layers, it paints them, and sends "picked" (a region's id) and "placed" (x and y).
// Given a screen in their place, pydeck lies over it. It then sends "measured" whenever its size
// or theme is not that screen's, and "reset" for the button that returns to the opening view.

const MAPS = new WeakMap();
const DRAG_PIXELS = 4, LINE_PIXELS = 10, MOST_ZOOM = 200, LEAST_ZOOM = 0.05;
const SETTLE_MS = 200; // after a change of size, before it is sent
const APART_MS = 40, RETRY_MS = 2000;

// Of the maps that report in one moment, Streamlit runs only the first again. So they take turns.
function inTurn(report) {
  const pause = () => new Promise((resolve) => setTimeout(resolve, APART_MS));
  window.zicoreTurn = Promise.resolve(window.zicoreTurn).then(report).then(pause, pause);
}

class CanvasMap {
  constructor(frame) {
    this.frame = frame;
    this.canvas = frame.querySelector("canvas");
    this.tip = frame.querySelector(".map-tip");
    // This keeps the canvas on the processor, which is much faster than an emulated GPU.
    this.pen = this.canvas.getContext("2d", { willReadFrequently: true });
    this.images = new Map();
    this.observer = new ResizeObserver(() => this.redraw());
    this.foundGpu = () => this.scene.seeks_gpu && this.measure(true);
    this.listen();
  }

  show(data, send, keep) {
    if (`${data.box}` !== `${this.scene?.box}`) this.moved = null;
    const layers = [data.below, data.layers, data.above].flatMap((each) => each ?? []);
    const withShapes = (layer) => ({ ...layer, shapes: layer.paths?.map((path) => new Path2D(path)) });
    this.scene = { ...data, layers: layers.map(withShapes) };
    Object.assign(this, { send, keep });
    this.frame.dataset.renderer = data.screen ? "pydeck" : "canvas";
    this.frame.style.height = data.height;
    this.frame.querySelector(".credit").hidden = !data.tiles;
    this.canvas.ariaLabel = data.alt;
    this.observer.observe(this.frame);
    this.redraw();
  }

  // The scene's box fitted to the frame, unless the visitor has moved it.
  get view() {
    const { clientWidth: width, clientHeight: height } = this.frame;
    const [left, top, right, bottom] = this.scene.box;
    const fitted = Math.min(width / (right - left), height / (bottom - top));
    const { x = (left + right) / 2, y = (top + bottom) / 2, zoom = 1 } = this.moved ?? {};
    return { x, y, zoom, fitted, scale: fitted * zoom, width, height, density: devicePixelRatio };
  }

  get theme() {
    const { color: ink, backgroundColor: paper, fontFamily: font } = getComputedStyle(this.frame);
    return { ink, paper, font, isDark: paper.match(/\d+/g)[1] < 128 && ink.match(/\d+/g)[1] > 128 };
  }

  measure(hasGpu = false) {
    const { offsetWidth: width, offsetHeight: height } = this.frame, known = this.scene.screen ?? {};
    if (!width) return; // in a closed tab, or gone from the page
    const { isDark } = this.theme;
    const isKnown = width === known.width && height === known.height && isDark === known.is_dark;
    if (isKnown) return;
    inTurn(() => this.keep("measured", { width, height, is_dark: isDark, has_gpu: hasGpu, at: Date.now() }));
    this.settling = setTimeout(() => this.measure(hasGpu), RETRY_MS); // until new data comes
  }

  redraw() {
    delete this.frame.dataset.painted;
    cancelAnimationFrame(this.waiting);
    clearTimeout(this.settling);
    if (this.scene.screen) {
      this.settling = setTimeout(() => this.measure(), this.scene.screen.width ? SETTLE_MS : 0);
      return;
    }
    this.waiting = requestAnimationFrame(() => {
      const { pen, view, canvas } = this;
      if (!view.width) return; // in a closed tab
      canvas.width = Math.round(view.width * view.density);
      canvas.height = Math.round(view.height * view.density);
      paint({ pen, view, ...this.theme, loaded: (address) => this.loaded(address) }, this.scene);
      this.frame.dataset.painted = "";
      if (this.scene.seeks_gpu) ifGpu(this.foundGpu);
    });
  }

  // The image if it has arrived. Otherwise the map is painted again when it does.
  loaded(address) {
    if (!this.images.has(address)) {
      if (this.images.size > 200) this.images.delete(this.images.keys().next().value);
      const onload = () => this.redraw();
      this.images.set(address, Object.assign(new Image(), { onload, src: address }));
    }
    const image = this.images.get(address);
    return image.complete && image.naturalWidth ? image : null;
  }

  // Zoom about a pixel, by default the middle one, which then stays where it is.
  zoomBy(factor, left = this.view.width / 2, top = this.view.height / 2) {
    const view = this.view, [x, y] = toScene(view, left, top);
    const zoom = Math.min(Math.max(view.zoom * factor, LEAST_ZOOM), MOST_ZOOM);
    const kept = view.zoom / zoom;
    this.moveTo({ x: x + (view.x - x) * kept, y: y + (view.y - y) * kept, zoom });
  }

  moveTo(place) {
    this.moved = place;
    this.tip.hidden = true;
    this.redraw();
  }

  // The top region or line under the pointer.
  regionAt({ offsetX, offsetY }) {
    const { pen, view } = this, [x, y] = toScene(view, offsetX, offsetY);
    pen.resetTransform();
    pen.lineWidth = LINE_PIXELS / view.scale;
    for (const layer of this.scene.layers.filter((each) => each.tips?.length).reverse()) {
      const row = layer.shapes.findLastIndex((shape) =>
        layer.kind === "lines" ? pen.isPointInStroke(shape, x, y) : pen.isPointInPath(shape, x, y, "evenodd"));
      if (row >= 0) return { tip: layer.tips[row], id: layer.ids?.[row] };
    }
    return null;
  }

  hover(event) {
    const region = this.regionAt(event), { tip, view } = this;
    const usual = this.scene.places ? "crosshair" : "grab";
    this.canvas.style.cursor = this.scene.picks && region?.id !== undefined ? "pointer" : usual;
    tip.hidden = !region;
    if (!region) return;
    tip.textContent = region.tip; // never markup: it holds users' text
    const beside = (at, size, room) => Math.max(at + 14 + size < room ? at + 14 : at - 10 - size, 0);
    tip.style.left = `${beside(event.offsetX, tip.offsetWidth, view.width)}px`;
    tip.style.top = `${beside(event.offsetY, tip.offsetHeight, view.height)}px`;
  }

  listen() {
    const { canvas, frame } = this;
    let press = null;
    canvas.onpointerdown = (event) => {
      if (event.button) return;
      press = { left: event.clientX, top: event.clientY, view: this.view, dragged: false };
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = (event) => {
      if (!press) return this.hover(event);
      const across = event.clientX - press.left, down = event.clientY - press.top;
      const { x, y, zoom, scale } = press.view;
      press.dragged ||= Math.hypot(across, down) > DRAG_PIXELS;
      if (press.dragged) this.moveTo({ x: x - across / scale, y: y - down / scale, zoom });
    };
    canvas.onpointerup = (event) => {
      if (press && !press.dragged) {
        const id = this.scene.picks ? this.regionAt(event)?.id : undefined;
        if (id !== undefined) this.send("picked", id);
        if (this.scene.places) this.send("placed", toScene(this.view, event.offsetX, event.offsetY));
      }
      press = null;
    };
    canvas.onpointercancel = () => (press = null);
    canvas.onpointerleave = () => (this.tip.hidden = true);
    canvas.ondblclick = (event) => this.zoomBy(2, event.offsetX, event.offsetY);
    canvas.onwheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return; // the wheel alone scrolls the page
      event.preventDefault();
      this.zoomBy(2 ** (-event.deltaY / 200), event.offsetX, event.offsetY);
    };
    frame.querySelector("[name=in]").onclick = () => this.zoomBy(2);
    frame.querySelector("[name=out]").onclick = () => this.zoomBy(0.5);
    frame.querySelector("[name=fit]").onclick = () => (this.scene.screen ? this.send("reset", true) : this.moveTo(null));
    frame.ontransitionend = () => this.redraw(); // the theme has changed: see map.css
    // Over pydeck too, the wheel alone scrolls the page.
    const holdWheel = (event) => event.ctrlKey || event.metaKey || event.stopPropagation();
    frame.getRootNode().host?.closest("[class*=st-key-frame_of_]")?.addEventListener("wheel", holdWheel, true);
  }
}

export default function ({ data, parentElement, setTriggerValue, setStateValue }) {
  const frame = parentElement.querySelector(".zicore-map");
  if (!MAPS.has(frame)) MAPS.set(frame, new CanvasMap(frame));
  MAPS.get(frame).show(data, setTriggerValue, setStateValue);
  return () => MAPS.get(frame).observer.disconnect();
}
