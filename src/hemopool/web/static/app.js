// The pages work without this file. It carries unsent typing along links, and shows that work is running.
"use strict";

const form = document.getElementById("inputs");  // null on a page with no scenario
const busy = document.getElementById("busy");
const showBusy = () => { busy.textContent = "Calculating…"; };
const hideBusy = () => { busy.textContent = ""; };
const selection = ["pools", "pcr-pools"];
const unsent = ["page", "example", "new-markers", "new-groups"];

function carryTyping() {
  if (!form) return;
  for (const link of document.querySelectorAll("a[data-carry]")) {
    const address = new URL(link.href);
    for (const [name, value] of new FormData(form)) {
      const linkDecides = selection.includes(name) && address.hash;
      if (typeof value !== "string" || linkDecides || unsent.includes(name)) continue;
      if (value || "needed" in (form.elements[name].dataset ?? {})) address.searchParams.set(name, value);
      else address.searchParams.delete(name);
    }
    link.href = address;
  }
}

form?.addEventListener("input", ({ target }) => {
  const source = target.closest("[data-source]");
  if (source) form.elements.source.value = source.dataset.source;
  if (target.type === "file") {
    const limit = Number(target.dataset.limit);
    const tooLarge = target.files[0]?.size > limit;
    target.setCustomValidity(tooLarge ? `This file is larger than the limit of ${limit / 1e6} MB.` : "");
  }
  const stale = document.getElementById("stale");
  if (stale && !unsent.includes(target.name) && target.name !== "scenario-file") stale.hidden = false;
  carryTyping();
});
form?.addEventListener("keydown", (event) => {
  // Enter presses a form's first button, which would plan afresh and drop these sizes.
  if (event.key !== "Enter" || !selection.includes(event.target.name)) return;
  event.preventDefault();
  form.requestSubmit(form.elements.show);
});
form?.addEventListener("submit", (event) => {
  // A chosen file or example is loaded whichever button is pressed, and never silently passed over.
  const chosen = form.elements["scenario-file"].value ? "file" : form.elements.example.value ? "example" : null;
  if (chosen && event.submitter?.name !== "load") {
    event.preventDefault();
    setTimeout(() => form.requestSubmit(form.querySelector(`[name=load][value=${chosen}]`)));
  }
  // So is a marker or a group whose name was typed.
  const adding = ["markers", "groups"].find((section) => form.elements[`new-${section}`].value.trim());
  if (adding && !chosen && !["add", "remove"].includes(event.submitter?.name)) {
    event.preventDefault();
    setTimeout(() => form.requestSubmit(form.querySelector(`[name=add][value=${adding}]`)));
  }
  showBusy();
});
window.addEventListener("pageshow", () => { hideBusy(); carryTyping(); });

async function download(link) {
  try {
    const response = await fetch(link.href);
    if (!response.ok) throw new Error(response.statusText);
    const saver = document.createElement("a");
    saver.href = URL.createObjectURL(await response.blob());
    saver.download = link.dataset.download;
    saver.click();
    setTimeout(() => URL.revokeObjectURL(saver.href), 60000);
    hideBusy();
  } catch {
    location.href = link.href;  // the server's page says what is wrong
  }
}

document.addEventListener("click", (event) => {
  const jump = event.target.closest("a[data-field]");
  if (jump) document.getElementById(jump.dataset.field)?.focus();
  const link = event.target.closest("a[data-carry]");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  carryTyping();  // the browser may have refilled the form, as it does on Back
  if (link.dataset.download) {
    event.preventDefault();
    download(link);
  } else if (link.hash && link.pathname + link.search === location.pathname + location.search) {
    return;
  }
  showBusy();
});
