// What the two canvases share.

export const EPOCH_SECONDS = 30;
export const FONT = '11.5px system-ui, "Segoe UI", Helvetica, Arial, sans-serif';

const style = getComputedStyle(document.documentElement);

/** A colour of the style sheet, such as "ink" or "N2". */
export function colour(name) {
  return style.getPropertyValue(`--${name}`);
}

/** Clear a canvas and fit it to the screen's pixels. The context then counts in CSS pixels. */
export function prepared(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  context.font = FONT;
  context.textBaseline = "middle";
  return { context, width, height };
}

export function box(context, x, y, width, height, fill) {
  context.fillStyle = fill;
  context.fillRect(x, y, width, height);
}

export function line(context, x1, y1, x2, y2, stroke, dashes = []) {
  context.save();
  context.strokeStyle = stroke;
  context.setLineDash(dashes);
  context.beginPath();
  context.moveTo(x1, y1);
  context.lineTo(x2, y2);
  context.stroke();
  context.restore();
}

export function label(context, text, x, y, { align = "left", fill = colour("soft"), most } = {}) {
  context.fillStyle = fill;
  context.textAlign = align;
  context.fillText(text, x, y, most);
}

/** The time of day, or the time since the start if the recording has no clock. */
export function clock(night, seconds) {
  const total = Math.floor((night.startSeconds ?? 0) + seconds);
  const hours = Math.floor(total / 3600);
  const parts = [night.startSeconds === null ? hours : hours % 24, Math.floor(total / 60) % 60, total % 60];
  return parts.map((part) => String(part).padStart(2, "0")).join(":");
}
