/** The one chart: a panel of bars for each way to count a server's CPU, with a whisker for the spread. */
import { median, spread, type Finding } from './findings.js';
import { figure } from './table.js';

const WIDTH = 800;
const LEFT = 230;
const RIGHT = 90;
const HEADING = 38;
const ROW = 22;
/** A bar longer than this many times the shortest is cut off, so that the close ones can be told apart. */
const LONGEST = 12;

function text(x: number, y: number, attributes: string, words: string): string {
  const escaped = words.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
  return `<text x="${x}" y="${y}" ${attributes}>${escaped}</text>`;
}

function panelOf(title: string, findings: Finding[], top: number): string[] {
  const bars = findings.toSorted((a, b) => median(a.samples) - median(b.samples));
  const medians = bars.map(({ samples }) => median(samples));
  const longest = 1.1 * Math.max(...medians.filter((value) => value <= Math.abs(medians[0]) * LONGEST));
  const xOf = (value: number): number =>
    Math.round(LEFT + Math.max(0, Math.min(1, value / longest)) * (WIDTH - LEFT - RIGHT));
  const rows = bars.flatMap(({ bar, samples, unit }, row) => {
    const y = top + HEADING + row * ROW + ROW / 2;
    const { min, max } = spread(samples);
    const colour = bar!.label.startsWith('sievecast') ? '#0969da' : '#afb8c1';
    const end = xOf(medians[row]);
    return [
      text(LEFT - 10, y + 4, 'text-anchor="end"', bar!.label),
      `<path d="M${LEFT} ${y}H${end}" stroke="${colour}" stroke-width="16"/>`,
      medians[row] > longest
        ? `<path d="M${end - 20} ${y + 9}l8 -18" stroke="#fff" stroke-width="5"/>`
        : `<path d="M${xOf(min)} ${y}H${xOf(max)}" stroke="#1f2328"/>`,
      text(xOf(max) + 6, y + 4, 'text-anchor="start"', `${figure(medians[row])} ${unit}`),
    ];
  });
  return [text(12, top + HEADING - 10, 'font-weight="600"', title), ...rows];
}

/** Every finding must have a `bar`. */
export function chartOf(findings: Finding[]): string {
  let height = 0;
  const panels = [...new Set(findings.map(({ bar }) => bar!.panel))].flatMap((title) => {
    const bars = findings.filter(({ bar }) => bar!.panel === title);
    const top = height;
    height += HEADING + bars.length * ROW;
    return panelOf(title, bars, top);
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height + 14}" role="img"`,
    ' font-family="system-ui, sans-serif" font-size="13" fill="#1f2328">',
    '<title>Server CPU beside its peers. Less is better.</title>',
    '<rect width="100%" height="100%" fill="#fff"/>',
    ...panels,
    '</svg>\n',
  ].join('\n');
}
