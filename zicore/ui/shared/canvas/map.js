// One map's view, pointer and tooltip. paint.js is joined on above this file.

const MAPS = new WeakMap();
const DRAG_PIXELS = 4, MOST_ZOOM = 200, LEAST_ZOOM = 0.6;

class CanvasMap {
  constructor(frame) {
    this.frame = frame;
    this.canvas = frame.querySelector("canvas");
    this.tip = frame.querySelector(".map-tip");
    // This keeps the canvas on the processor, which is much faster than an emulated GPU.
    this.pen = this.canvas.getContext("2d", { willReadFrequently: true });
    this.images = new Map();
    this.observer = new ResizeObserver(() => this.redraw());
    this.listen();
  }

  show(data, pick, place) {
    const shapes = (paths) => (paths ?? []).map((path) => new Path2D(path));
    if (`${data.box}` !== `${this.scene?.box}`) this.moved = null;
    const layers = data.layers.map((layer) => ({ ...layer, shapes: shapes(layer.paths) }));
    this.scene = { ...data, land: shapes(data.land), layers };
    this.pick = data.picks ? pick : null;
    this.place = data.places ? place : null;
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

  redraw() {
    delete this.frame.dataset.painted;
    cancelAnimationFrame(this.waiting);
    this.waiting = requestAnimationFrame(() => {
      const { pen, view, canvas } = this, style = getComputedStyle(this.frame);
      if (!view.width) return; // in a closed tab
      canvas.width = Math.round(view.width * view.density);
      canvas.height = Math.round(view.height * view.density);
      const theme = { ink: style.color, paper: style.backgroundColor, font: style.fontFamily };
      paint({ pen, view, ...theme, loaded: (address) => this.loaded(address) }, this.scene);
      this.frame.dataset.painted = "";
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

  // The top region under the pointer.
  regionAt({ offsetX, offsetY }) {
    const [x, y] = toScene(this.view, offsetX, offsetY);
    this.pen.resetTransform();
    for (const layer of this.scene.layers.filter((each) => each.tips).reverse()) {
      const row = layer.shapes.findLastIndex((shape) => this.pen.isPointInPath(shape, x, y, "evenodd"));
      if (row >= 0) return { tip: layer.tips[row], id: layer.ids[row] };
    }
    return null;
  }

  hover(event) {
    const region = this.regionAt(event), { tip, view } = this;
    const usual = this.place ? "crosshair" : "grab";
    this.canvas.style.cursor = this.pick && region?.id !== undefined ? "pointer" : usual;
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
      const id = press && !press.dragged ? this.regionAt(event)?.id : undefined;
      if (id !== undefined) this.pick?.(id);
      if (press && !press.dragged) this.place?.(toScene(this.view, event.offsetX, event.offsetY));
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
    frame.querySelector("[name=fit]").onclick = () => this.moveTo(null);
  }
}

export default function ({ data, parentElement, setTriggerValue }) {
  const frame = parentElement.querySelector(".zicore-map");
  if (!MAPS.has(frame)) MAPS.set(frame, new CanvasMap(frame));
  const trigger = (name) => (value) => setTriggerValue(name, value);
  MAPS.get(frame).show(data, trigger("picked"), trigger("placed"));
  return () => MAPS.get(frame).observer.disconnect();
}
