// Draws each `[data-chart]`. Plotly is large, so it is fetched only when a page has one.

const CONFIG = { responsive: true, displayModeBar: false, showSendToCloud: false };
let library;

function loadLibrary(address) {
  library ??= new Promise((resolve, reject) => {
    document.head.append(Object.assign(document.createElement("script"), { src: address, onload: resolve, onerror: reject }));
  });
  return library;
}

// Plotly lets a Sankey's labels run into each other. Each name, which is the bold part, is cut to its share of the width.
function fitLabels(element, share) {
  const room = (element.clientWidth - 20) * share - 30;
  for (const label of element.querySelectorAll(".node-label")) {
    const name = label.querySelector("tspan");
    if (!name) continue;
    const letters = [...(name.dataset.whole ??= name.textContent)];
    name.textContent = name.dataset.whole;
    while (letters.length > 1 && label.getComputedTextLength() > room) {
      letters.pop();
      name.textContent = `${letters.join("").trimEnd()}…`;
    }
  }
}

async function draw(element) {
  const { data, layout } = JSON.parse(element.dataset.chart);
  delete element.dataset.chart;
  element.style.minHeight = `${layout.height}px`;
  await loadLibrary(element.dataset.library);
  if (!element.isConnected) return;
  await Plotly.newPlot(element, data, layout, CONFIG);
  if (layout.meta?.labelShare) {
    const fit = () => fitLabels(element, layout.meta.labelShare);
    fit();
    element.on("plotly_afterplot", fit);
  }
  element.on("plotly_click", ({ points: [point] }) => {
    element.dispatchEvent(new CustomEvent("chart:click", { bubbles: true, detail: point }));
    const address = point.customdata?.[0];
    if (/^(\?|\/\w)/.test(address ?? "")) location.assign(address);
  });
}

export function drawCharts() {
  document.querySelectorAll("[data-chart]").forEach(draw);
}

document.addEventListener("htmx:beforeCleanupElement", ({ target }) => {
  if (target.matches?.(".js-plotly-plot")) Plotly.purge(target);
});
