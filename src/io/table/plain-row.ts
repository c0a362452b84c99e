/** The quick way through a row that holds only plain numbers and labels. */

const [NEWLINE, TAB, SPACE, QUOTE, HASH, PERCENT, PLUS, COMMA, MINUS, POINT, SLASH, ZERO, LETTER_E] = [
  ...'\n\t "#%+,-./0e',
].map((letter) => letter.charCodeAt(0));
/** Up to here, both the digits and the power of ten are exact, so their quotient is rounded once. */
const EXACT_DIGITS = 15;
const POWERS = Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));

/**
 * Returns a reader that fills `values` and `labels` from the line at `start`. It returns false where the line needs
 * a closer look. `mark` is the decimal mark that it may meet, if any.
 */
export function plainRowReader(
  delimiter: string,
  isLabel: boolean[],
  values: Float64Array,
  labels: string[],
): (text: string, start: number, end: number, mark: string) => boolean {
  const separator = delimiter.charCodeAt(0);
  const isPadding = (code: number): boolean => code === SPACE || (code === TAB && separator !== TAB);
  return (text, start, end, mark) => {
    const decimal = mark === '.' ? POINT : mark === ',' && separator !== COMMA ? COMMA : -1;
    let [at, value, label] = [start, 0, 0];
    for (let column = 0; column < isLabel.length; column++) {
      while (isPadding(text.charCodeAt(at))) at++;
      const from = at;
      let code = text.charCodeAt(at);
      if (isLabel[column]) {
        if (code === HASH || code === PERCENT || code === SLASH) return false;
        if (code === QUOTE) {
          do code = text.charCodeAt(++at);
          while (code !== QUOTE && code !== NEWLINE);
          if (code === NEWLINE) return false;
          at++;
        } else
          while (code !== separator && code !== NEWLINE && !(separator === SPACE && code === TAB))
            code = text.charCodeAt(++at);
        labels[label++] = text.slice(from, at);
      } else {
        const sign = code === MINUS ? -1 : 1;
        if (code === MINUS || code === PLUS) code = text.charCodeAt(++at);
        let [whole, digits, decimals] = [0, 0, -1];
        for (; ; code = text.charCodeAt(++at)) {
          if (code >= ZERO && code < ZERO + 10) {
            whole = 10 * whole + (code - ZERO);
            digits++;
          } else if (code === decimal && decimals < 0) decimals = digits;
          else break;
        }
        if (digits === 0) return false;
        const hasExponent = (code | 32) === LETTER_E;
        if (hasExponent) {
          do code = text.charCodeAt(++at);
          while ((code >= ZERO && code < ZERO + 10) || code === MINUS || code === PLUS);
        }
        if (hasExponent || digits > EXACT_DIGITS) {
          const cell = text.slice(from, at);
          if (Number.isNaN((values[value++] = Number(decimal === COMMA ? cell.replace(',', '.') : cell)))) return false;
        } else values[value++] = (sign * whole) / POWERS[decimals < 0 ? 0 : digits - decimals];
      }
      const cellEnd = at;
      while (isPadding(text.charCodeAt(at))) at++;
      if (column + 1 === isLabel.length) break;
      if (separator === SPACE ? at === cellEnd : text.charCodeAt(at++) !== separator) return false;
    }
    return at === end || (at + 1 === end && text.charCodeAt(at) === separator);
  };
}
