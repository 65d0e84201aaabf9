// The pages work without this file. With it, no scan is lost while the last is answered, and files can be dropped.
"use strict";

const live = document.getElementById("live");
const scanner = document.querySelector("form[data-scanner]");
const scanField = document.querySelector("input[name=scan], [data-takes-scans]");

function element(tag, className, text) {
  return Object.assign(document.createElement(tag), { className, textContent: text });
}

let speaker;
function sound(isRight) {
  speaker ??= new AudioContext();
  const tone = new OscillatorNode(speaker, isRight ? { frequency: 1200 } : { type: "sawtooth", frequency: 180 });
  tone.connect(new GainNode(speaker, { gain: isRight ? 0.08 : 0.3 })).connect(speaker.destination);
  tone.start();
  tone.stop(speaker.currentTime + (isRight ? 0.07 : 0.7));
}

async function ask(form, fields) {
  const options = { method: "POST", headers: { Accept: "application/json" }, body: new URLSearchParams(fields) };
  let answer;
  try {
    answer = await (await fetch(form.action, { ...options, signal: AbortSignal.timeout(20000) })).json();
  } catch {
    throw new Error("The server did not answer. Do not pipette. Scan the tube again.");
  }
  if (answer.detail) throw new Error(answer.detail.map((problem) => problem.message).join(" "));
  return answer;
}

// The server's own template has escaped all that is in it.
function show(html) {
  live.innerHTML = html;
  document.querySelector("[data-stale-after-scan]")?.remove();
}

function showFailure(error) {
  const panel = element("section", "verdict lost", "");
  panel.append(element("p", "word", "✕ STOP: not saved"), element("p", "", error.message));
  const shown = live.querySelector(".verdict");
  if (shown) shown.replaceWith(panel);
  else live.prepend(panel);
}

function note(line, isRight) {
  const recent = document.getElementById("recent");
  const item = element("li", isRight ? "" : "refused", `${isRight ? "✓" : "✕"} ${line}`);
  if (!("onlyRefused" in recent.dataset)) {
    recent.prepend(item);
    recent.children[6]?.remove();
  } else if (!isRight) {
    recent.prepend(item);
  }
  sound(isRight);
}

// A scan whose answer was lost keeps its key, so that scanning again is not taken for a second pipetting.
const unanswered = new Map();
let turns = Promise.resolve();
let waiting = 0;

async function sendScan(fields) {
  const text = fields.get("scan");
  if (!unanswered.has(text)) unanswered.set(text, crypto.getRandomValues(new Uint32Array(4)).join("-"));
  fields.set("key", unanswered.get(text));
  try {
    const answer = await ask(scanner, fields);
    unanswered.delete(text);
    if (answer.go_to) {
      location.assign(answer.go_to);
      await new Promise(() => {});  // later scans were not meant for this plate
    }
    show(answer.html);
    note(answer.line, answer.right);
  } catch (error) {
    showFailure(error);
    note(`${text}: not saved`, false);
  }
  live.classList.toggle("waiting", --waiting > 0);
}

scanner?.addEventListener("submit", (event) => {
  event.preventDefault();
  const fields = new FormData(scanner);
  if (scanner.dataset.with) {
    const choices = new FormData(document.getElementById(scanner.dataset.with));
    for (const name of ["plan", "isbt"]) fields.set(name, choices.get(name) ?? "");
  }
  scanField.value = "";
  scanField.focus();
  waiting += 1;
  live.classList.add("waiting");  // the last tube's well must not pass for this one's
  turns = turns.then(() => sendScan(fields));
});

// A scanner types wherever the focus is, and some end with Tab in place of Enter.
document.addEventListener("keydown", (event) => {
  const { key, target } = event;
  if (key === "Enter" && target.dataset?.enter) {
    event.preventDefault();
    target.form.querySelector(`button[value=${target.dataset.enter}]`).click();
  } else if (key === "Tab" && !event.shiftKey && target.name === "scan" && target.value) {
    event.preventDefault();
    target.form.requestSubmit();
  } else if (scanField && key?.length === 1 && key !== " " && !event.ctrlKey && !event.metaKey && !event.altKey) {
    if (target.matches("input:not([type=radio], [type=checkbox], [type=file]), textarea, select")) return;
    scanField.focus();
    scanField.select();
  }
});

document.addEventListener("submit", (event) => {
  const { target: form, submitter } = event;
  if (form === scanner) return;
  const isHasty = event.timeStamp - form.dataset.sentAt < 700 && form.dataset.sentBy === submitter?.value;
  if (isHasty || (submitter?.dataset.confirm && !confirm(submitter.dataset.confirm))) {
    event.preventDefault();
    return;
  }
  Object.assign(form.dataset, { sentAt: event.timeStamp, sentBy: submitter?.value });
  if ("live" in form.dataset) {
    event.preventDefault();
    const fields = new FormData(form, submitter);
    turns = turns.then(() => ask(form, fields)).then((answer) => show(answer.html), showFailure);
    scanField.focus();
  }
});

const fileField = document.querySelector(".drop input");
if (fileField) {
  const zone = fileField.closest(".drop");
  const checkSize = () => {
    const limit = Number(fileField.dataset.limit);
    const isTooLarge = fileField.files[0]?.size > limit;
    fileField.setCustomValidity(isTooLarge ? `This file is larger than the limit of ${limit / 1e6} MB.` : "");
  };
  fileField.addEventListener("change", checkSize);
  document.addEventListener("dragover", (event) => { event.preventDefault(); zone.classList.add("over"); });
  document.addEventListener("dragleave", () => zone.classList.remove("over"));
  document.addEventListener("drop", (event) => {
    const { files } = event.dataTransfer;
    zone.classList.remove("over");
    if (!files.length) return;
    event.preventDefault();
    if (files.length > 1) {
      alert("Drop one file at a time.");
      return;
    }
    fileField.files = files;
    checkSize();
  });
}

// A bench has one robot, so its browser keeps the volumes.
for (const field of document.querySelectorAll("[data-remember]")) {
  field.value = localStorage.getItem(field.id) ?? field.value;
  field.addEventListener("change", () => localStorage.setItem(field.id, field.value));
}

for (const button of document.querySelectorAll("[data-unless]")) {
  const usual = button.textContent;
  const field = button.form.elements[button.dataset.unless];
  const relabel = () => { button.textContent = field.value.trim() ? button.dataset.otherwise : usual; };
  field.addEventListener("input", relabel);
  relabel();
}

document.getElementById("problems")?.focus();
