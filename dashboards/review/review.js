// The page's state, and what its keys and buttons do.

import { Pages, Stopped, ask, post } from "./client.js";
import { EPOCH_SECONDS, clock } from "./drawing.js";
import { Overview } from "./overview.js";
import { Traces } from "./traces.js";

const STAGES = ["W", "N1", "N2", "N3", "REM"];
const STAGE_KEYS = { w: "W", 0: "W", 1: "N1", 2: "N2", 3: "N3", r: "REM", 5: "REM" };
const KEYS = {
  arrowleft: "previous",
  arrowright: "next",
  " ": "next",
  pageup: "back",
  pagedown: "forward",
  home: "first",
  end: "last",
  enter: "confirm",
  x: "unscored",
  a: "artefact",
  z: "undo",
  u: "unsure",
  d: "disagreement",
  n: "unreviewed",
  arrowup: "larger",
  arrowdown: "smaller",
  p: "polarity",
  b: "blind",
};
const POLL_MS = 1000;

const element = (id) => document.getElementById(id);
const night = await ask("night");
const overview = new Overview(element("overview"), night);
const traces = new Traces(element("traces"));
const pages = new Pages();
const state = {
  ...(await ask("epochs")), // the revision and the epochs, as they are on disk
  epoch: 0,
  blind: night.blind,
  note: "",
  changes: [], // this tab's, for undo
  queue: Promise.resolve(),
  unsaved: 0,
  failures: 0,
};

// ---------------------------------------------------------------- Showing

function opinions() {
  return state.blind ? null : night.opinions;
}

function shownEpochs() {
  if (!state.blind) return state.epochs;
  return state.epochs.map(({ own, stage, artefact }) => ({ own, artefact, reviewed: own, stage: own ? stage : null }));
}

function render() {
  const { epoch } = state;
  const epochs = shownEpochs();
  const current = epochs[epoch];
  const page = pages.ifArrived(epoch);
  overview.draw(epoch, epochs, opinions());
  traces.draw(page, { ...current, showsEvents: !state.blind });
  element("traces").dataset.epoch = page ? epoch : "";

  if (document.activeElement !== element("epoch")) element("epoch").value = epoch;
  element("clock").textContent = clock(night, epoch * EPOCH_SECONDS);
  element("progress").textContent = `${epochs.filter((each) => each.reviewed).length} of ${night.length} reviewed`;
  element("blind").hidden = !state.blind;
  element("key-unsure").hidden = state.blind;
  element("key-reference").hidden = !opinions()?.reference;
  element("polarity").textContent = traces.negativeUp ? "Negative up" : "Positive up";
  element("artefact").ariaPressed = current.artefact;
  element("source").textContent = sourceOf(current);
  element("note").textContent = state.note || doubtsOf(epoch, current);
  for (const button of document.querySelectorAll("[data-stage]")) {
    const share = opinions()?.probabilities[epoch][STAGES.indexOf(button.dataset.stage)] ?? null;
    const percent = share === null ? "" : `${Math.round(100 * share)}%`;
    button.ariaPressed = button.dataset.stage === current.stage;
    button.style.setProperty("--share", percent || "0%");
    button.querySelector("small").textContent = percent;
  }
  for (const button of document.querySelectorAll(".opinion")) button.disabled = state.blind;
}

function sourceOf({ stage, own, scorer, reviewed, replaced }) {
  const given = stage ?? "Unscored";
  if (state.blind) return own ? `${given}, by you` : "Not scored yet";
  if (!reviewed) return `${given}, not reviewed: ${scorer}`;
  const who = own ? "you" : scorer;
  return replaced === (stage ?? "UNS") ? `${given}, confirmed by ${who}` : `${given} by ${who}, in place of ${replaced}`;
}

function doubtsOf(epoch, current) {
  if (!opinions()) return "";
  const { model, reasons, reference, disputes, unsure } = opinions();
  const members = Object.entries(disputes[epoch] ?? {}).map(([name, stage]) => `${name} ${stage}`);
  const doubts = [
    reference?.[epoch] && `Reference: ${reference[epoch]}`,
    model[epoch] && model[epoch] !== current.stage && `Model: ${model[epoch]}`,
    members.join(", "),
    model[epoch] ? unsure.includes(epoch) && "A close call" : reasons[epoch],
  ];
  return doubts.filter(Boolean).join(" · ");
}

function showStatus(text, failure = "") {
  element("saved").textContent = text;
  element("saved").classList.toggle("failed", Boolean(failure));
  element("failure").textContent = failure;
  element("failure").hidden = !failure;
}

function showFailure(error) {
  showStatus(error instanceof Stopped ? "Not connected" : "Not saved", error.message);
}

// ---------------------------------------------------------------- Moving

async function go(wanted) {
  const epoch = Math.max(0, Math.min(night.length - 1, wanted));
  state.epoch = epoch;
  state.note = "";
  traces.ruler = null;
  sessionStorage.setItem("epoch", epoch);
  render();
  try {
    if (!pages.ifArrived(epoch)) {
      await pages.fetch(epoch);
      if (state.epoch !== epoch) return;
      render();
    }
    const near = [epoch + 1, epoch - 1, epoch + 2].filter((each) => each >= 0 && each < night.length);
    await Promise.all(near.map((each) => pages.fetch(each)));
  } catch (error) {
    showFailure(error);
  }
}

/** Go to the nearest epoch that passes the test, on round the end of the night. */
function seek(test, backwards, whenNone) {
  const epochs = shownEpochs();
  for (let distance = 1; distance < night.length; distance++) {
    const epoch = (state.epoch + (backwards ? night.length - distance : distance)) % night.length;
    if (test(epoch, epochs[epoch])) return go(epoch);
  }
  tell(whenNone);
}

function tell(note) {
  state.note = note;
  render();
}

function isUnsure(epoch, current) {
  return !current.reviewed && opinions().unsure.includes(epoch);
}

function isDisputed(epoch, current) {
  const { model, reference, disputes } = opinions();
  const other = (reference ?? model)[epoch];
  return (other && other !== current.stage) || (epoch in disputes && !current.reviewed);
}

// ---------------------------------------------------------------- Changing

function adopt({ revision, epochs }) {
  if (revision > state.revision) Object.assign(state, { revision, epochs });
}

/** Send changes one at a time. After a failure, the page returns there and later ones are dropped. */
function save(epoch, send) {
  const failures = state.failures;
  state.unsaved++;
  showStatus("Saving…");
  state.queue = state.queue.then(async () => {
    try {
      if (state.failures !== failures) return;
      const answer = await send();
      adopt(answer);
      if ("change" in answer) state.changes.push(answer.change);
      if (state.unsaved === 1) showStatus(`Saved to ${night.file}`);
      if ("epoch" in answer) go(answer.epoch);
      render();
    } catch (error) {
      state.failures++;
      go(epoch);
      showFailure(error);
    } finally {
      state.unsaved--;
    }
  });
}

function score(stageOf) {
  const { epoch } = state;
  save(epoch, () => post(`epochs/${epoch}/stage`, { stage: stageOf(epoch) }));
  go(epoch + 1);
}

function confirmStage() {
  const { stage, own } = shownEpochs()[state.epoch];
  if (stage || own) return score((epoch) => state.epochs[epoch].stage);
  tell("There is no stage to confirm. Give one, or press X.");
}

async function undoLast() {
  if (!state.changes.length) {
    state.note = "This tab has no change to undo.";
    return {};
  }
  return post(`changes/${state.changes.pop()}/undo`);
}

function rescale(factor) {
  traces.gain = Math.max(0.02, Math.min(50, traces.gain * factor));
  render();
}

const ACTIONS = {
  previous: () => go(state.epoch - 1),
  next: () => go(state.epoch + 1),
  back: () => go(state.epoch - 10),
  forward: () => go(state.epoch + 10),
  first: () => go(0),
  last: () => go(night.length - 1),
  unsure: (backwards) => opinions() && seek(isUnsure, backwards, "No other unsure epoch is left."),
  disagreement: (backwards) => opinions() && seek(isDisputed, backwards, "There is no other disagreement."),
  unreviewed: (backwards) => seek((_, current) => !current.reviewed, backwards, "All the others are reviewed."),
  confirm: confirmStage,
  unscored: () => score(() => null),
  artefact() {
    const { epoch } = state;
    save(epoch, () => post(`epochs/${epoch}/artefact`));
  },
  undo: () => save(state.epoch, undoLast),
  larger: () => rescale(1.25),
  smaller: () => rescale(0.8),
  polarity() {
    traces.negativeUp = !traces.negativeUp;
    render();
  },
  blind() {
    state.blind = night.blind || !state.blind;
    tell(night.blind ? "This review was started with --blind." : "");
  },
};

// ---------------------------------------------------------------- Listening

document.addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase();
  const isShortcut = (event.ctrlKey || event.metaKey || event.altKey) && key !== "z";
  const isForAButton = event.target.matches("button, summary") && ["enter", " "].includes(key);
  if (isShortcut || isForAButton || event.target === element("epoch")) return;
  if (key in STAGE_KEYS) {
    // A held key scores only pages that have been shown.
    if (!event.repeat || (pages.ifArrived(state.epoch) && !state.unsaved)) score(() => STAGE_KEYS[key]);
  } else if (key in KEYS) {
    ACTIONS[KEYS[key]](event.shiftKey);
  } else {
    return;
  }
  event.preventDefault();
});

// A click leaves the focus where it is, so that Enter still confirms the stage.
for (const control of document.querySelectorAll("button, summary")) {
  control.addEventListener("mousedown", (event) => event.preventDefault());
}

for (const button of document.querySelectorAll("button")) {
  const { stage, action } = button.dataset;
  button.addEventListener("click", (event) => (stage ? score(() => stage) : ACTIONS[action](event.shiftKey)));
}

element("epoch").addEventListener("change", ({ target }) => {
  target.blur();
  go(Number.isInteger(target.valueAsNumber) ? target.valueAsNumber : state.epoch);
});

for (const type of ["pointerdown", "pointermove"]) {
  element("overview").addEventListener(type, (event) => {
    const epoch = overview.epochAt(event.offsetX);
    if (event.buttons === 1 && epoch !== state.epoch) go(epoch);
  });
  element("traces").addEventListener(type, ({ buttons, offsetX: x, offsetY: y }) => {
    if (buttons !== 1) return;
    if (type === "pointerdown" || !traces.ruler) traces.ruler = { from: { x, y } };
    else traces.ruler.to = { x, y };
    render();
  });
}

window.addEventListener("beforeunload", (event) => state.unsaved && event.preventDefault());
new ResizeObserver(render).observe(element("traces"));

/** Follow what another tab or another program has saved. */
async function poll() {
  try {
    const answer = await ask(`epochs?known=${state.revision}`);
    adopt(answer);
    if (answer.epochs) render();
  } catch (error) {
    showFailure(error);
  }
  setTimeout(poll, POLL_MS);
}

document.title = `Review: ${night.name}`;
element("name").textContent = night.name;
element("about").textContent = [night.date, `scoring as ${night.scorer}`].filter(Boolean).join(" · ");
element("simulated").hidden = !night.simulated;
element("epoch").max = night.length - 1;
element("warnings").hidden = !night.warnings.length;
element("warnings").querySelector("summary").textContent = `Warnings (${night.warnings.length}): ${night.warnings[0]}`;
for (const textContent of night.warnings) {
  element("warnings").querySelector("ul").append(Object.assign(document.createElement("li"), { textContent }));
}
const lastOwn = state.epochs.findLastIndex((each) => each.own);
go(Number(sessionStorage.getItem("epoch") ?? lastOwn + 1));
setTimeout(poll, POLL_MS);
