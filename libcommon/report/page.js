"use strict";
// Saving is all that needs a script, so the buttons stay hidden without one.
for (const button of document.querySelectorAll("button[data-file]")) {
  button.hidden = false;
  button.addEventListener("click", () => {
    const figure = button.closest("figure");
    const plot = figure.querySelector("svg");
    const text = plot
      ? '<?xml version="1.0" encoding="UTF-8"?>\n' + new XMLSerializer().serializeToString(plot) + "\n"
      : figure.querySelector(".saved").textContent;
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([text], { type: "application/octet-stream" }));
    link.download = button.dataset.file.replace(/[^\p{L}\p{N}.=+-]+/gu, "_").replace(/^[-._]+/, "");
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  });
}
