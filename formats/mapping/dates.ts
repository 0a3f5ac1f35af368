import type { OptionChoice } from '../options.js';
import { PlacedError, shown, type Remarks } from '../remarks.js';

type DateOrder = OptionChoice<'dateOrder'>;

const ISO = /^(\d{4})-(\d\d)-(\d\d)(T([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d+)?)?(Z|[-+]([01]\d|2[0-3]):[0-5]\d)?)?$/;
const TIME =
  /(?:T|\b)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s?(?:([ap])\.?m\.?)?\s?(Z|UTC|GMT)?\s?(?:([-+]\d\d)(?::?(\d\d))?)?/i;
const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const WEEKDAY = /^(mon|tue|wed|thu|fri|sat|sun)[a-z]*/i;
const DAY = 86_400_000;
/** 1970-01-01 as spreadsheets count days. */
const SPREADSHEET_EPOCH = 25_569;

const padded = (part: string | number): string => String(part).padStart(2, '0');

function isIso(text: string): boolean {
  const parts = ISO.exec(text);
  if (!parts) return false;
  const [year, month, day] = [Number(parts[1]), Number(parts[2]), Number(parts[3])];
  return month >= 1 && month <= 12 && new Date(Date.UTC(year, month - 1, day)).getUTCDate() === day;
}

function isoTime([, hour, minute, second, fraction, half, utc, zoneHour, zoneMinute]: RegExpExecArray): string {
  const hours = half ? (Number(hour) % 12) + (half.toLowerCase() === 'p' ? 12 : 0) : hour;
  const zone = zoneHour ? `${zoneHour}:${zoneMinute ?? '00'}` : utc ? 'Z' : '';
  return `T${padded(hours)}:${minute}:${second ?? '00'}${fraction ? `.${fraction}` : ''}${zone}`;
}

/** Year, month and day. `order` is used only if the text is ambiguous. */
function calendarParts(text: string, order: DateOrder): string[] {
  const parts =
    text
      .replace(WEEKDAY, '')
      .replace(/(?<=\d)(st|nd|rd|th)\b|\b(of|at)\b/gi, '')
      .match(/\d+|[a-z]+/gi) ?? [];
  if (parts.length !== 3) return [];
  const named = parts.findIndex((part) => /^[a-z]{3}/i.test(part));
  if (named !== -1) {
    const name = parts.splice(named, 1)[0].toLowerCase();
    const month = String(MONTHS.findIndex((full) => full.startsWith(name)) + 1);
    return parts[0].length === 4 ? [parts[0], month, parts[1]] : [parts[1], month, parts[0]];
  }
  if (parts[0].length === 4 || (order === 'ymd' && parts[2].length !== 4)) return parts;
  return order === 'mdy' ? [parts[2], parts[0], parts[1]] : [parts[2], parts[1], parts[0]];
}

function parseWrittenDate(text: string, order: DateOrder): string | undefined {
  const plain = text
    .replace(/\[[\w/+-]+\]$|\([a-z ]+\)$/i, '')
    .replace(/^(\d{4})(\d\d)(\d\d)(?=$|T)/, '$1-$2-$3')
    .replace(/T(\d\d)(\d\d)(\d\d)/, 'T$1:$2:$3');
  const time = TIME.exec(plain);
  const [year, month, day] = calendarParts(time ? plain.replace(time[0], ' ') : plain, order);
  if (year === undefined) return undefined;
  const century = year.length !== 2 ? '' : Number(year) < 69 ? '20' : '19';
  const iso = `${century}${year}-${padded(month)}-${padded(day)}${time ? isoTime(time) : ''}`;
  return isIso(iso) ? iso : undefined;
}

/** Converts dates to ISO 8601. An ambiguous one, such as 03/04/2025, waits until its file has shown the order. */
export class DateReader {
  private readonly evidence = new Map<DateOrder, string>();
  private firstAmbiguous?: { text: string; place: string };

  constructor(
    private readonly order: DateOrder | undefined,
    private readonly remarks: Remarks,
  ) {}

  /** Returns undefined if the value is not a date. An ambiguous date is returned unchanged, for `settle`. */
  read(value: string | number): string | undefined {
    const text = String(value).trim();
    if (isIso(text) || /^[12]\d{3}(-(0[1-9]|1[0-2]))?$/.test(text)) return text;
    if (text.length > 100) return undefined;
    if (/^(\d{5}|\d{9,})([.,]\d+)?$/.test(text)) return this.fromCount(Number(text.replace(',', '.')));
    if (this.order) return parseWrittenDate(text, this.order);
    const [dayFirst, monthFirst] = [parseWrittenDate(text, 'dmy'), parseWrittenDate(text, 'mdy')];
    if (dayFirst === monthFirst) return dayFirst;
    // Wherever dates are written with dots, the day comes first.
    if (dayFirst !== undefined && /^\d+\.\s?\d+\./.test(text)) return dayFirst;
    if (dayFirst === undefined || monthFirst === undefined) {
      this.evidence.set(dayFirst ? 'dmy' : 'mdy', text);
      return dayFirst ?? monthFirst;
    }
    this.firstAmbiguous ??= { text, place: this.remarks.place() };
    return text;
  }

  /** Rewrites the ambiguous dates of one source, and resets the evidence for the next source. */
  settle(nodes: { modified_at?: string }[]): void {
    const { firstAmbiguous } = this;
    const evidence = [...this.evidence];
    this.firstAmbiguous = undefined;
    this.evidence.clear();
    if (firstAmbiguous === undefined) return;
    if (evidence.length !== 1) {
      throw new PlacedError(
        `the date ${shown(firstAmbiguous.text)} may have its day or its month first; settle it with --date-order dmy or --date-order mdy`,
        firstAmbiguous.place,
      );
    }
    const [[order, proof]] = evidence;
    this.remarks.note(`dates are read with the ${order === 'dmy' ? 'day' : 'month'} first, as in ${shown(proof)}`);
    for (const node of nodes) {
      if (node.modified_at && !/^\d{4}/.test(node.modified_at))
        node.modified_at = parseWrittenDate(node.modified_at, order);
    }
  }

  private fromCount(count: number): string | undefined {
    if (count < 1e5) {
      this.remarks.note('five-digit dates are read as days since 1900, as spreadsheets count them');
      const iso = new Date(Math.round(((count - SPREADSHEET_EPOCH) * DAY) / 1000) * 1000).toISOString();
      return iso.slice(0, Number.isInteger(count) ? 10 : 19);
    }
    if (count >= 1e13) return undefined;
    this.remarks.note(`dates are read as ${count < 1e11 ? 'seconds' : 'milliseconds'} since 1970`);
    return new Date(count < 1e11 ? count * 1000 : count).toISOString().replace('.000', '');
  }
}
