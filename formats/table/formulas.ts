/** Text that a spreadsheet would run as a formula. Leading apostrophes match too, so that escaping is reversible. */
const FORMULA = /^'*(\s*[-=+@＝＋－＠]|[\t\r\n])/;

/** An apostrophe makes a spreadsheet take the cell as text. */
export const defused = (text: string): string => (FORMULA.test(text) ? `'${text}` : text);

export const undefused = (text: string): string => (text[0] === "'" && FORMULA.test(text) ? text.slice(1) : text);
