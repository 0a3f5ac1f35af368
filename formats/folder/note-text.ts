/** Extracts the properties, links and tags of one Markdown note. */
import { orUndefined } from '../../runtime/or-undefined.js';

export interface NoteLink {
  target: string;
  /** `[text](path.md)` is relative to the note's folder. A wikilink names a note anywhere. */
  isPath: boolean;
}

export interface NoteText {
  /** YAML. */
  frontMatter?: string;
  /** Logseq's `name:: value` lines at the top. */
  properties: [string, string][];
  links: NoteLink[];
  tags: string[];
}

const FRONT_MATTER = /^\n*---[ \t]*\n((?:[^]*?\n)??)(?:---|\.\.\.)[ \t]*(?:\n|$)/;
const FENCE = /^[\s>]*(?:[-*+] +)?(`{3,}(?!.*`)|~{3,}|#\+BEGIN_(?:SRC|EXAMPLE|QUERY))/i;
const LIST_ITEM = /^\s*([-*+]|\d+[.)])(\s|$)/;
const PROPERTY = /^\s*(?:- )?([\p{L}\d_-]+):: ?(.*)$/u;
const WIKILINK = /(?<!\\)(#?)\[\[([^[\]\n]+)\]\]/g;
const PATH_LINK = /\]\((?:<([^<>\n]{1,500})>|([^\s()]{1,500}))(?: "[^"\n]{0,200}")?\)/g;
const TAG = /(?<=^|\s)#([\p{L}\p{M}\d_/-]+)/gu;

/** The lines outside fenced and indented code. */
function proseLines(body: string): string[] {
  let closer: RegExp | undefined;
  let isInList = false;
  let mayBeCode = true;
  return body.split('\n').filter((line) => {
    if (closer) {
      if (closer.test(line)) closer = undefined;
      return false;
    }
    const fence = FENCE.exec(line.slice(0, 500))?.[1];
    if (fence) closer = fence[0] === '#' ? /#\+END_/i : new RegExp(`^[\\s>]*${fence}+\\s*$`);
    const isBlank = line.trim() === '';
    const isIndented = /^( {4}|\t)/.test(line);
    if (fence || (isIndented && mayBeCode && !isInList && !LIST_ITEM.test(line))) return false;
    if (!isBlank) isInList = LIST_ITEM.test(line) || (isInList && (/^\s/.test(line) || !mayBeCode));
    mayBeCode = isBlank;
    return true;
  });
}

/** Removes each span from an opening mark to its closing mark, such as inline code or a comment. */
function withoutSpans(text: string, opener: RegExp, closerOf: (mark: string) => string): string {
  const unclosed = new Set<string>();
  let kept = '';
  let from = 0;
  for (const { 0: mark, index } of text.matchAll(opener)) {
    if (index < from || unclosed.has(mark)) continue;
    const end = text.indexOf(closerOf(mark), index + mark.length);
    if (end === -1) unclosed.add(mark);
    else [kept, from] = [`${kept}${text.slice(from, index)} `, end + closerOf(mark).length];
  }
  return kept + text.slice(from);
}

const decoded = (path: string): string => orUndefined(() => decodeURIComponent(path)) ?? path;

export function parseNote(text: string): NoteText {
  const [top = '', frontMatter] = FRONT_MATTER.exec(text) ?? [];
  const lines = proseLines(text.slice(top.length));
  const note: NoteText = { frontMatter, properties: [], links: [], tags: [] };
  for (const line of lines) {
    const property = PROPERTY.exec(line);
    if (property) note.properties.push([property[1], property[2].trim()]);
    else if (line.trim() !== '' || note.properties.length > 0) break;
  }
  const withoutCode = lines.map((line) => withoutSpans(line, /`+/g, (mark) => mark)).join('\n');
  const prose = withoutSpans(withoutCode, /<!--/g, () => '-->');
  for (const [, hash, inner] of `${frontMatter ?? ''}\n${prose}`.matchAll(WIKILINK)) {
    // A display name follows `|`, which is escaped inside a table.
    const target = inner.split(/\\?\|/, 1)[0].trim();
    note.links.push({ target, isPath: false });
    if (hash) note.tags.push(target);
  }
  for (const [, bracketed, bare] of prose.matchAll(PATH_LINK)) {
    const target = decoded((bracketed ?? bare).split('#', 1)[0]);
    if (!/^([a-z][\w+.-]*:|\/\/|\[\[)/i.test(target) && target !== '') note.links.push({ target, isPath: true });
  }
  for (const [, tag] of prose.replace(WIKILINK, '').matchAll(TAG)) if (/\D/.test(tag)) note.tags.push(tag);
  return note;
}

/** The Logseq page name for a file name. Logseq stores the page `a/b` as `a___b` or `a%2Fb`. */
export const pageName = (fileName: string): string => decoded(fileName.replaceAll('___', '/'));

/** Logseq keeps the page "May 1st, 2024" in `2024_05_01.md`. */
export function journalNames(fileName: string): string[] {
  const [, year, month, day] = /^(\d{4})_(\d\d)_(\d\d)$/.exec(fileName) ?? [];
  if (year === undefined) return [];
  const monthName = 'JanFebMarAprMayJunJulAugSepOctNovDec'.substr(Number(month) * 3 - 3, 3);
  const ordinal = /^[023]1/.test(day) ? 'st' : /^[02]2/.test(day) ? 'nd' : /^[02]3/.test(day) ? 'rd' : 'th';
  return [`${monthName} ${Number(day)}${ordinal}, ${year}`, `${year}-${month}-${day}`];
}
