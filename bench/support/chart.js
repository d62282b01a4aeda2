import { figure } from "./measure.js";

const [LABEL_WIDTH, BAR_WIDTH, BAR_HEIGHT, GAP] = [110, 470, 16, 16];
const COLOURS = ["#e6526f", "#5b7fa6", "#a3a9b0"];

/** An SVG bar chart. `groups` maps a label to one value per series; each group has a scale of its own. */
export function barChart(title, series, groups) {
  const groupHeight = series.length * BAR_HEIGHT + GAP;
  const legend = series.map(
    (name, index) =>
      `<rect x="${LABEL_WIDTH + index * 150}" y="38" width="12" height="12" fill="${COLOURS[index]}"/><text x="${LABEL_WIDTH + index * 150 + 18}" y="49">${name}</text>`,
  );
  const bars = Object.entries(groups).flatMap(([label, values], group) => {
    const top = 68 + group * groupHeight;
    return [
      `<text x="${LABEL_WIDTH - 10}" y="${top + (groupHeight - GAP) / 2 + 3}" text-anchor="end">${label}</text>`,
      ...values.map((value, index) => {
        const [width, y] = [Math.round((value / Math.max(...values)) * BAR_WIDTH), top + index * BAR_HEIGHT];
        return `<rect x="${LABEL_WIDTH}" y="${y}" width="${width}" height="${BAR_HEIGHT - 2}" fill="${COLOURS[index]}"/><text x="${LABEL_WIDTH + width + 6}" y="${y + 11}">${figure(value)} s</text>`;
      }),
    ];
  });
  const [width, height] = [LABEL_WIDTH + BAR_WIDTH + 70, 68 + Object.keys(groups).length * groupHeight];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" font-family="sans-serif" font-size="12" fill="#24292f" role="img">`,
    `<title>${title}</title><rect width="100%" height="100%" fill="#fff"/>`,
    `<text x="${LABEL_WIDTH}" y="24" font-size="14" font-weight="bold">${title}</text>`,
    ...legend,
    ...bars,
    "</svg>\n",
  ].join("\n");
}
