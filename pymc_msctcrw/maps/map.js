// Links the page's controls to the map and the timeline that figures.py has made.
(async () => {
  const page = document.querySelector(".map");
  const { item, dated } = JSON.parse(page.querySelector(".map-data").textContent);
  Bokeh.set_log_level("warn");
  const views = await Bokeh.embed.embed_item(item, page.querySelector(".map-figures"));
  const models = [...views.roots[0].model.references()];
  const named = (name) => models.find((model) => model.name === name && model.type !== "GlyphRenderer");

  const [timeline, cursor, now] = ["timeline", "cursor", "now"].map(named);
  const [start, end] = [timeline.x_range.start, timeline.x_range.end];
  const [slider, clock] = [page.querySelector(".map-time"), page.querySelector("output")];
  const animals = [...page.querySelectorAll("[data-animal]")].map((box) => ({
    box,
    fixes: named(`fixes ${box.dataset.animal}`).data,
    parts: models.filter((model) => model.tags.includes(`animal ${box.dataset.animal}`)),
  }));

  // On the straight line between the fixes on either side; or null outside the track.
  function positionAt({ time, x, y, next_x, next_y }, moment) {
    let [before, after] = [0, time.length - 1];
    if (!(time[before] <= moment && moment <= time[after])) return null;
    while (after - before > 1) {
      const middle = (before + after) >> 1;
      if (time[middle] <= moment) before = middle;
      else after = middle;
    }
    const share = (moment - time[before]) / (time[after] - time[before] || 1);
    const along = (from, to) => from[before] + share * (to[before] - from[before]);
    return [along(x, next_x), along(y, next_y)];
  }

  function show(moment) {
    if (!(start <= moment && moment <= end)) return;
    const shown = animals.filter(({ box }) => box.checked);
    const places = shown.map(({ fixes }) => positionAt(fixes, moment)).filter(Boolean);
    now.data = { x: places.map(([x]) => x), y: places.map(([, y]) => y) };
    cursor.location = moment;
    slider.value = (moment - start) / (end - start);
    clock.textContent = dated
      ? `${new Date(moment).toISOString().slice(0, 19).replace("T", " ")} UTC`
      : moment.toPrecision(6);
  }

  function follow(box, parts) {
    const apply = () => {
      parts.forEach((part) => (part.visible = box.checked));
      show(cursor.location ?? NaN);
    };
    box.addEventListener("change", apply);
    apply();
  }

  animals.forEach(({ box, parts }) => follow(box, parts));
  for (const box of page.querySelectorAll("[data-regions]")) {
    follow(box, models.filter((model) => model.tags.includes(`regions ${box.dataset.regions}`)));
  }
  slider.addEventListener("input", () => show(start + slider.value * (end - start)));
  window.addEventListener("msctcrw-time", (event) => show(event.detail));
  page.classList.add("ready");
})();
