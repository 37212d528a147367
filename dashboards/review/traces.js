// One epoch's traces, with their guides, events and markers, and a ruler to drag over them.

import { EPOCH_SECONDS, FONT, box, colour, label, line, prepared } from "./drawing.js";

const LEFT = 96;
const RIGHT = 14;
const TOP = 26;
const AXIS = 20;
const GUIDE_UV = 75;
const LANE_UV = 170;
const MOST_PIXELS_A_UV = 1.5;
const INKS = { EEG: "#1f2630", EOG: "#22609a", EMG: "#7a4a21" };
const GAINS = { EEG: 1, EOG: 0.7, EMG: 1.5 };
const EVENTS = {
  spindle: { title: "spindle", fill: "#2c7a4b22", ink: "#2c7a4b" },
  slow_wave: { title: "slow wave", fill: "#4a90c826", ink: "#22609a" },
};

export class Traces {
  gain = 1;
  negativeUp = true;
  ruler = null; // {from, to}, each {x, y}

  constructor(canvas) {
    this.canvas = canvas;
  }

  /** `page` is null until it has come, so that no other epoch's signal stands in its place. */
  draw(page, { stage, artefact, showsEvents }) {
    const { context, width, height } = prepared(this.canvas);
    const x = (seconds) => LEFT + (seconds / EPOCH_SECONDS) * (width - LEFT - RIGHT);
    const bottom = height - AXIS;
    if (artefact) box(context, x(0), 0, x(EPOCH_SECONDS) - x(0), bottom, "#b3261e0f");
    if (stage) box(context, x(0), 0, x(EPOCH_SECONDS) - x(0), 4, colour(stage));
    for (let second = 0; second <= EPOCH_SECONDS; second++) {
      const place = Math.round(x(second)) + 0.5;
      line(context, place, 4, place, bottom, colour(second % 5 ? "faint" : "line"));
      if (second % 5 === 0) label(context, second ? second : "0 s", place, bottom + 10, { align: "center" });
    }
    if (!page) return;

    const lane = (bottom - TOP) / page.traces.length;
    const base = Math.min(lane / LANE_UV, MOST_PIXELS_A_UV) * this.gain;
    const lanes = page.traces.map((trace, row) => ({
      trace,
      x,
      middle: TOP + (row + 0.5) * lane,
      half: Math.min(lane / 2, LANE_UV * MOST_PIXELS_A_UV * 0.6),
      scale: base * GAINS[trace.type],
    }));
    lanes.forEach((each) => drawGuide(context, each));
    context.save();
    context.beginPath();
    context.rect(x(0), 0, x(EPOCH_SECONDS) - x(0), bottom);
    context.clip();
    for (const event of showsEvents ? page.events : []) {
      const own = lanes.find((each) => each.trace.name === event.derivation);
      if (own) drawEvent(context, own, event);
    }
    lanes.forEach((each) => drawTrace(context, each, this.negativeUp ? 1 : -1));
    drawMarkers(context, x, bottom, page.markers);
    context.restore();
    if (this.ruler?.to) drawRuler(context, this.ruler, lanes, x(1) - x(0), width);
  }
}

/** The EEG's two lines are 75 µV apart, as a slow wave must be. Other traces get a scale bar. */
function drawGuide(context, { trace, x, middle, scale }) {
  const reach = (GUIDE_UV / 2) * scale;
  const end = x(0) - 14;
  context.font = `600 ${FONT}`;
  label(context, trace.name, end, middle - 7, { align: "right", fill: INKS[trace.type], most: end - 6 });
  context.font = FONT;
  label(context, `${GUIDE_UV} ${trace.unit}`, end, middle + 8, { align: "right" });
  line(context, x(0) - 7, middle - reach, x(0) - 7, middle + reach, colour("soft"));
  for (const y of trace.type === "EEG" ? [middle - reach, middle + reach] : []) {
    line(context, x(0), Math.round(y) + 0.5, x(EPOCH_SECONDS), Math.round(y) + 0.5, "#e0a9a4", [4, 4]);
  }
}

function drawEvent(context, { x, middle, half }, { type, start, duration }) {
  const { title, fill, ink } = EVENTS[type];
  const width = x(duration) - x(0);
  box(context, x(start), middle - half + 2, width, 2 * half - 4, fill);
  const y = type === "spindle" ? middle - half + 10 : middle + half - 10;
  if (type === "spindle" || width > context.measureText(title).width) {
    label(context, title, x(start + duration / 2), y, { align: "center", fill: ink });
  }
}

function drawTrace(context, { trace, x, middle, half, scale }, sign) {
  const place = (index) => x(trace.start + index / trace.rate);
  const path = new Path2D();
  let gapFrom = null;
  const closeGap = (index) => {
    const width = place(index) - place(gapFrom);
    box(context, place(gapFrom), middle - half + 2, width, 2 * half - 4, colour("faint"));
    if (width > 70) label(context, "no signal", place(gapFrom) + width / 2, middle, { align: "center" });
    gapFrom = null;
  };
  trace.samples.forEach((value, index) => {
    if (value === null) {
      gapFrom ??= index;
      return;
    }
    // A loose electrode is kept from covering every other trace.
    const y = middle + Math.max(-2.5 * half, Math.min(2.5 * half, sign * value * scale));
    if (gapFrom === null) {
      path.lineTo(place(index), y);
    } else {
      closeGap(index);
      path.moveTo(place(index), y);
    }
  });
  if (gapFrom !== null) closeGap(trace.samples.length);
  context.save();
  context.strokeStyle = INKS[trace.type];
  context.lineWidth = 0.9;
  context.lineJoin = "bevel";
  context.stroke(path);
  context.restore();
}

function drawMarkers(context, x, bottom, markers) {
  let free = 0; // where the last label ends
  for (const marker of markers) {
    const place = x(marker.at);
    const width = context.measureText(marker.label).width + 10;
    line(context, place, 6, place, bottom, colour("REM"), [2, 3]);
    const left = place + width > x(EPOCH_SECONDS) ? place - width : place;
    if (left >= free) {
      box(context, left, 6, width, 17, colour("REM"));
      label(context, marker.label, left + 5, 15, { fill: "#fff" });
      free = left + width;
    }
  }
}

function drawRuler(context, { from, to }, lanes, pixelsASecond, width) {
  const distance = (lane) => Math.abs(lane.middle - (from.y + to.y) / 2);
  const { trace, scale } = lanes.reduce((best, lane) => (distance(lane) < distance(best) ? lane : best));
  const seconds = Math.abs(to.x - from.x) / pixelsASecond;
  const text = `${seconds.toFixed(2)} s, ${(Math.abs(to.y - from.y) / scale).toFixed(0)} ${trace.unit}`;
  const size = context.measureText(text).width + 12;
  const left = Math.min(from.x, to.x, width - size);
  const top = Math.max(Math.min(from.y, to.y) - 22, 0);
  box(context, from.x, from.y, to.x - from.x, to.y - from.y, "#e9a23b44");
  box(context, left, top, size, 19, colour("ink"));
  label(context, text, left + 6, top + 10, { fill: "#fff" });
}
