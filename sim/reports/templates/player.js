"use strict";
const { stops, runs } = JSON.parse(document.getElementById("playback").textContent);
const slider = document.getElementById("time");
const button = document.getElementById("play");
const PLAY_MILLISECONDS = 14000;
const UNITS = [["h", 3600e9], ["min", 60e9], ["s", 1e9], ["ms", 1e6], ["us", 1e3], ["ns", 1]];

const pictures = [...document.querySelectorAll(".trees figure")].map((figure, index) => ({
  ...runs[index],
  status: figure.querySelector(".status"),
  layer: figure.querySelector(".flights"),
  dots: new Map([...figure.querySelectorAll("circle")].map((dot) => [+dot.dataset.process, dot])),
}));

function duration(nanoseconds) {
  const [unit, size] = UNITS.find(([, size]) => nanoseconds >= size) ?? ["s", 1];
  return `${+(nanoseconds / size).toPrecision(3)}${unit}`;
}

function between(from, to, share) {
  const along = (axis) => from[axis].baseVal.value * (1 - share) + to[axis].baseVal.value * share;
  return `M${along("cx")} ${along("cy")}`;
}

function drawProcesses({ dots, changes }, time) {
  for (const [process, dot] of dots) {
    const past = changes[process].filter(([at]) => at <= time).map(([, state]) => state);
    dot.setAttribute("class", `${past.at(-1) ?? "idle"}${past.includes("down") ? " crashed" : ""}`);
  }
}

function drawFlights({ dots, flights, layer, end: runEnd }, time) {
  const marks = [];
  for (const [sender, receiver, start, end, isSeed, isLost] of flights) {
    const share = time >= end || time >= runEnd ? 1 : (time - start) / (end - start);
    if (time < start || (share === 1 && !isLost)) continue;
    // A lost message gets halfway, and leaves a cross there.
    const place = between(dots.get(sender), dots.get(receiver), isLost ? Math.min(share, 0.5) : share);
    const mark = document.createElementNS(layer.namespaceURI, "path");
    const hasDied = isLost && share >= 0.5;
    mark.setAttribute("d", place + (hasDied ? "m-3 -3l6 6m0 -6l-6 6" : "m-3 -3h6v6h-6z"));
    mark.setAttribute("class", hasDied ? "lost" : isSeed ? "seed" : "sketch");
    marks.push(mark);
  }
  layer.replaceChildren(...marks);
}

function draw() {
  const time = stops[slider.valueAsNumber];
  document.getElementById("clock").value = duration(time);
  slider.setAttribute("aria-valuetext", duration(time));
  for (const picture of pictures) {
    picture.status.textContent = time >= picture.end ? `ended at ${duration(picture.end)}` : "";
    drawProcesses(picture, time);
    drawFlights(picture, time);
  }
}

let frame = null;

function pause() {
  cancelAnimationFrame(frame);
  frame = null;
  button.textContent = "Play";
}

function play() {
  const first = slider.value === slider.max ? 0 : slider.valueAsNumber;
  const began = performance.now();
  button.textContent = "Pause";
  (function advance() {
    slider.value = first + ((performance.now() - began) / PLAY_MILLISECONDS) * slider.max;
    draw();
    if (slider.value === slider.max) pause();
    else frame = requestAnimationFrame(advance);
  })();
}

button.addEventListener("click", () => (frame === null ? play() : pause()));
slider.addEventListener("input", () => {
  pause();
  draw();
});
draw();
