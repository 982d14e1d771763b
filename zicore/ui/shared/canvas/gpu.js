// Whether this browser has a GPU. WebGL that is emulated on the processor counts as none.

const EMULATED = /swiftshader|llvmpipe|softpipe|lavapipe|software|basic render/i;
const QUIET_MS = 250; // with no map painted, before the question is asked
// Starting WebGL can take seconds, so a worker does it, and the page stays free.
const PROBE = `
  const gl = self.OffscreenCanvas
    && new OffscreenCanvas(1, 1).getContext("webgl2", { failIfMajorPerformanceCaveat: true });
  const names = gl?.getExtension("WEBGL_debug_renderer_info");
  postMessage(gl ? gl.getParameter(names?.UNMASKED_RENDERER_WEBGL ?? gl.RENDERER) : "");
`;

const gpu = (window.zicoreGpu ??= { waiting: new Set() });

function hasGpu() {
  return (gpu.answer ??= new Promise((resolve) => {
    const worker = new Worker(URL.createObjectURL(new Blob([PROBE], { type: "text/javascript" })));
    worker.onerror = worker.onmessage = ({ data: name }) => {
      resolve(Boolean(name) && !EMULATED.test(name));
      worker.terminate();
    };
  }));
}

// Calls back if there is a GPU. Each call puts the question off, so every map is painted first.
function ifGpu(callback) {
  gpu.waiting.add(callback);
  clearTimeout(gpu.timer);
  gpu.timer = setTimeout(async () => {
    if (await hasGpu()) gpu.waiting.forEach((each) => each());
    gpu.waiting.clear();
  }, QUIET_MS);
}
