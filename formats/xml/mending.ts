/** Matches forbidden characters, character references, a bare "&", and the delimiters of CDATA and comments. */
const SUSPECT =
  // eslint-disable-next-line no-control-regex
  /[\x01-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|&#(?:x[\da-f]{1,8}|\d{1,8});|&(?![a-z_][\w.-]{0,30};)|<!\[CDATA\[|\]\]>|<!--|-->/gi;
/** No match of `SUSPECT` is longer than this. */
const LONGEST = 40;

const CONTROL = { cause: 'XML cannot hold a control character', remedy: 'it is read as a space' };
const AMPERSAND = { cause: 'an "&" is not written as "&amp;"', remedy: 'it is read as itself' };

function isForbidden(reference: string): boolean {
  const code = Number(reference.slice(2, -1).replace(/^x/i, '0x'));
  return (
    (code < 32 && ![9, 10, 13].includes(code)) ||
    (code >= 0xd800 && code < 0xe000) ||
    code === 0xfffe ||
    code === 0xffff
  );
}

/** Repairs invalid XML from programs that do not escape their text, as networkx does with text from a PDF. */
export class XmlMender {
  private tail = '';
  /** What ends the CDATA section or comment that the text is in. */
  private closer = '';

  /** Yields the text in pieces. A repaired piece comes with its fault. */
  *pieces(given: string, isLast: boolean): Generator<[string, typeof CONTROL?]> {
    const text = this.tail + given;
    let end = isLast ? text.length : Math.max(0, text.length - LONGEST);
    let from = 0;
    for (const { 0: found, index } of text.matchAll(SUSPECT)) {
      if (index >= end) break;
      end = Math.max(end, index + found.length);
      if (found[0] === '<') this.closer ||= found === '<!--' ? '-->' : ']]>';
      else if (found === this.closer) this.closer = '';
      const isValid =
        found[0] === '&' ? this.closer !== '' || (found !== '&' && !isForbidden(found)) : found.length > 1;
      if (isValid) continue;
      yield [text.slice(from, index)];
      yield found === '&' ? ['&amp;', AMPERSAND] : [' ', CONTROL];
      from = index + found.length;
    }
    yield [text.slice(from, end)];
    this.tail = text.slice(end);
  }
}
