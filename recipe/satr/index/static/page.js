const slider = document.getElementById("threshold");
const probability = (hit) => Number(hit.dataset.probability);
const counted = (shown, all) => `${shown.toLocaleString("en")} of ${all.toLocaleString("en")} hits`;

function update() {
  const least = Number(slider.value);
  let all = 0, shown = 0, expected = 0;
  for (const section of document.querySelectorAll("section")) {
    const hits = [...section.querySelectorAll(".hit")];
    for (const hit of hits) hit.hidden = probability(hit) < least;
    const visible = hits.filter((hit) => !hit.hidden);
    section.querySelector("small").textContent = hits.length ? counted(visible.length, hits.length) : "no hits";
    all += hits.length;
    shown += visible.length;
    expected += visible.reduce((sum, hit) => sum + probability(hit), 0);
  }
  document.getElementById("value").textContent = least.toFixed(2);
  document.getElementById("count").textContent = `${counted(shown, all)}; about ${Math.round(expected)} should be right`;
}

slider.addEventListener("input", update);
update();
