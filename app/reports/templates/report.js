// A saved copy cannot reach the service, so it drops its links to it.
if (location.protocol === "file:") {
  document.querySelectorAll(".served").forEach((links) => links.remove());
}

const pyramids = JSON.parse(document.getElementById("pyramids").textContent);
const slider = document.querySelector(".slider input");

function showYear() {
  const [year, shape] = pyramids[slider.value];
  document.querySelector(".pyramid-shape").setAttribute("d", shape);
  document.querySelectorAll(".pyramid-year").forEach((label) => (label.textContent = year));
  slider.setAttribute("aria-valuetext", year);
}

slider.addEventListener("input", showYear);
slider.parentElement.hidden = false;
showYear();
