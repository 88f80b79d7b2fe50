// Saving a chart, as it is shown, as an SVG file that needs no style sheet.

const SAVED_STYLES = [
  "fill", "stroke", "stroke-width", "stroke-dasharray", "stroke-linejoin", "opacity", "paint-order",
  "vector-effect", "font-size", "text-anchor", "overflow", "display", "visibility",
];

function styledCopy(original) {
  const copy = original.cloneNode(true);
  const [originals, copies] = [original, copy].map((root) => [root, ...root.querySelectorAll("*")]);
  originals.forEach((element, position) => {
    const style = getComputedStyle(element);
    SAVED_STYLES.forEach((name) => copies[position].setAttribute(name, style.getPropertyValue(name)));
  });
  return copy;
}

function save({ figure, plot }) {
  const box = figure.getBoundingClientRect();
  const corner = (element) => {
    const { left, top } = element.getBoundingClientRect();
    return { x: left - box.left, y: top - box.top };
  };
  const { color, backgroundColor } = getComputedStyle(document.body);
  const title = figure.querySelector("h3").textContent;
  const legend = [...figure.querySelectorAll(".legend svg")].flatMap((sample) => {
    const { x, y } = corner(sample);
    const label = svg("text", { x: x + sample.width.baseVal.value + 6, y: y + 10, fill: color, "font-size": 13 }, sample.parentNode.textContent);
    return [fill(styledCopy(sample), { x, y }, []), label];
  });
  const [width, height] = [box.width + 24, box.height + 16];
  const file = svg("svg", { width, height, viewBox: `-12 -8 ${width} ${height}`, "font-family": "system-ui, sans-serif" },
    svg("rect", { x: -12, y: -8, width, height, fill: backgroundColor }),
    svg("text", { y: 18, fill: color, "font-size": 16, "font-weight": 600 }, title),
    ...legend,
    fill(styledCopy(plot), { ...corner(plot), width: plot.getBoundingClientRect().width }, []));
  const blob = new Blob([new XMLSerializer().serializeToString(file)], { type: "image/svg+xml" });
  const download = `${title.toLowerCase().replace(/\W+/g, "-")}.svg`;
  html("a", { href: URL.createObjectURL(blob), download }).click();
}
