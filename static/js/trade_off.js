// A click on a point of the trade-off does what the button in its row does.

document.addEventListener("chart:click", ({ detail: point }) => {
  document.getElementById(`option-${point.customdata?.[0]}`)?.requestSubmit();
});
