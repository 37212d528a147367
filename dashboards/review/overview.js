// The whole night: its hypnogram, a row of marks, and its spectrogram.

import { EPOCH_SECONDS, box, clock, colour, label, line, prepared } from "./drawing.js";

const ROWS = ["W", "REM", "N1", "N2", "N3"];
const LEFT = 96;
const RIGHT = 14;
const TOP = 8;
const MARKS = 14;
const AXIS = 20;
const TICK_MINUTES = [1, 2, 5, 10, 15, 30, 60, 120, 360, 720, 1440];
const SHADES = [[8, 6, 30], [80, 18, 123], [182, 54, 121], [251, 136, 97], [252, 253, 191]];
const NO_SIGNAL = [220, 223, 227];

export class Overview {
  constructor(canvas, night) {
    this.canvas = canvas;
    this.night = night;
    this.spectrogram = spectrogramImage(night);
  }

  epochAt(x) {
    return Math.floor(((x - LEFT) / (this.canvas.clientWidth - LEFT - RIGHT)) * this.night.length);
  }

  /** `opinions` is null while the review is blind. */
  draw(epoch, epochs, opinions) {
    const { context, width, height } = prepared(this.canvas);
    const step = (width - LEFT - RIGHT) / this.night.length;
    const x = (number) => LEFT + number * step;
    const middle = TOP + (height - TOP - MARKS - AXIS) * 0.56;
    const bottom = height - AXIS;

    drawHypnogram(context, x, TOP, middle, epochs, opinions?.reference);
    this.drawMarks(context, x, middle, epochs, opinions);
    context.imageSmoothingEnabled = step < 2;
    context.drawImage(this.spectrogram, LEFT, middle + MARKS, width - LEFT - RIGHT, bottom - middle - MARKS);
    label(context, `${this.night.spectrogram.topHz} Hz`, LEFT - 8, middle + MARKS + 7, { align: "right" });
    label(context, "0", LEFT - 8, bottom - 5, { align: "right" });
    this.drawTimes(context, x, bottom, width);

    const cursor = x(epoch + 0.5);
    box(context, cursor - Math.max(step, 5) / 2, TOP - 4, Math.max(step, 5), bottom - TOP + 4, "#ffffff66");
    box(context, cursor - 0.75, TOP - 4, 1.5, bottom - TOP + 8, colour("red"));
  }

  drawMarks(context, x, top, epochs, opinions) {
    const width = Math.max(x(1) - x(0), 1.5);
    const mark = (number, y, height, fill) => box(context, x(number), top + y, width, height, colour(fill));
    box(context, x(0), top + 3, x(epochs.length) - x(0), MARKS - 6, colour("faint"));
    for (const number of opinions?.unsure ?? []) mark(number, 3, MARKS - 6, "W");
    epochs.forEach((each, number) => {
      if (each.reviewed) mark(number, 3, MARKS - 6, "green");
      if (each.artefact) mark(number, 1, MARKS - 2, "red");
    });
    for (const number of this.night.markedEpochs) {
      if (number >= 0 && number < epochs.length) mark(number, MARKS - 3, 3, "ink");
    }
    label(context, "Marks", LEFT - 8, top + MARKS / 2 - 1, { align: "right" });
  }

  drawTimes(context, x, y, width) {
    const seconds = this.night.length * EPOCH_SECONDS;
    const minutes = TICK_MINUTES.find((each) => seconds / 60 / each < width / 80) ?? TICK_MINUTES.at(-1);
    const apart = minutes * 60;
    const start = this.night.startSeconds ?? 0;
    for (let t = Math.ceil(start / apart) * apart - start; t < seconds; t += apart) {
      const place = x(t / EPOCH_SECONDS);
      line(context, place, y, place, y + 3, colour("soft"));
      label(context, clock(this.night, t).slice(0, -3), place, y + 11, { align: "center" });
    }
  }
}

function drawHypnogram(context, x, top, bottom, epochs, reference) {
  const row = (bottom - top) / ROWS.length;
  const y = (stage) => top + (ROWS.indexOf(stage) + 0.5) * row;
  for (const stage of ROWS) {
    label(context, stage, x(0) - 8, y(stage), { align: "right" });
    line(context, x(0), y(stage), x(epochs.length), y(stage), colour("faint"));
  }
  let before = null;
  for (const { stage, start, stop } of runs(epochs.map((each) => each.stage))) {
    if (stage && before) line(context, x(start), y(before), x(start), y(stage), "#c5cad1");
    if (stage) box(context, x(start), y(stage) - row * 0.32, Math.max(x(stop) - x(start), 1.5), row * 0.64, colour(stage));
    before = stage;
  }
  if (!reference) return;
  reference.forEach((stage, number) => {
    const width = Math.max(x(1) - x(0), 2);
    if (stage && stage !== epochs[number].stage) box(context, x(number), y(stage) - 1.5, width, 3, colour("ink"));
  });
}

function* runs(stages) {
  let start = 0;
  for (let stop = 1; stop <= stages.length; stop++) {
    if (stages[stop] !== stages[start]) {
      yield { stage: stages[start], start, stop };
      start = stop;
    }
  }
}

/** A canvas with a pixel for each epoch and frequency. */
function spectrogramImage({ length, spectrogram }) {
  const { bins } = spectrogram;
  const levels = atob(spectrogram.levels);
  const image = new ImageData(length, bins);
  for (let epoch = 0; epoch < length; epoch++) {
    for (let bin = 0; bin < bins; bin++) {
      const level = levels.charCodeAt(epoch * bins + bin);
      image.data.set([...(level ? shade(level) : NO_SIGNAL), 255], 4 * ((bins - 1 - bin) * length + epoch));
    }
  }
  const canvas = new OffscreenCanvas(length, bins);
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

function shade(level) {
  const place = (level / 256) * (SHADES.length - 1);
  const [low, high] = SHADES.slice(Math.floor(place));
  return low.map((value, channel) => value + (high[channel] - value) * (place % 1));
}
