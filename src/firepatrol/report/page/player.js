// One clock moves the drones, fills the cells, and links the profiles to the map.
const slider = one("#time");
const end = Number(slider.max);
const profiles = all("#explorer .profile");
const drones = all(".drone");
const trails = all(".so-far.route");
const patches = all(".so-far.cells");
const footprints = all(".footprint");
const state = { time: end, shown: 0, alone: false, playing: false };

function clock(time) {
  const whole = Math.round(time);
  const two = (value) => String(value).padStart(2, "0");
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  return `${hours ? `${hours}:${two(minutes)}` : minutes}:${two(whole % 60)}`;
}

// The trace's values at a time. In a gap of the log, the last known ones.
function sample(trace, time) {
  let row = trace.time.findIndex((later) => later > time) - 1;
  row = row === -2 ? trace.time.length - 1 : Math.max(row, 0);
  const next = trace.gaps.includes(row) ? row : Math.min(row + 1, trace.time.length - 1);
  const share = clamp((time - trace.time[row]) / (trace.time[next] - trace.time[row] || 1), 0, 1);
  const found = { row, unlogged: trace.gaps.includes(row) && time > trace.time[row] };
  for (const key of ["x", "y", "lat", "lon", "altitude", "height", "battery", "distance"]) {
    const [from, to] = [trace[key][row], trace[key][next]];
    found[key] = from === null || to === null ? from : from + share * (to - from);
  }
  return found;
}

function heading(trace, here) {
  for (let row = here.row; row >= 0; row--) {
    const [east, south] = [here.x - trace.x[row], here.y - trace.y[row]];
    if (Math.hypot(east, south) > 3) return (Math.atan2(south, east) * 180) / Math.PI;
  }
  return -90;
}

function read(index, time) {
  const trace = data.traces[index];
  time = clamp(time, trace.time[0], trace.time.at(-1));
  const here = sample(trace, time);
  const metres = (value) => (value === null ? null : `${Math.round(value)} m`);
  const lon = ((((here.lon + 180) % 360) + 360) % 360) - 180;
  const item = trace.items.findLast(([from]) => from <= time + 0.1)?.[1];
  const facts = [
    [trace.name, `at ${clock(time)}`],
    [here.unlogged ? "Not logged." : null, "Last known:"],
    [metres(here.height), `above ${data.above}`],
    [metres(here.altitude), "above sea level"],
    [here.battery === null ? null : `${Math.floor(here.battery + 1e-3)} %`, "battery"],
    [`${(here.distance / 1000).toFixed(1)} km`, "flown"],
    [item ? `item ${item}` : null, ""],
    ["", `${here.lat.toFixed(5)}, ${lon.toFixed(5)}`],
  ];
  one("#readout").replaceChildren(...facts.filter(([value]) => value !== null).map(([value, label]) => {
    const fact = document.createElement("span");
    fact.append(Object.assign(document.createElement("b"), { textContent: value }), ` ${label}`);
    return fact;
  }));
  profiles.forEach((profile, other) => (profile.hidden = other !== index));
  const { start, end: stop } = profiles[index].dataset;
  profiles[index].style.setProperty("--at", `${(100 * (time - start)) / (stop - start)}%`);
  return here;
}

// What is in the picture. A ring is given from the drone, so it moves with it.
function footprint(trace, here, time) {
  const times = trace.footprintTimes;
  const ring = trace.footprints[Math.max(times.findLastIndex((taken) => taken <= time), 0)];
  if (!ring || here.unlogged || time < times[0] || time > times.at(-1)) return "";
  return `M${ring.map((metres, part) => metres + (part % 2 ? here.y : here.x)).join(" ")}Z`;
}

// Red and blue in the timed image hold when a pixel is first seen, and green its risk.
function paintSeen(time) {
  const [plain, risky] = data.seenColours;
  const colours = plain.map((value, band) => [0, risky[band] - value, 0, 0, value]);
  const sharp = 2000;
  const alpha = [-sharp, 0, -sharp / 255, (sharp * time) / data.end, 0];
  one("#until-now feColorMatrix").setAttribute("values", [...colours, alpha].flat().join(" "));
}

function progress(time, cells) {
  if (data.seenShares) {
    const share = data.seenShares.findLast(([until]) => until <= time)?.[1] ?? 0;
    return `${(100 * share).toFixed(1)} % of risky ground`;
  }
  return data.traces.some((trace) => trace.cells.length) ? `${cells} cells overflown` : `of ${clock(data.end)}`;
}

function draw() {
  const { time } = state;
  const side = data.cellSize;
  const watched = new Set();
  map.svg.classList.toggle("under-way", time < end);
  data.traces.forEach((trace, index) => {
    const here = sample(trace, time);
    const gaps = new Set(trace.gaps);
    let trail = "";
    for (let row = 0; row <= here.row; row++) {
      trail += `${row && !gaps.has(row - 1) ? "L" : "M"}${trace.x[row]} ${trace.y[row]}`;
    }
    trails[index].setAttribute("d", `${trail}L${here.x} ${here.y}`);
    const cells = trace.cells.filter(([seen]) => seen <= time);
    const squares = cells.map(([, x, y]) => `M${x - side / 2} ${y - side / 2}h${side}v${side}h-${side}z`);
    patches[index].setAttribute("d", squares.join(""));
    squares.forEach((square) => watched.add(square));
    footprints[index].setAttribute("d", footprint(trace, here, time));
    const away = time >= trace.time[0] && time <= trace.time.at(-1);
    drones[index].setAttribute("visibility", away ? "visible" : "hidden");
    drones[index].setAttribute("transform", `translate(${here.x} ${here.y}) rotate(${heading(trace, here)})`);
  });
  slider.value = time;
  slider.setAttribute("aria-valuetext", clock(time));
  one("#clock").textContent = clock(Math.min(time, data.end));
  one("#watched").textContent = progress(time, watched.size);
  if (data.seenColours) paintSeen(time);
  probe(null);
}

// Shows a moment on the map and the profiles without moving the clock.
function probe(at) {
  const here = at ? read(at.index, at.time) : read(state.shown, state.time);
  one("#probe").setAttribute("visibility", at ? "visible" : "hidden");
  one("#probe").setAttribute("transform", `translate(${here.x} ${here.y})`);
}

function seek(time, index = state.shown) {
  state.time = clamp(time, 0, end);
  choose(index, state.alone);
}

function choose(index, alone) {
  Object.assign(state, { shown: index, alone });
  for (const group of map.svg.querySelectorAll("[data-trace]")) {
    group.classList.toggle("dimmed", alone && Number(group.dataset.trace) !== index);
  }
  all(".before").forEach((list, other) => (list.hidden = other !== index));
  for (const button of all("button[data-choose]")) {
    button.setAttribute("aria-pressed", Number(button.dataset.choose) === index && (alone || !!button.closest(".before")));
  }
  draw();
}

function play(on) {
  cancelAnimationFrame(state.playing);
  state.playing = false;
  one("#play").setAttribute("aria-label", on ? "Pause" : "Play");
  if (!on) return;
  if (state.time >= end) state.time = 0;
  let last = performance.now();
  (function frame() {
    const now = performance.now();
    // A hidden tab gets no frames, and must not jump ahead when it returns.
    state.time = Math.min(state.time + (Math.min(now - last, 250) / 1000) * one("#speed").value, end);
    last = now;
    draw();
    if (state.time < end) state.playing = requestAnimationFrame(frame);
    else play(false);
  })();
}

// The moment of the leg nearest to a pointer on the map, if one is within reach.
function momentUnder(event) {
  const { x, y } = map.placeOf(event);
  let best = null;
  let nearest = 18 * map.view.px;
  data.traces.forEach((trace, index) => {
    if (state.alone && index !== state.shown) return;
    for (let row = 1; row < trace.time.length; row++) {
      const [east, south] = [trace.x[row] - trace.x[row - 1], trace.y[row] - trace.y[row - 1]];
      const [right, down] = [x - trace.x[row - 1], y - trace.y[row - 1]];
      const share = clamp((right * east + down * south) / (east ** 2 + south ** 2 || 1), 0, 1);
      const away = Math.hypot(right - share * east, down - share * south);
      if (away < nearest) {
        nearest = away;
        best = { index, time: trace.time[row - 1] + share * (trace.time[row] - trace.time[row - 1]) };
      }
    }
  });
  return best;
}

map.svg.addEventListener("pointermove", (event) => event.buttons || probe(momentUnder(event)));
map.svg.addEventListener("click", (event) => {
  const at = !map.wasDragged() && momentUnder(event);
  if (!at) return;
  choose(at.index, state.alone);
  probe(at);
});
profiles.forEach((profile, index) => {
  function follow(event) {
    const { left, width } = profile.getBoundingClientRect();
    const [start, stop] = [Number(profile.dataset.start), Number(profile.dataset.end)];
    const time = start + clamp((event.clientX - left) / width, 0, 1) * (stop - start);
    if (event.buttons) seek(time, index);
    else probe({ index, time });
  }
  profile.addEventListener("pointermove", follow);
  profile.addEventListener("pointerdown", follow);
});
for (const area of [map.svg, ...profiles]) {
  area.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && probe(null));
}
for (const button of all("[data-time]")) {
  button.addEventListener("click", () => {
    seek(Number(button.dataset.time), Number(button.dataset.trace));
    map.reveal(sample(data.traces[state.shown], state.time));
  });
}
for (const control of all("[data-choose]")) {
  const index = Number(control.dataset.choose);
  control.addEventListener("click", () => choose(index, !(state.alone && state.shown === index)));
}
slider.addEventListener("input", () => seek(Number(slider.value)));
one("#play").addEventListener("click", () => play(!state.playing));
// The slowest speed that plays everything within a minute.
one("#speed").value = [...one("#speed").options].find(({ value }) => end / value <= 60)?.value ?? 1000;
choose(0, false);
