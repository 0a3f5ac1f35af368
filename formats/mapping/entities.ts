const LATIN_1 =
  `nbsp iexcl cent pound curren yen brvbar sect uml copy ordf laquo not shy reg macr deg plusmn sup2 sup3 acute micro para
  middot cedil sup1 ordm raquo frac14 frac12 frac34 iquest Agrave Aacute Acirc Atilde Auml Aring AElig Ccedil Egrave Eacute
  Ecirc Euml Igrave Iacute Icirc Iuml ETH Ntilde Ograve Oacute Ocirc Otilde Ouml times Oslash Ugrave Uacute Ucirc Uuml Yacute
  THORN szlig agrave aacute acirc atilde auml aring aelig ccedil egrave eacute ecirc euml igrave iacute icirc iuml eth ntilde
  ograve oacute ocirc otilde ouml divide oslash ugrave uacute ucirc uuml yacute thorn yuml`.split(/\s+/);

const CODES = new Map([
  ...Object.entries({ quot: 34, amp: 38, apos: 39, lt: 60, gt: 62 }),
  ...LATIN_1.map((name, at) => [name, 160 + at] as const),
]);

/** Resolves `&#233;` and the named characters of XML and Latin-1, as GML and DOT have them. Others stay as written. */
export function withoutEntities(text: string): string {
  if (!text.includes('&')) return text;
  return text.replace(/&(?:#(\d{1,7}|x[\da-f]{1,6})|(\w{2,6}));/gi, (whole, number?: string, name?: string) => {
    const code = number === undefined ? CODES.get(name!) : Number(number.replace(/^x/i, '0x'));
    return code && code <= 0x10ffff ? String.fromCodePoint(code) : whole;
  });
}
