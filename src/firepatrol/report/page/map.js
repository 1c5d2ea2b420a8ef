// Pans and zooms the SVG map by mouse, touch and keys. Positions are metres, y southwards.
document.documentElement.classList.add("js");
const data = JSON.parse(document.getElementById("data").textContent);
const one = (selector) => document.querySelector(selector);
const all = (selector) => [...document.querySelectorAll(selector)];
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
one("#print").addEventListener("click", () => window.print());

const map = (() => {
  const svg = one("#map");
  const view = { x: 0, y: 0, px: 1 }; // the centre, and the metres in a pixel
  const pointers = new Map();
  let fitted = data.focusBox; // kept in view through resizes, until the reader moves the map
  let travel = 0;

  function fittingPx([west, north, east, south]) {
    const { width, height } = svg.getBoundingClientRect();
    const across = Math.max(east - west, 120) / Math.max(width - (width > 640 ? 110 : 36), 50);
    return Math.max(across, Math.max(south - north, 120) / Math.max(height - 64, 50));
  }

  function draw() {
    const { width, height } = svg.getBoundingClientRect();
    if (!width) return; // hidden for printing
    if (fitted) {
      view.x = (fitted[0] + fitted[2]) / 2;
      view.y = (fitted[1] + fitted[3]) / 2;
      view.px = fittingPx(fitted);
    }
    const [west, north, east, south] = data.siteBox;
    const [across, down] = [width * view.px, height * view.px];
    view.x = clamp(view.x, west - across / 2, east + across / 2);
    view.y = clamp(view.y, north - down / 2, south + down / 2);
    svg.setAttribute("viewBox", [view.x - across / 2, view.y - down / 2, across, down].join(" "));
    svg.style.setProperty("--px", view.px);
    const close = fittingPx(data.focusBox) / view.px > 2;
    svg.style.setProperty("--close-up", close ? "visible" : "hidden");
    // Neighbouring rows of cells must stay apart when the map is small.
    svg.style.setProperty("--weight", `${clamp((data.cellSize || 1e9) / view.px / 4, 1.4, 2.4)}px`);

    const most = 130 * view.px;
    const power = 10 ** Math.floor(Math.log10(most));
    const bar = power * [5, 2, 1].find((digit) => digit * power <= most);
    one("#scale").style.width = `${bar / view.px}px`;
    one("#scale").textContent = bar >= 1000 ? `${bar / 1000} km` : `${bar} m`;
  }

  function placeOf({ clientX, clientY }) {
    const { left, top, width, height } = svg.getBoundingClientRect();
    return {
      x: view.x + (clientX - left - width / 2) * view.px,
      y: view.y + (clientY - top - height / 2) * view.px,
    };
  }

  function move(right, down, factor = 1, about = { ...view }) {
    const px = clamp(view.px / factor, 0.05, 3 * fittingPx(data.siteBox));
    view.x = about.x + ((view.x - about.x) * px) / view.px + right * px;
    view.y = about.y + ((view.y - about.y) * px) / view.px + down * px;
    view.px = px;
    fitted = null;
    draw();
  }

  function fit(box) {
    fitted = box;
    draw();
  }

  // Brings a place into view, on the map and on the page.
  function reveal({ x, y }) {
    const { width, height } = svg.getBoundingClientRect();
    const [right, down] = [(x - view.x) / view.px, (y - view.y) / view.px];
    if (Math.abs(right) > width / 2 - 20 || Math.abs(down) > height / 2 - 20) move(right, down);
    svg.scrollIntoView({ block: "nearest", behavior: "smooth" });
  }

  function grip() {
    const [first, second = first] = pointers.values();
    return {
      clientX: (first.clientX + second.clientX) / 2,
      clientY: (first.clientY + second.clientY) / 2,
      spread: Math.hypot(first.clientX - second.clientX, first.clientY - second.clientY) || 1,
    };
  }

  svg.addEventListener("pointerdown", (event) => {
    svg.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, event);
    travel = 0;
  });
  svg.addEventListener("pointermove", (event) => {
    if (!pointers.has(event.pointerId)) return;
    const before = grip();
    pointers.set(event.pointerId, event);
    const after = grip();
    const [right, down] = [before.clientX - after.clientX, before.clientY - after.clientY];
    travel += Math.hypot(right, down);
    move(right, down, after.spread / before.spread, placeOf(before));
  });
  svg.addEventListener("lostpointercapture", (event) => pointers.delete(event.pointerId));
  svg.addEventListener("dblclick", (event) => move(0, 0, 2, placeOf(event)));
  svg.addEventListener("wheel", (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 4 : 1);
    move(0, 0, 2 ** (-clamp(pixels, -200, 200) / 300), placeOf(event));
  }, { passive: false });
  svg.addEventListener("keydown", (event) => {
    const step = {
      ArrowLeft: [-60, 0], ArrowRight: [60, 0], ArrowUp: [0, -60], ArrowDown: [0, 60],
      "+": [0, 0, 1.6], "=": [0, 0, 1.6], "-": [0, 0, 1 / 1.6],
    }[event.key];
    if (!step || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    move(...step);
  });
  one("#zoom-in").addEventListener("click", () => move(0, 0, 1.6));
  one("#zoom-out").addEventListener("click", () => move(0, 0, 1 / 1.6));
  one("#fit-focus").addEventListener("click", () => fit(data.focusBox));
  one("#fit-site")?.addEventListener("click", () => fit(data.siteBox));
  for (const box of all("[data-layer]")) {
    for (const layer of svg.querySelectorAll(`.${box.dataset.layer}-layer`)) {
      box.addEventListener("change", () => layer.classList.toggle("layer-off", !box.checked));
    }
  }
  new ResizeObserver(draw).observe(svg.parentNode);
  draw();

  return { svg, view, placeOf, reveal, wasDragged: () => travel > 6 };
})();
