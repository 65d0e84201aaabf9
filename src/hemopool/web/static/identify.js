// The Identify page works without this file. It shows that work is running, or that a result is out of date.
"use strict";

{
  const question = document.getElementById("question");
  question.addEventListener("input", ({ target }) => {
    const isFile = target.type === "file";
    const size = isFile ? target.files[0]?.size : new Blob([target.value]).size;
    const limit = Number(isFile ? target.dataset.limit : question.dataset.longest);
    target.setCustomValidity(size > limit ? `This is larger than the limit of ${limit / 1e6} MB.` : "");
    document.getElementById("stale")?.removeAttribute("hidden");
  });
  question.addEventListener("submit", ({ submitter }) => {
    if (submitter?.name !== "download") document.getElementById("busy").textContent = "Calculating…";
  });
}
